# BIRD's Babel routes a chain of four nodes. It needs Debian's bird2 and socat.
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
  # BIRD 2.0 sends what its timers have queued only when it next wakes, which is often on a neighbour's packet. All that
  # neighbour's neighbours then send at once, and collide. Empty commands at random times wake it first, and give it jitter.
  - name: waker
    node: n
    start: [1s, 2s]
    run: |
      perl -e '$| = 1; select undef, undef, undef, rand 0.1 while print "\n"' |
        socat - UNIX-CONNECT:/run/bird.ctl,retry=100,interval=0.1 > /dev/null
  - name: ping
    node: n0
    run: ping -q -c 50 -i 0.2 n3
    start: 15s
    wait: true
    figures: {answered: {regex: '(\d+) received'}}

expect:
  - totals.control_packets > 0

sweep:
  seeds: 1..30
  vary:
    case:
      started together: {apps.0.start: [0s, 5ms], apps.1.run: 'true', apps.2.wait: false, duration: 40s}
      spread and woken: {}
  plot: [apps.ping.answered, totals.collisions]
