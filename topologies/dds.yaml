# Cyclone DDS with shared memory on, between two nodes that move apart. It needs Debian's cyclonedds-tools and iceoryx.
#
#   airhop run topologies/dds.yaml
duration: 10s
shared: []    # iceoryx keeps its socket and its locks in /tmp

nodes:
  robot: {count: 2, placement: line}

events:
  - {time: 5s, move: {node: robot1, to: [5000, 0]}}

apps:
  - name: dds
    node: robot
    run: |
      printf '[general]\nversion = 1\n[[segment]]\n[[segment.mempool]]\nsize = 16384\ncount = 256\n' > /run/roudi.toml
      iox-roudi --config-file /run/roudi.toml > /dev/null 2>&1 &
      until [ -S /tmp/roudi ]; do sleep 0.1; done
      # Cyclone tells machines apart by a MAC address. air0 has none, so any 16 bytes of the node's own stand in.
      locator=$(uname -n | md5sum | cut -c -32 | sed 's/../&:/g; s/:$//')
      export CYCLONEDDS_URI="<SharedMemory><Enable>true</Enable><Locator>$locator</Locator></SharedMemory>
        <General><Interfaces><NetworkInterface name=\"air0\" multicast=\"true\"/></Interfaces></General>"
      # robot0 publishes 20 samples a second, and each robot counts what it gets.
      if [ $AIRHOP_NODE = robot0 ]; then ddsperf -u -T OU pub 20Hz > /dev/null & fi
      ddsperf -u -T OU -1 sub | awk -W interactive '/ total / {print "samples", $6}'
    figures: {samples: {regex: 'samples (\d+)'}}

expect:
  - apps.dds-robot0.samples > 150
  - apps.dds-robot1.samples > 20
  - apps.dds-robot1.samples <= 100
