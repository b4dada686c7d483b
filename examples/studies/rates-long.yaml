# The one case of rates.yaml whose bound needs more time.
format: mhwn-study/1
scenarios:
  - {name: rates, family: rates, nodes: 30, case: d, thresholds: [dB, ratios], volume: 160}
seeds: [0, 1, 2]
models: [multicast]
options: {time_limit: 60, gap: 0.08}
