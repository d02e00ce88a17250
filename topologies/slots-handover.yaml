# A real UDP stream and a real SIP call keep their reserved slots while their relay walks out of range and another takes over.
# The nodes agree on their slots over the air, and other traffic floods them all the while. It needs iperf3 and Debian's
# sip-tester.
#
#   airhop run topologies/slots-handover.yaml
#   airhop run topologies/slots-handover.yaml --set flows.stream.qos=null --set flows.call.qos=null
duration: 16s

mac: {tdma: {schedule: distributed}}
routing: qos-aodv

nodes:
  alice: {position: [0, 0]}
  # Out of range after 6 s.
  walker: {mobility: {path: [{time: 3s, position: [200, 0]}, {time: 9s, position: [200, 300]}]}}
  # In range of both ends after 4.5 s.
  spare: {mobility: {path: [{time: 3s, position: [200, -300]}, {time: 5.5s, position: [200, -50]}]}}
  bob: {position: [400, 0]}

flows:
  stream: {from: alice, to: bob, match: {protocol: udp, port: 5004}, qos: {bandwidth: 1.1Mbps, packet: 1028}}
  call: {from: alice, to: bob, match: {protocol: udp, port: 6000}, qos: {bandwidth: 80kbps, packet: 280}}
  load: {from: alice, to: bob, poisson: {rate: 6Mbps, size: 1000}, start: 3s, stop: 10s}

apps:
  - {name: sink, node: bob, run: iperf3 --server --one-off --port 5004 --interval 0, wait: true}
  - {name: callee, node: bob, run: sipp -sn uas -i 10.0.0.4 -p 5060 -mp 6000 -m 1 -nostdin > /dev/null}
  - {name: stream, node: alice, run: iperf3 --client bob --port 5004 --udp --bitrate 1M --length 1000 --time 10 > /dev/null, start: 1s}
  - name: caller
    node: alice
    run: ln -s /usr/share/sip-tester pcap && sipp -sn uac_pcap -i 10.0.0.1 -m 1 -nostdin bob > /dev/null && rm pcap
    start: 1.5s
    wait: true

expect:
  - flows.load.dropped.queue_full > 0     # the flood is more than the relays can carry
