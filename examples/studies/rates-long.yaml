# The cases of rates.yaml whose bounds need more time.
format: mhwn-study/1
scenarios:
  - {name: rates, family: rates, nodes: [24, 30], case: d, thresholds: [dB, ratios], volume: 160}
seeds: [0, 1, 2]
models: [multicast]
options: {time_limit: 60, gap: 0.03}
