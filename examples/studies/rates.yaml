# Rate and power control, cases A to D (Ostrowski 2022, 5.3.2).
format: mhwn-study/1
scenarios:
  - {family: rates, nodes: [18, 24, 30], case: [a, b, c, d]}
seeds: [0, 1, 2]
models: [multicast]
options: {time_limit: 10}
