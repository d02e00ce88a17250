# FRR's OSPF routes a chain of three nodes. It needs Debian's frr.
#
#   airhop run topologies/ospf.yaml
mac: dcf
routing: external

nodes:
  n: {count: 3, placement: {line: {spacing: 200m}}}

apps:
  - name: frr
    node: n
    start: [0s, 1s]    # or the daemons would keep sending at the same instants
    run: |
      install -d -o frr -g frr /run/frr
      mount -t tmpfs tmpfs /var/tmp    # FRR keeps files there, which must be the node's own
      # With a /32, the node reaches only those to which OSPF has found a route.
      address=$(ip -4 -brief address show air0 | awk '{sub("/.*", ""); print $3}')
      ip address del $address/16 dev air0
      ip address add $address/32 dev air0
      cat > /run/frr/ospfd.conf << END
      interface air0
        ip ospf area 0
        ip ospf network point-to-multipoint
        ip ospf hello-interval 1
        ip ospf dead-interval 4
        ip ospf retransmit-interval 2
      router ospf
        ospf router-id $address
        timers throttle lsa all 1000
      END
      /usr/lib/frr/zebra --daemon --config_file /dev/null 2> /run/frr/zebra.log
      exec /usr/lib/frr/ospfd --config_file /run/frr/ospfd.conf
  - name: ping
    node: n0
    run: |
      until ping -c 1 -W 1 n2 > /dev/null 2>&1; do sleep 1; done
      ip route show proto ospf
      ping -q -c 3 -i 0.2 n2
    wait: true

expect:
  - totals.delivered >= 2
