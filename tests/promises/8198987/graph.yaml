description: A and B are sisters. Long after they split, B took in genes from C.
time_units: generations
demes:
  - name: root
    epochs:
      - {start_size: 20000, end_time: 150000}
  - name: AB
    ancestors: [root]
    epochs:
      - {start_size: 20000, end_time: 70000}
  - name: A
    ancestors: [AB]
    epochs:
      - {start_size: 10000}
  - name: B
    ancestors: [AB]
    epochs:
      - {start_size: 25000}
  - name: C
    ancestors: [root]
    epochs:
      - {start_size: 15000}
pulses:
  - {sources: [C], dest: B, time: 20000, proportions: [0.15]}
