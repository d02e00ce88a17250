//! Tests that the spatial index and the caches give the same answers as a full search.

use airhop_model::{Db, Dbm, Duration, RandomVariable};

use super::*;
use crate::Connectivity;
use crate::mobility::{Mobility, Waypoint};
use crate::propagation::{LogDistance, PathLoss};
use crate::testing::{Layout, line, propagation_config};

#[test]
fn a_cached_interference_set_is_always_that_of_a_fresh_search() {
    let mut network = line(60, 15.0);
    let speed = RandomVariable::Uniform(Speed(1.0), Speed(40.0));
    for node in &mut network.nodes[..50] {
        node.mobility = Mobility::Waypoint(Waypoint {
            speed,
            pause: RandomVariable::Fixed(Duration::from_secs(1)),
            ..Default::default()
        });
    }
    let mut topology = network.topology();
    let mut caches = vec![InterferenceCache::default(); 10];
    let mut changes = 0;
    for step in 0..4000 {
        let now = Instant::from(Duration::from_millis(11 * step));
        if step % 1000 == 500 {
            topology.move_node(now, NodeId(55), Vector::flat(step as f64 / 5.0, 300.0), None);
            topology.set_cut(NodeId(0), NodeId(6), step == 500);
        }
        for (node, cache) in (0..).step_by(6).map(NodeId).zip(&mut caches) {
            changes += usize::from(topology.refresh_interference(now, node, Reuse::ByLink, cache));
            assert!(
                NodeId::all(60).filter(|&to| topology.path(now, node, to).is_some()).eq(cache.nodes.iter().copied())
            );
        }
    }
    assert!(changes > 300, "{changes}");
}

#[test]
fn the_index_finds_just_the_nodes_that_a_full_search_finds() {
    let shadowed = LogDistance { exponent: 4.5, shadowing: Db(4.0), ..Default::default() };
    for connectivity in [
        line(0, 0.0).connectivity,
        Connectivity::Propagation(propagation_config(PathLoss::LogDistance(shadowed), &[1.0])),
    ] {
        let mut network = Layout { connectivity, ..line(80, 10.0) };
        let speed = RandomVariable::Uniform(Speed(1.0), Speed(300.0));
        for (index, node) in network.nodes.iter_mut().enumerate() {
            node.mobility = Mobility::Waypoint(Waypoint { speed, ..Default::default() });
            network.tx_powers[index] = Dbm(30.0 + index as f64 / 8.0);
        }
        let mut topology = network.topology();
        let mut found = Vec::new();
        let mut paths = 0;
        for step in 0..3000 {
            let now = Instant::from(Duration::from_millis(17 * u64::from(step)));
            let node = NodeId(step % 80);
            if step % 500 == 0 {
                let speed = (step % 1000 == 0).then_some(Speed(90.0));
                topology.move_node(now, NodeId(step / 500), Vector::flat(-100.0, 500.0), speed);
            }
            topology.signal_paths(now, node, &mut found);
            assert_eq!(found, NodeId::all(80).filter_map(|to| topology.path(now, node, to)).collect::<Vec<_>>());
            paths += found.len();
            topology.in_neighbours(now, node, &mut found);
            let senders = NodeId::all(80).filter(|&from| topology.link_rate(now, from, node).is_some());
            assert!(senders.eq(found.iter().map(|sender| sender.node)));
        }
        assert!(paths > 15_000, "{paths}");
    }
}
