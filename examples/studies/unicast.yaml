# Free routing against the fewest hops, and its plans on six channels (Capone et al. 2010, 5.2).
format: mhwn-study/1
scenarios:
  - {family: mesh, nodes: [10, 15, 20, 25], radio: [mesh-fp, mesh-pc, mesh-prc]}
seeds: [0, 1, 2]
models:
  - {name: free, model: unicast, time_limit: 90, gap: 0.02}
  - {name: fixed, model: unicast, routing: fixed}
  - name: packed
    model: channels
    channels: 6
    radios: 3
    assignment: [dynamic, static]
    after: {model: unicast, time_limit: 90, gap: 0.02}
options: {time_limit: 5}
