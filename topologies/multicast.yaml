# One node sends orders to 99 others by multicast. The sweep compares classic flooding with a reduced set of relays.
#
#   airhop sim topologies/multicast.yaml
#   airhop sweep topologies/multicast.yaml
duration: 71s
warmup: 10s    # the reduced set needs a few HELLOs
area: [700, 700]

multicast: {smf: {relays: e-cds}}

nodes:
  n: {count: 100}

flows:
  orders: {from: n0, to: 239.1.1.1, members: n, cbr: {rate: 16kbps, size: 200}, start: 10s, stop: 70s}
  report: {from: n1, to: n0, cbr: {rate: 2kbps, size: 200}, start: 10s, stop: 70s}

expect:
  - flows.orders_*.delivered > 0

sweep:
  seeds: 1..10
  vary:
    mac: [tdma, dcf]
    multicast.smf.relays: [flooding, e-cds]
  plot: [totals.broadcasts.delivery, totals.broadcasts.relayed, totals.control_packets]
