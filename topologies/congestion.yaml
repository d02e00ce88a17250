# Linux's CUBIC, BBR and Reno under real iperf3, over three hops of TDMA. It needs `airhop kernel` once.
#
#   airhop sim topologies/congestion.yaml --apps
#   airhop sweep topologies/congestion.yaml --apps
duration: 30s

radio: {rate: 2Mbps}
mac: tdma
routing: aodv

nodes:
  n: {count: 4, placement: {line: {spacing: 200m}}}

flows:
  transfer: {from: n0, to: n3, match: {protocol: tcp}}

apps:
  - {name: server, node: n3, run: iperf3 --server --one-off}
  - name: client
    node: n0
    run: iperf3 --client n3 --time 20 --json
    start: 1s
    wait: true
    figures:
      goodput_bps: end.sum_received.bits_per_second
      rtt_s: {json: end.streams.0.sender.mean_rtt, scale: 1.0e-6}
      retransmits: end.sum_sent.retransmits

expect:
  - apps.client.goodput_bps > 400kbps

sweep:
  seeds: 1..10
  vary:
    sysctl.net.ipv4.tcp_congestion_control: [cubic, bbr, reno]
  plot: [apps.client.*]
