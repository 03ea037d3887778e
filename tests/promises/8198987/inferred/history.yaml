description: 'The history of east and west under the best model of iimjax infer. There
  was gene flow between east and west (p = 6.9e-8): 69.8% of the genome crossed (95%
  interval: 19.3% to 100%). The data cannot tell when genes flowed. Genes flowed in
  both directions. Other histories may fit about as well. Times and sizes rest on
  a mutation rate of 1e-08 per site and generation and a generation time of 2 years,
  taken as exact.'
time_units: years
generation_time: 2.0
demes:
- name: ancestral
  epochs:
  - {end_time: 1785443.7751356047, start_size: 1680.0633377957595}
- name: east
  description: east
  ancestors: [ancestral]
  epochs:
  - {end_time: 0.0, start_size: 92084.32286295663}
- name: west
  description: west
  ancestors: [ancestral]
  epochs:
  - {end_time: 0.0, start_size: 89444.91096821273}
migrations:
- {source: west, dest: east, rate: 1.2332273124393711e-06}
- {source: east, dest: west, rate: 1.4577055830729387e-06}
