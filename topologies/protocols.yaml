# All protocols on the same moving network with the same voice calls, each on its own MAC at 11 Mb/s. TDMA pays
# 802.11b's preamble, header and acknowledgement, and its slot holds one voice packet.
#
#   airhop sweep topologies/protocols.yaml
duration: 90s
warmup: 20s
area: [900, 600]

radio: {range: 250m, rate: 11Mbps}
mac: dcf
routing: tdr

nodes:
  n: {count: 30, mobility: {waypoint: {speed: [1, 10], steady_state: true}}}

flows:
  call: {from: random, to: random, count: 10, start: [20s, 58s], length: 30s, voice: g711, qos: {refused: block, retry: false}}

expect:
  - totals.delivered > 0

sweep:
  seeds: 1..5
  vary:
    protocol:
      aodv: {routing: aodv, flows.call.qos: null}
      olsr: {routing: olsr, flows.call.qos: null}
      qolsr: {routing: qolsr}
      tbp: {routing: tbp}
      tdr: {}
      aodv on TDMA:
        routing: aodv
        flows.call.qos: null
        mac: &slots {tdma: {schedule: distributed, slots: 30, slot: 620us, preamble: 192us, header: 36, ack: 14}}
      qos-aodv on TDMA: {routing: qos-aodv, mac: *slots}
      dynamic-range on TDMA: {routing: dynamic-range, mac: *slots}
    flows.call.count: [4, 10, 20, 40, 80]
  plot: [calls.served, calls.mos, calls.loss, calls.control_packets_per_call]
