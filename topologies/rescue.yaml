# Three rescue teams search a valley, and keep voice and video going to their base over reserved TDMA slots.
#
#   airhop run topologies/rescue.yaml     # open the live view, and drag a mast away
#   make monitor                          # the same under Prometheus
duration: 3min
area: [1200, 720]

radio:
  rates: {24Mbps: 110m, 12Mbps: 180m, 6Mbps: 260m}
mac: {tdma: {schedule: distributed, slots: 40, slot: 500us}}
routing: qos-aodv

nodes:
  base: {position: [40, 320]}
  mast: {count: 8, position: [220, 210], placement: {grid: {spacing: 220m, columns: 4}}}
  red: {count: 4, position: [1040, 540], mobility: &team {group: {speed: [0.5, 1.5], radius: 120m}}}
  gold: {count: 4, position: [1030, 120], mobility: *team}
  blue: {count: 4, position: [480, 600], mobility: *team}
  drone: {position: [620, 20], mobility: {waypoint: {speed: 6}}}

flows:
  red-voice: {from: red0, to: base, voice: g711, qos: {}, start: 1s}
  gold-voice: {from: gold0, to: base, voice: g729, qos: {}, start: 2s}
  video: {from: drone, to: base, cbr: {rate: 400kbps, size: 1000}, qos: {}, start: 3s}
  # No reservation: it gets what is left.
  photos: {from: blue0, to: mast3, poisson: {rate: 900kbps, size: 1200}, start: 4s}

expect:
  - flows.red-voice.delivery > 95%
  - flows.video.delivery > 90%
