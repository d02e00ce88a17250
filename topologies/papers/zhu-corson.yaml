# Zhu and Corson, "QoS Routing for Mobile Ad Hoc Networks", section V.
#
# A slot holds 32 bytes at 1 Mb/s, so a packet and its headers take three. The other 50 us of a slot are for the preamble, the
# acknowledgement and two guard times. Four frames of 40 slots and a control phase take 56.9 ms, so a slot is worth
# 18 kb/s, and the control phase comes 17.6 times a second and takes 14% of the time.
duration: 300s
area: [1000, 1000]

radio: {range: 250m, rate: 1Mbps}
mac:
  tdma:
    schedule: distributed
    slots: 40
    slot: 306us
    guard: 5us
    preamble: 4us
    header: 4
    ack: 4
    control: 7.93ms
    control_every: 4
    multiframe: 1
routing:
  qos-aodv: {route_setup_time: 1s, route_life_time: 200ms}

nodes:
  n:
    count: 25
    placement: {random: {connected: true}}
    mobility: {waypoint: {speed: 0, pause: {exponential: 10s}}}

flows:
  # Twenty packets a second, of 84 bytes with their headers.
  call: {from: random, to: random, count: 150, start: [0, 270s], length: 30s, cbr: {rate: 8960bps, size: 56}, qos: {slots: 1}}

sweep:
  seeds: 1..10
  vary:
    protocol:
      qos-aodv: {}
      aodv: {routing: aodv, flows.call.qos: null}
    top speed:
      0 m/s: {nodes.n.mobility: static}
      5 m/s: {nodes.n.mobility.waypoint.speed: [0, 5]}
      10 m/s: {nodes.n.mobility.waypoint.speed: [0, 10]}
    flows.call.count: [20, 80, 150, 220, 290, 360]
  plot: [calls.served, totals.goodput_bps, totals.delay_s.mean, calls.served_delay_s]
