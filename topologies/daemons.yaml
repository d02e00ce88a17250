# Debian's babeld, Linux's batman-adv and airhop's OLSR on one moving network. Each announces itself every two
# seconds, and ping measures them all in the same way. It needs babeld and batctl, and `airhop kernel` once.
#
#   airhop sim topologies/daemons.yaml --apps
#   airhop sweep topologies/daemons.yaml --apps
duration: 245s
warmup: 130s    # batman-adv rates a link by its last 64 announcements
area: [800, 400]

radio: {range: 250m, rate: 11Mbps}
mac: dcf
routing: external

nodes:
  n: {count: 16, mobility: {waypoint: {speed: [2, 10], steady_state: true}}}

apps:
  - {name: routing, node: n, run: babeld -w -h 2 -c /dev/null -S /run/babel-state air0 2> /dev/null}
  # A source that has no route hides its packets from airhop, so the loss is ping's own figure.
  - name: ping
    node: n0
    run: ping -q -c 500 -i 0.2 -I 10.0.0.1 n1 2> /dev/null
    start: 130s
    figures:
      answered_share: {regex: '(\d+) received', scale: 0.002}
      rtt_s: {regex: 'mdev = [\d.]+/([\d.]+)', scale: 0.001}

expect:
  - apps.ping.answered_share > 0

sweep:
  seeds: 1..10
  vary:
    protocol:
      babel: {}
      # The node's address moves to bat0, whose MTU leaves room for batman-adv's header.
      batman-adv:
        apps.0.run: |
          set -e
          address=$(ip -4 -brief address show air0 | awk '{print $3}')
          ip address flush dev air0
          ip link add bat0 type batadv
          ip link set air0 master bat0
          batctl orig_interval 2000
          ip link set bat0 mtu 1468 up
          ip address add $address dev bat0
      # Like the daemons, this OLSR is not told by the MAC when a link breaks. The next one is.
      olsr: {routing: {olsr: {link_feedback: false}}, apps.0.run: 'true'}
      olsr with link feedback: {routing: olsr, apps.0.run: 'true'}
  plot: [apps.ping.*, totals.control_bytes]
