# ffmpeg streams five seconds of video over two hops, and another ffmpeg decodes it. It needs Debian's ffmpeg.
#
#   airhop run topologies/video.yaml --out results/video
#   ffplay results/video/nodes/viewer/received.ts
mac: dcf

nodes:
  camera: {position: [0, 0]}
  relay: {position: [200, 0]}
  viewer: {position: [400, 0]}

flows:
  video: {from: camera, to: viewer, match: {protocol: udp, port: 5004}}

apps:
  - name: camera
    node: camera
    run: |
      until airhop exec viewer -- ss -Hlun sport = 5004 | grep -q .; do sleep 0.2; done
      ffmpeg -loglevel error -re -f lavfi -i testsrc=size=320x240:rate=25:duration=5 \
        -codec:v mpeg2video -b:v 400k -f mpegts 'udp://viewer:5004?pkt_size=1316'
  - name: viewer
    node: viewer
    run: |
      ffmpeg -loglevel fatal -i 'udp://:5004?timeout=5000000' -codec copy received.ts
      ffprobe -loglevel error -count_frames -show_entries stream=nb_read_frames -of default=nw=1 received.ts | tail -1
    wait: true
    figures: {frames: {regex: 'frames=(\d+)'}}

expect:
  - apps.viewer.frames > 100
