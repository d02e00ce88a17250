# A real UDP stream keeps its bandwidth over four hops while another floods the same relays.
#
#   airhop run topologies/reserved.yaml
#   airhop run topologies/reserved.yaml --set routing=aodv     # the same without a reservation
duration: 15s

mac: {tdma: {schedule: distributed}}
routing: qos-aodv

nodes:
  n: {count: 5, placement: line}

flows:
  stream: {from: n0, to: n4, match: {protocol: udp, port: 5004}, qos: {bandwidth: 1.1Mbps}}
  flood: {from: n0, to: n4, match: {protocol: udp, port: 5201}}
  # Generated traffic, which `airhop sim` carries too.
  call: {from: n4, to: n0, voice: g729, qos: {}, stop: 14s}

apps:
  - {name: sink, node: n4, run: iperf3 --server --one-off --port 5004 --interval 0, wait: true}
  - {name: drain, node: n4, run: iperf3 --server --one-off > /dev/null}
  - {name: stream, node: n0, run: iperf3 --client n4 --port 5004 --udp --bitrate 1M --length 1000 --time 10 > /dev/null, start: 0.5s}
  - {name: flood, node: n0, run: iperf3 --client n4 --udp --bitrate 20M --time 8 > /dev/null, start: 2s}

expect:
  - flows.call.delivered > 0
