# Two heuristics on the smaller networks of unicast.yaml (Capone et al. 2010, 5.2).
format: mhwn-study/1
scenarios:
  - {family: mesh, nodes: [10, 15], radio: [mesh-fp, mesh-pc, mesh-prc]}
seeds: [0, 1, 2]
models:
  - {name: heuristic, model: unicast, method: [greedy-add, matching-remove], configurations: 100}
options: {time_limit: 20}
