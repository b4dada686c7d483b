# Each stream goes to its N nearest sinks, or to any N of the six (Ostrowski 2022, 9.3.2).
format: mhwn-study/1
scenarios:
  - {family: gather, nearest: [1, 2, 3, 4, 5, 6]}
  - {family: gather, reach: [1, 2, 3, 4, 5, 6]}
seeds: [0, 1, 2]
models: [sfmp, tfmp]
options: {time_limit: 10}
