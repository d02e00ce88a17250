# BIRD's Babel routes a chain of four nodes. It needs Debian's bird2.
#
#   airhop run topologies/bird.yaml
#   airhop sweep topologies/bird.yaml --apps
duration: 28s
mac: dcf
routing: external

nodes:
  n: {count: 4, placement: {line: {spacing: 200m}}}

apps:
  - name: bird
    node: n
    # BIRD adds no jitter to its Hellos. If all nodes started together, those Hellos would collide again and again.
    start: [0s, 1s]
    run: |
      address=$(ip -4 -brief address show air0 | awk '{sub("/.*", ""); print $3}')
      cat > /run/bird.conf << END
      router id $address;
      protocol device {}
      protocol static { ipv4; route $address/32 via "lo"; }
      protocol kernel { ipv4 { export where source = RTS_BABEL; }; }
      protocol babel { ipv4 { export all; }; interface "air0" { type wireless; hello interval 1 s; }; }
      END
      exec bird -f -c /run/bird.conf -s /run/bird.ctl
  - name: ping
    node: n0
    run: ping -q -c 50 -i 0.2 n3
    start: 15s
    wait: true
    figures: {answered: {regex: '(\d+) received'}}

sweep:
  seeds: 1..20
  vary:
    start:
      spread: {}
      together: {apps.0.start: 0s}
  plot: [apps.ping.answered, totals.collisions]
