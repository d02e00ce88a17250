# TDMA's distributed schedule settles though a fifth of its messages are lost. All nodes are switched on at once,
# and steady flows overload the network from the start. `make settling` runs 1,000 such networks.
#
#   airhop sim topologies/settling.yaml
seed: 2
duration: 20s
area: [800, 800]

mac:
  tdma: {schedule: distributed, control_loss: 20%}
routing: static

nodes:
  n: {count: 30}

flows:
  load: {from: random, to: random, count: 8, cbr: {rate: 2Mbps, size: 1400}}

expect:
  - totals.schedule.unscheduled_nodes == 0
  - totals.schedule.longest_clash_s < 5s

sweep:
  seeds: 1..250
  vary:
    nodes.n.count: [10, 20, 30, 50]
  plot: [totals.schedule.first_settled_s, totals.schedule.longest_clash_s, totals.schedule.settled_share]
