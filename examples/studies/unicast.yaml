# Free routing against the fewest hops, and against two heuristics (Capone et al. 2010, 5.2).
format: mhwn-study/1
scenarios:
  - {family: mesh, nodes: [10, 15, 20, 25], radio: [mesh-fp, mesh-pc, mesh-prc]}
seeds: [0, 1, 2]
models:
  - {model: unicast, routing: [optimize, fixed]}
  - {model: unicast, method: [greedy-add, matching-remove], configurations: 100}
options: {time_limit: 10}
