# Jawhar and Wu, "A Dynamic Range Resource Reservation Protocol for QoS Support in Wireless Networks".
#
# The paper has no experiment. This one tries its claim: a range admits about as many calls as its least would, and
# gives them more while there is room. A slot is worth 247 kb/s. Each call sends less than one slot carries, and is blocked
# while it has no reservation.
duration: 200s
area: [800, 800]

radio: {range: 250m, rate: 11Mbps}
mac:
  tdma: {slots: 40, slot: 1ms}
routing: dynamic-range

nodes:
  n: {count: 25, placement: {random: {connected: true}}}

flows:
  call:
    from: random
    to: random
    count: 60
    start: [0, 170s]
    length: 30s
    cbr: {rate: 230kbps, size: 1000}
    qos: {slots: [1, 4], refused: block}

sweep:
  seeds: 1..10
  vary:
    demand:
      1 to 4 slots: {}
      1 slot: {flows.call.qos.slots: 1}
      4 slots: {flows.call.qos.slots: 4}
      plain AODV: {routing: aodv, flows.call.qos: null}
    flows.call.count: [10, 60, 150, 225, 300]
  plot: [calls.served, calls.mean_granted_bps, calls.admitted, calls.control_packets_per_call]
