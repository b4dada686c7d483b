# The largest smallest flow in continuous time, beside its estimates (Pióro et al. 2014, 7.3).
format: mhwn-study/1
scenarios:
  - {family: gateways, nodes: [12, 16, 21, 25]}
seeds: [0, 1, 2]
models:
  - {name: fair, model: fair, levels: 1, mcs: [dynamic, static], interference: [full, pairwise]}
  - {model: estimate, method: [elba, nlba], buffer_db: [0, 1, 3, 6]}
options: {time_limit: 8}
