# The heaviest load of zhu-corson.yaml, from an ideal MAC to the paper's protocol. Each step keeps the ones before it.
duration: 300s
area: [1000, 1000]

radio: {range: 250m, rate: 1Mbps}
mac:
  tdma: {slots: 40, slot: 306us, guard: 5us, preamble: 4us, header: 4, ack: 4, control: 7.93ms, control_every: 4}
routing:
  qos-aodv: {route_setup_time: 1s, route_life_time: 200ms}

nodes:
  n:
    count: 25
    placement: {random: {connected: true}}
    mobility: {waypoint: {speed: 0, pause: {exponential: 10s}}}

flows:
  call: {from: random, to: random, count: 360, start: [0, 270s], length: 30s, cbr: {rate: 8960bps, size: 56}, qos: {slots: 1}}

sweep:
  seeds: 1..10
  vary:
    step:
      ideal: {mac.tdma.guard: 50us, mac.tdma.preamble: 0s, mac.tdma.header: 0, mac.tdma.ack: 0}
      headers: {mac.tdma.guard: 50us, mac.tdma.preamble: 0s, mac.tdma.ack: 0}
      acknowledgements: {}
      distributed: {mac.tdma.schedule: distributed, mac.tdma.multiframe: 1}
      repair by timer: {mac.tdma.schedule: distributed, mac.tdma.multiframe: 1, routing.qos-aodv.repair: paper}
      unchecked slots:
        mac.tdma.schedule: distributed
        mac.tdma.multiframe: 1
        routing.qos-aodv.repair: paper
        routing.qos-aodv.clashes: paper
    top speed:
      0 m/s: {nodes.n.mobility: static}
      5 m/s: {nodes.n.mobility.waypoint.speed: [0, 5]}
      10 m/s: {nodes.n.mobility.waypoint.speed: [0, 10]}
  plot: [calls.served, totals.goodput_bps]
