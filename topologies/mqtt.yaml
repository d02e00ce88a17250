# A sensor publishes by MQTT, through a broker, to a reader. It needs Debian's mosquitto and mosquitto-clients.
#
#   airhop run topologies/mqtt.yaml
nodes:
  sensor: {position: [0, 0]}
  broker: {position: [200, 0]}
  reader: {position: [400, 0]}

flows:
  readings: {from: sensor, to: broker, match: {protocol: tcp, port: 1883}}

apps:
  - name: broker
    node: broker
    # Without a listener of its own, mosquitto serves its own node alone.
    run: |
      printf 'listener 1883\nallow_anonymous true\nlog_type error\n' > /run/mosquitto.conf
      exec mosquitto -c /run/mosquitto.conf
  - name: sensor
    node: sensor
    run: while sleep 0.5; do mosquitto_pub -h broker -t temperature -m 21.5 -q 1; done
  - name: reader
    node: reader
    run: until mosquitto_sub -h broker -t temperature -v -C 3; do sleep 0.5; done
    start: 500ms
    wait: true

expect:
  - flows.readings.delivered > 0
