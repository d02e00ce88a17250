//! Real IP packets, injected as the testbed would.

use airhop_engine::Delivery;
use airhop_model::{DropReason, NodeId, Purpose, RandomStream};
use bytes::Bytes;
use etherparse::{Ipv4Header, PacketBuilder};

use super::*;

fn engine(extra: &str) -> Engine {
    Engine::new(&scenario(&format!("routing: static\n{}{extra}", chain(3))))
}

fn udp(to: [u8; 4], ttl: u8, port: u16, payload: usize) -> Bytes {
    let mut packet = Vec::new();
    PacketBuilder::ipv4([10, 0, 0, 1], to, ttl).udp(1, port).write(&mut packet, &vec![7; payload]).unwrap();
    packet.into()
}

fn carry(engine: &mut Engine, from: u32, packet: Bytes) -> Vec<Delivery> {
    engine.inject(NodeId(from), packet);
    engine.advance_to(engine.now() + Duration::from_secs(1));
    assert!(!engine.carries_real_packets());
    std::iter::from_fn(|| engine.poll_delivery()).collect()
}

#[test]
fn a_packet_arrives_as_it_was_but_for_its_ttl_and_checksum() {
    let deliveries = carry(&mut engine(""), 0, udp([10, 0, 0, 3], 64, 9, 100));
    assert_eq!((deliveries[0].node, &deliveries[0].packet), (NodeId(2), &udp([10, 0, 0, 3], 63, 9, 100)));
}

#[test]
fn a_flow_counts_what_it_names_and_the_totals_count_all() {
    let mut engine = engine("flows: {f: {from: n0, to: n2, match: {protocol: udp, port: 5004}, stop: 3s}}");
    for (to, port) in [(3, 5004), (3, 5005), (2, 5004), (3, 5004)] {
        carry(&mut engine, 0, udp([10, 0, 0, to], 64, port, 100));
    }
    let snapshot = engine.snapshot();
    assert_eq!(
        [&snapshot.flows[0], &snapshot.totals].map(|stats| (stats.delivered, stats.delivered_bytes)),
        [(1, 100), (4, 400)]
    );
}

#[test]
fn later_fragments_belong_to_the_flow_of_the_first() {
    let mut engine = engine("flows: {f: {from: n0, to: n2, match: {port: 5004}}}");
    let mut readable = Vec::new();
    let whole = udp([10, 0, 0, 3], 64, 5004, 152);
    let (header, datagram) = Ipv4Header::from_slice(&whole).unwrap();
    for (offset, part) in [0, 10].into_iter().zip(datagram.chunks(80)) {
        let mut header =
            Ipv4Header { more_fragments: offset == 0, fragment_offset: offset.try_into().unwrap(), ..header.clone() };
        header.set_payload_len(80).unwrap();
        header.header_checksum = header.calc_header_checksum();
        carry(&mut engine, 0, [&header.to_bytes(), part].concat().into());
        readable.push(engine.snapshot().flows[0].delivered_bytes);
    }
    assert_eq!(readable, [0, 152], "an app reads nothing of a datagram until it is whole");
    let flow = &engine.snapshot().flows[0];
    assert_eq!((flow.delivered, flow.delivered_bytes), (2, 152));
}

#[test]
fn an_expired_ttl_and_an_unreachable_host_are_answered_with_icmp() {
    for (packet, sender, kind) in
        [(udp([10, 0, 0, 3], 1, 9, 1000), 2, [11, 0]), (udp([10, 0, 9, 9], 64, 9, 1000), 1, [3, 1])]
    {
        let deliveries = carry(&mut engine(""), 0, packet.clone());
        let (header, icmp) = Ipv4Header::from_slice(&deliveries[0].packet).unwrap();
        assert_eq!((deliveries[0].node, header.source, header.total_len), (NodeId(0), [10, 0, 0, sender], 576));
        assert_eq!((&icmp[..2], &icmp[8..]), (&kind[..], &packet[..548]));
    }
}

#[test]
fn no_error_answers_an_error() {
    let mut packet = Vec::new();
    PacketBuilder::ipv4([10, 0, 0, 1], [10, 0, 0, 3], 1).icmpv4_raw(3, 1, [0; 4]).write(&mut packet, &[]).unwrap();
    assert!(carry(&mut engine(""), 0, packet.into()).is_empty());
}

#[test]
fn a_broadcast_reaches_the_neighbours_and_is_counted_apart_from_what_is_delivered() {
    for mac in ["mac: ideal", "mac: tdma"] {
        let mut engine = engine(mac);
        for to in [[255; 4], [10, 0, 255, 255], [224, 0, 0, 251]] {
            let nodes =
                |deliveries: Vec<Delivery>| deliveries.iter().map(|delivery| delivery.node.0).collect::<Vec<_>>();
            assert_eq!(nodes(carry(&mut engine, 1, udp(to, 64, 9, 10))), [0, 2]);
            assert_eq!(nodes(carry(&mut engine, 0, udp(to, 64, 9, 10))), [1]);
        }
        engine.apply(airhop_scenario::Command::Down(NodeId(1)));
        assert!(carry(&mut engine, 0, udp([255; 4], 64, 9, 10)).is_empty());
        engine.inject(NodeId(0), udp([239, 1, 1, 1], 64, 9, 10));
        let Snapshot { totals, broadcasts, .. } = engine.snapshot();
        assert_eq!([totals.sent, totals.delivered, totals.dropped.total(), totals.in_flight], [0; 4]);
        assert_eq!((broadcasts.sent, broadcasts.heard), (8, 6));
    }
}

