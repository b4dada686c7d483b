# The least delay in the shortest frame on fixed trees (Ostrowski 2022, 7.3.3).
format: mhwn-study/1
scenarios:
  - {family: sensors, nodes: [20, 30, 40, 50, 60]}
seeds: [0, 1, 2]
models:
  - sfmp
  - {model: pdmp, after: sfmp}
  - {model: delay, after: sfmp}
options: {time_limit: 5}
