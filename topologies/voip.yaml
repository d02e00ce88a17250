# A real SIP call with RTP over three hops, while other traffic floods the same relays. `make voip` runs it with the
# reservation and without. It needs Debian's sip-tester.
#
#   airhop run topologies/voip.yaml
#   airhop run topologies/voip.yaml --set flows.call.qos=null
duration: 14s

mac: {tdma: {schedule: distributed}}
routing: qos-aodv

nodes:
  alice: {position: [0, 0]}
  relay: {count: 2, position: [200, 0], placement: line}
  bob: {position: [600, 0]}

flows:
  # airhop sees that this is RTP with G.711 in it, and rates it.
  call: {from: alice, to: bob, match: {protocol: udp, port: 6000}, qos: {bandwidth: 80kbps, packet: 280}}
  load: {from: alice, to: bob, poisson: {rate: 5Mbps, size: 1000}, start: 2.5s, stop: 9s}

apps:
  - {name: callee, node: bob, run: sipp -sn uas -i 10.0.0.4 -p 5060 -mp 6000 -m 1 -nostdin > /dev/null}
  # It plays seven seconds of speech from the folder pcap, and hangs up.
  - name: caller
    node: alice
    run: ln -s /usr/share/sip-tester pcap && sipp -sn uac_pcap -i 10.0.0.1 -m 1 -nostdin bob > /dev/null && rm pcap
    start: 1s
    wait: true

expect:
  - flows.load.dropped.queue_full > 0     # the flood is more than the relays can carry