#[test]
fn damaged_packets_are_counted_and_dropped() {
    let (mut engine, mut random) = (engine(""), RandomStream::new(1, Purpose::Traffic, "damage"));
    let good = udp([10, 0, 0, 3], 64, 9, 30);
    for length in 0..good.len() {
        let mut flipped = good.to_vec();
        flipped[length % 20] ^= 1 << random.below(4);
        assert!(carry(&mut engine, 0, good.slice(..length)).is_empty());
        assert!(carry(&mut engine, 0, flipped.into()).is_empty());
    }
    carry(&mut engine, 0, vec![0x60; 40].into());
    let totals = engine.snapshot().totals;
    assert_eq!((totals.sent, totals.dropped.get(DropReason::Malformed)), (117, 117));
}

#[test]
fn a_link_local_packet_makes_one_hop_under_every_protocol_and_mac() {
    let address = |node| airhop_engine::link_local_address(NodeId(node));
    assert_eq!(address(0).to_string(), "fe80::aff:fe00:1");
    let datagram = |from: std::net::Ipv6Addr, to: std::net::Ipv6Addr| {
        let mut packet = Vec::new();
        PacketBuilder::ipv6(from.octets(), to.octets(), 255).udp(1, 9).write(&mut packet, &[7; 20]).unwrap();
        Bytes::from(packet)
    };
    for routing in ["static", "aodv", "olsr", "qos-aodv", "dynamic-range", "qolsr", "tbp", "tdr"] {
        let macs = if ["static", "aodv", "olsr"].contains(&routing) { &["ideal", "tdma", "dcf"][..] } else { &[""] };
        for mac in macs {
            let mac = match (*mac, routing) {
                ("", "qos-aodv" | "dynamic-range") => "tdma",
                ("", _) => "dcf",
                (mac, _) => mac,
            };
            let mut engine = Engine::new(&scenario(&format!("routing: {routing}\nmac: {mac}\n{}", chain(3))));
            engine.advance_to(Duration::from_secs(20).into());
            for packet in [datagram(address(0), address(1)), datagram(address(0), NodeId(1).address_v6())] {
                let deliveries = carry(&mut engine, 0, packet.clone());
                assert_eq!((deliveries[0].node, &deliveries[0].packet), (NodeId(1), &packet), "{routing} {mac}");
            }
            for to in [address(2), NodeId(2).address_v6(), address(7)] {
                assert!(carry(&mut engine, 0, datagram(address(0), to)).is_empty(), "{routing} {mac} {to}");
            }
            let totals = engine.snapshot().totals;
            assert_eq!([totals.sent, totals.delivered, totals.dropped.total()], [5, 2, 3], "{routing} {mac}");
        }
    }
}

#[test]
fn link_local_packets_among_moving_nodes_are_never_relayed_and_all_accounted_for() {
    for (seed, stack) in
        (1..).zip(["aodv, mac: dcf", "olsr, mac: dcf", "aodv, mac: tdma", "olsr, mac: tdma", "qos-aodv"])
    {
        let mut engine = Engine::new(&scenario(&format!(
            "{{seed: {seed}, area: [600, 600], routing: {stack}, nodes: {{n: {{count: 8, mobility: {{waypoint: {{speed: 30}}}}}}}}, \
             flows: {{f: {{from: n, to: n, count: 4, cbr: {{rate: 500kbps}}}}, real: {{from: n0, to: n1, match: {{}}}}}}}}"
        )));
        let [from, to] = [0, 1].map(|node| airhop_engine::link_local_address(NodeId(node)).octets());
        let mut packet = Vec::new();
        PacketBuilder::ipv6(from, to, 64).udp(1, 9).write(&mut packet, &[7; 1000]).unwrap();
        let packet = Bytes::from(packet);
        for _ in 0..6000 {
            engine.inject(NodeId(0), packet.clone());
            engine.advance_to(engine.now() + Duration::from_millis(10));
            while let Some(delivery) = engine.poll_delivery() {
                assert_eq!((delivery.node, &delivery.packet), (NodeId(1), &packet), "{stack}");
            }
        }
        let real = engine.snapshot().flows.pop().unwrap();
        assert!(real.delivered > 0 && real.dropped.total() > 0, "{stack}");
        assert_eq!(
            (real.sent, real.path_changes),
            (real.delivered + real.dropped.total() + real.in_flight, 0),
            "{stack}"
        );
    }
}
