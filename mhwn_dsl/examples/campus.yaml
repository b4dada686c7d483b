# An invented campus: eight sensors report to two gateways, and one gateway sends a command back to four sensors.
format: mhwn-scenario/1
radio:
  noise: -101 dBm
  power: 100 mW
  path_loss: {exponent: 4, gain_at_1m: -40 dB}
  mcs:
    - {name: base, sinr: 8 dB, rate: 1}
energy: {transmit: 120, receive: 12}
nodes:
  - {id: west-gate, x: 0, y: 55, relay: false}
  - {id: east-gate, x: 300, y: 60, relay: false}
  - {id: library, x: 48, y: 80}
  - {id: gym, x: 45, y: 22}
  - {id: mast-1, x: 98, y: 52, attributes: {optional: true}}
  - {id: chapel, x: 102, y: 108, attributes: {battery: 0.5}}
  - {id: depot, x: 100, y: 0}
  - {id: mast-2, x: 152, y: 76, attributes: {optional: true}}
  - {id: canteen, x: 150, y: 24, attributes: {battery: 2}}
  - {id: dorms, x: 158, y: 128}
  - {id: mast-3, x: 203, y: 50, attributes: {optional: true}}
  - {id: labs, x: 208, y: 104}
  - {id: pond, x: 205, y: 2, attributes: {battery: 0.5}}
  - {id: clinic, x: 255, y: 84}
  - {id: garage, x: 252, y: 28}
streams:
  - {id: library, source: library, destinations: [west-gate, east-gate]}
  - {id: gym, source: gym, destinations: [west-gate, east-gate]}
  - {id: chapel, source: chapel, destinations: [west-gate, east-gate]}
  - {id: canteen, source: canteen, destinations: [west-gate, east-gate]}
  - {id: dorms, source: dorms, destinations: [west-gate, east-gate]}
  - {id: labs, source: labs, destinations: [west-gate, east-gate]}
  - {id: pond, source: pond, destinations: [west-gate, east-gate]}
  - {id: garage, source: garage, destinations: [west-gate, east-gate]}
  - {id: command, source: west-gate, destinations: [chapel, depot, labs, garage]}
