//! Multicast that nodes relay, and its figures for each member.

use airhop_model::{DropReason, NodeId};
use bytes::Bytes;
use etherparse::{PacketBuilder, SlicedPacket};

use super::*;

const ORDERS: &str = "flows: {orders: {from: n0, to: 239.1.1.1, members: [n1, n4], cbr: {rate: 8kbps, size: 100}, start: 10s, stop: 20s}}";

#[test]
fn each_hop_takes_the_time_of_its_link_and_each_node_sends_once() {
    for (relays, relayed) in [("flooding", 400), ("e-cds", 300)] {
        let snapshot = simulate(&format!(
            "duration: 21s\nradio: {{rate: 1Mbps}}\nmac: {{ideal: {{delay: 5ms}}}}\nmulticast: {{smf: {{relays: {relays}}}}}\n{}{ORDERS}",
            chain(5)
        ));
        // A packet has 28 bytes of headers and 4 of its number.
        let hop = Duration::from_millis(5) + Duration::from_micros(8 * 132);
        for (flow, hops) in snapshot.flows.iter().zip([1, 4]) {
            assert_eq!(
                (flow.sent, flow.delivered, flow.delivered_bytes, flow.path.len()),
                (100, 100, 10_000, hops + 1)
            );
            let mean = flow.delay.mean().unwrap();
            assert!(
                mean >= hop * hops as u64 && mean < hop * hops as u64 + Duration::from_micros(50),
                "{relays}: {mean}"
            );
        }
        assert_eq!((snapshot.broadcasts.sent, snapshot.broadcasts.relayed, snapshot.totals.sent), (100, relayed, 0));
    }
}

#[test]
fn without_relays_only_neighbours_are_reached() {
    let snapshot = simulate(&format!("duration: 21s\n{}{ORDERS}", chain(5)));
    assert_eq!((snapshot.flows[0].delivered, snapshot.flows[1].dropped.get(DropReason::NotReached)), (100, 100));
}

#[test]
fn a_chain_of_lossy_links_delivers_the_product_of_their_shares() {
    let links = "links: [{between: [n0, n1], loss: 20%}, {between: [n1, n2], loss: 50%}]";
    let flow = "flows: {f: {from: n0, to: 239.1.1.1, members: n, cbr: {rate: 800kbps, size: 100}, stop: 10s}}";
    let snapshot =
        simulate(&format!("duration: 11s\nmac: ideal\nmulticast: smf\nnodes: {{n: {{count: 3}}}}\n{links}\n{flow}"));
    for (flow, share) in snapshot.flows.iter().zip([0.8, 0.4]) {
        assert!((flow.delivered as f64 / 10_000.0 - share).abs() < 0.02, "{}", flow.delivered);
        assert_eq!(flow.delivered + flow.dropped.get(DropReason::NotReached), 10_000);
    }
}

#[test]
fn in_a_dense_network_the_reduced_set_sends_under_a_third_of_the_frames_at_the_same_delivery() {
    let outcome = |relays: &str| {
        let snapshot = simulate(&format!(
            "duration: 41s\nwarmup: 10s\narea: [700, 700]\nmulticast: {{smf: {{relays: {relays}}}}}\nnodes: {{n: {{count: 100}}}}\n\
             flows: {{f: {{from: n0, to: 239.1.1.1, members: n, cbr: {{rate: 16kbps, size: 200}}, start: 10s, stop: 40s}}}}"
        ));
        let hellos: u64 = snapshot.control.values().map(|stats| stats.packets).sum();
        let delivered: u64 = snapshot.flows.iter().map(|flow| flow.delivered).sum();
        (snapshot.broadcasts.sent + snapshot.broadcasts.relayed + hellos, delivered)
    };
    let [flooding, reduced] = ["flooding", "e-cds"].map(outcome);
    assert_eq!(flooding, (100 * 300, 99 * 300));
    assert!(3 * reduced.0 < flooding.0 && reduced.1 == flooding.1, "{reduced:?}");
}

/// The nodes of a chain that get a real packet from the first, each with the packet's TTL there.
fn receivers(group: &str, ttl: u8) -> Vec<(u32, u8)> {
    let mut engine = Engine::new(&scenario(&format!("multicast: smf\n{}", chain(4))));
    let builder = match group.parse().unwrap() {
        std::net::IpAddr::V4(group) => PacketBuilder::ipv4(NodeId(0).address().octets(), group.octets(), ttl),
        std::net::IpAddr::V6(group) => PacketBuilder::ipv6(NodeId(0).address_v6().octets(), group.octets(), ttl),
    };
    let mut packet = Vec::new();
    builder.udp(1, 9).write(&mut packet, &[7; 20]).unwrap();
    // Two packets with the same bytes are no duplicates.
    let mut rounds = [0, 1].map(|_| {
        engine.inject(NodeId(0), Bytes::from(packet.clone()));
        engine.advance_to(engine.now() + Duration::from_secs(1));
        assert!(!engine.carries_real_packets());
        let deliveries = std::iter::from_fn(|| engine.poll_delivery());
        let ttl_of = |bytes: &[u8]| {
            assert!(bytes.len() == packet.len() && SlicedPacket::from_ip(bytes).is_ok());
            bytes[if bytes[0] >> 4 == 6 { 7 } else { 8 }]
        };
        deliveries.map(|delivery| (delivery.node.0, ttl_of(&delivery.packet))).collect::<Vec<_>>()
    });
    assert_eq!(rounds[0], rounds[1]);
    std::mem::take(&mut rounds[0])
}

#[test]
fn a_real_packet_goes_as_far_as_its_ttl_and_its_scope_allow() {
    for group in ["239.1.1.1", "ff05::1:3"] {
        assert_eq!(receivers(group, 9), [(1, 9), (2, 8), (3, 7)], "{group}");
        assert_eq!(receivers(group, 2), [(1, 2), (2, 1)], "{group}");
        assert_eq!(receivers(group, 1), [(1, 1)], "{group}");
    }
    for local in ["224.0.0.251", "ff02::fb", "255.255.255.255", "10.0.255.255"] {
        assert_eq!(receivers(local, 9), [(1, 9)], "{local}");
    }
}
