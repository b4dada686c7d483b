# Format version 1 with every key. Frozen: each later release must read this file as it is.
format: mhwn-scenario/1
traffic: packets
radio:
  noise: -101 dBm
  power: [50 mW, 100 mW]
  path_loss: {exponent: 4, gain_at_1m: -40 dB}
  unmeasured_gain: -130 dB
  fade_margin: 0.5 dB
  mcs:
    - {name: base, sinr: 8 dB, rate: 1}
    - {name: fast, sinr: 20 linear, rate: 2.5}
energy: {transmit: 120, receive: 12}
nodes:
  - {id: a, x: 0, y: 0, attributes: {battery: 2.5, mains: true, room: lab}}
  - {id: 007, x: 60, y: 0, z: 1.5}
  - {id: Kraków, x: 120, y: 0, relay: false}
  - id: no
    x: 60.5
    y: -30
gains:
  - {from: a, to: no, gain: -105 dB}
streams:
  - id: s1
    source: a
    destinations: [007, Kraków]
    volume: 2
    tree: [[a, 007], [007, Kraków]]
  - id: 1.10
    source: no
    destinations: [a, 007]
    reach: 1
    attributes: {priority: 3}
