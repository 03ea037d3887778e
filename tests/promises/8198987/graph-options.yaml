parameters:
  - name: T_root
    values:
      - demes: {root: {epochs: {0: end_time}}}
  - name: T_AB
    values:
      - demes: {AB: {epochs: {0: end_time}}}
  - name: N_anc
    description: size of both ancestors
    values:
      - demes: {root: {epochs: {0: start_size}}}
      - demes: {AB: {epochs: {0: start_size}}}
  - name: N_A
    values:
      - demes: {A: {epochs: {0: start_size}}}
  - name: N_B
    values:
      - demes: {B: {epochs: {0: start_size}}}
  - name: N_C
    values:
      - demes: {C: {epochs: {0: start_size}}}
  - name: T_pulse
    values:
      - pulses: {0: time}
  - name: p
    values:
      - pulses: {0: {proportions: 0}}
    upper_bound: 0.9
constraints:
  - params: [T_pulse, T_AB]
    constraint: less_than
