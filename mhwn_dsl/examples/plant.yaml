# An invented plant: twelve devices report to two wired access points, and two valves follow their sensors.
format: mhwn-scenario/1
radio: {preset: 802.15.4, slot: 10 ms, acks: true, pdr: 0.97}
backbone: [ap-west, ap-east]
reserved: [{period: 1 s, at: 0 ms}] # for beacons
nodes:
  - {id: ap-west, x: 30, y: 40}
  - {id: ap-east, x: 120, y: 40}
  - {id: tank-level, x: 5, y: 62}
  - {id: tank-valve, x: 8, y: 18, relay: false}
  - {id: feed-flow, x: 55, y: 65}
  - {id: pump, x: 58, y: 14}
  - {id: mixer, x: 76, y: 42}
  - {id: boiler-pressure, x: 98, y: 66}
  - {id: boiler-valve, x: 96, y: 12, relay: false}
  - {id: cooler, x: 148, y: 60}
  - {id: filter, x: 146, y: 16}
  - {id: gas-alarm, x: 76, y: 92}
  - {id: outlet-flow, x: 180, y: 38}
  - {id: pond-level, x: 214, y: 48, relay: false}
gains: # where steel is in the way
  - {from: feed-flow, to: ap-west, pdr: 0.85}
  - {from: filter, to: ap-east, pdr: 0.8}
  - {from: outlet-flow, to: cooler, pdr: 0.9}
streams:
  - {id: tank, source: tank-level, destinations: [ap-west], period: 1 s, reliability: 0.999}
  - {id: tank-loop, source: ap-west, destinations: [tank-valve], after: tank, deadline: 300 ms, reliability: 0.999}
  - {id: boiler, source: boiler-pressure, destinations: [ap-east], period: 500 ms, reliability: 0.999}
  - {id: boiler-loop, source: ap-east, destinations: [boiler-valve], after: boiler, deadline: 100 ms, reliability: 0.999}
  - {id: gas, source: gas-alarm, destinations: [ap-west], period: 1 s, deadline: 400 ms, paths: 2, reliability: 0.999}
  - {id: feed, source: feed-flow, destinations: [ap-west], period: 1 s, deadline: 500 ms, reliability: 0.999}
  - {id: pump, source: pump, destinations: [ap-west], period: 2 s, release: 100 ms, deadline: 1 s, reliability: 0.999}
  - {id: mixer, source: mixer, destinations: [ap-west], period: 2 s, reliability: 0.999}
  - {id: cooler, source: cooler, destinations: [ap-west], period: 2 s, reliability: 0.999}
  - {id: filter, source: filter, destinations: [ap-west], period: 4 s, reliability: 0.999}
  - {id: outlet, source: outlet-flow, destinations: [ap-west], period: 1 s, deadline: 500 ms, reliability: 0.999}
  - {id: pond, source: pond-level, destinations: [ap-west], period: 4 s, deadline: 2 s, reliability: 0.999}
