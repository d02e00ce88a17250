//! The essential connected dominating set (E-CDS, RFC 6621, appendix A), to which each node elects itself or not.

use std::net::Ipv4Addr;

use rustc_hash::{FxHashMap, FxHashSet};

/// A router's priority and its address, which breaks ties (RtrPri).
pub(super) type Rank = (u8, Ipv4Addr);

/// Whether a node must relay. It need not if nodes of higher rank join its highest neighbour to all its others.
///
/// `neighbours` has each symmetric neighbour with those that it has itself, apart from the node.
pub(super) fn is_relay(own: Rank, neighbours: &[(Rank, &[Rank])]) -> bool {
    let Some(&(highest, _)) = neighbours.iter().max_by_key(|(rank, _)| rank).filter(|_| neighbours.len() > 1) else {
        return false;
    };
    // A neighbour's own word on its priority counts, and not what others have heard of it.
    let mut ranks = FxHashMap::default();
    let mut links = FxHashMap::<Ipv4Addr, Vec<Ipv4Addr>>::default();
    for &(rank @ (_, near), others) in neighbours {
        ranks.insert(near, rank);
        for &other @ (_, far) in others {
            ranks.entry(far).or_insert(other);
            links.entry(near).or_default().push(far);
            links.entry(far).or_default().push(near);
        }
    }
    if highest < own {
        return true;
    }
    let mut visited = FxHashSet::from_iter([highest.1]);
    let mut queue = vec![highest.1];
    while let Some(node) = queue.pop() {
        for &next in links.get(&node).into_iter().flatten() {
            if visited.insert(next) && ranks[&next] > own {
                queue.push(next);
            }
        }
    }
    neighbours.iter().any(|((_, address), _)| !visited.contains(address))
}

#[cfg(test)]
mod tests {
    use airhop_model::{NodeId, Purpose, RandomStream};
    use pathfinding::directed::bfs::bfs_reach;

    use super::*;

    #[test]
    fn the_relays_carry_a_packet_from_any_node_to_all_that_it_is_connected_to() {
        let mut random = RandomStream::new(1, Purpose::Placement, "ecds");
        let mut counts = [0, 0];
        for _ in 0..200 {
            let range = random.between(0.15, 0.6);
            let places: Vec<_> = (0..30).map(|_| [random.unit(), random.unit()]).collect();
            let is_near = |a: usize, b: usize| (places[a][0] - places[b][0]).hypot(places[a][1] - places[b][1]) < range;
            let peers = |a: usize| (0..30).filter(move |&b| b != a && is_near(a, b));
            let rank = |a: usize| (peers(a).count() as u8, NodeId(a as u32).address());
            let elects_itself = |a: usize| {
                let lists: Vec<Vec<_>> = peers(a).map(|b| peers(b).filter(|&c| c != a).map(rank).collect()).collect();
                is_relay(rank(a), &Vec::from_iter(peers(a).map(rank).zip(lists.iter().map(Vec::as_slice))))
            };
            let relays: Vec<_> = (0..30).map(elects_itself).collect();
            for source in 0..30 {
                let by_relays =
                    bfs_reach(source, |&a| peers(a).filter(|_| a == source || relays[a]).collect::<Vec<_>>());
                assert_eq!(by_relays.count(), bfs_reach(source, |&a| peers(a)).count());
                counts[usize::from(relays[source])] += 1;
            }
        }
        assert!(counts[0] > counts[1], "most nodes need not relay: {counts:?}");
    }
}
