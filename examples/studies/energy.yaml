# The least energy against the shortest frame (Ostrowski 2022, 6.4.2).
format: mhwn-study/1
scenarios:
  - {name: sensors, family: sensors, nodes: 30, energy: {transmit: 120, receive: 12}}
seeds: [0, 1, 2]
models:
  - {model: energy, routing: [fixed, optimize]}
  - multicast
  - frame_first.py
options: {time_limit: 15}
