# Single-channel plans packed onto six channels, with three radios a node (Capone et al. 2010, 5.2).
format: mhwn-study/1
scenarios:
  - {family: mesh, nodes: [10, 15, 20, 25], radio: [mesh-fp, mesh-pc, mesh-prc]}
seeds: [0, 1, 2]
models:
  - unicast
  - {name: packed, model: channels, channels: 6, radios: 3, assignment: [dynamic, static], time_limit: 4, after: unicast}
options: {time_limit: 10}
