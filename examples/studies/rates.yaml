# Rate and power control, cases A to D (Ostrowski 2022, 5.3.2), under both readings of its thresholds.
format: mhwn-study/1
scenarios:
  - {name: rates, family: rates, nodes: [18, 24, 30], case: [a, b, c, d], thresholds: [dB, ratios], volume: 160}
seeds: [0, 1, 2]
models: [multicast]
options: {time_limit: 15, gap: 0.03}
