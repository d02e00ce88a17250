//! The graph of a network, and warnings about flows that cannot work. Both take too long to compute on every load.

use airhop_model::{BitRate, Duration, Instant, NodeId, Quantity};
use airhop_radio::{MacConfig, Topology};
use airhop_routing::HopLimit;
use pathfinding::directed::bfs::bfs_reach;
use pathfinding::directed::dijkstra::dijkstra_reach;

use crate::diagnostic::{Diagnostic, KeyPath, Severity};
use crate::{Command, Flow, Multicast, Scenario, Traffic};

/// Roughly how many links may be visited for one answer.
const LINK_BUDGET: usize = 20_000_000;
const MAX_SAMPLES: usize = 200;
/// How long a run without a duration is followed.
const DEFAULT_HORIZON: Duration = Duration::from_secs(600);

/// The graph of a network's bidirectional links at the start of the run.
pub struct NetworkGraph {
    /// Each node's neighbours, by node index.
    pub neighbours: Vec<Vec<NodeId>>,
    /// The connected components, largest first.
    pub partitions: Vec<Vec<NodeId>>,
    /// The length in hops of the longest shortest path.
    pub diameter: u32,
    /// Whether the diameter is exact. In a network too large to try every pair, it is a lower bound.
    pub is_exact: bool,
}

impl NetworkGraph {
    /// Returns `None` if there are too many links.
    fn new(topology: &mut Topology, now: Instant) -> Option<Self> {
        let count = topology.nodes().count();
        let mut hearers = Vec::new();
        let mut links = 0;
        let mut neighbours = Vec::new();
        for node in NodeId::all(count) {
            topology.neighbours(now, node, &mut hearers);
            links += hearers.len();
            let others = hearers.iter().map(|hearer| hearer.node);
            neighbours.push(others.filter(|&other| topology.link_rate(now, other, node).is_some()).collect());
            if links > LINK_BUDGET / 4 {
                return None;
            }
        }
        let mut graph =
            Self { neighbours, partitions: Vec::new(), diameter: 0, is_exact: count * links <= 10 * LINK_BUDGET };
        let mut is_reached = vec![false; count];
        for node in NodeId::all(count) {
            if !is_reached[node.index()] {
                let members: Vec<_> = bfs_reach(node, |node| graph.neighbours[node.index()].iter().copied()).collect();
                for member in &members {
                    is_reached[member.index()] = true;
                }
                graph.partitions.push(members);
            }
        }
        graph.partitions.sort_by_key(|nodes| std::cmp::Reverse(nodes.len()));
        Some(graph)
    }

    /// Returns the nodes that `start` reaches, nearest first, each with its distance in hops.
    fn distances(&self, start: NodeId) -> Vec<(NodeId, u32)> {
        let links = |node: &NodeId| self.neighbours[node.index()].iter().map(|&other| (other, 1));
        dijkstra_reach(&start, links).map(|reached| (reached.node, reached.total_cost)).collect()
    }

    /// No node is farther from another than its distance to a third plus that one's eccentricity. So each search bounds
    /// every node's eccentricity, and a node whose bound is no more than the diameter so far needs no search of its own.
    fn with_diameter(mut self) -> Self {
        let mut bounds = vec![u32::MAX; self.neighbours.len()];
        for members in &self.partitions {
            // The last member is the farthest from the first, so it gives a good lower bound.
            let others = if self.is_exact { &members[..] } else { &[] };
            for &start in members.last().into_iter().chain(others) {
                if bounds[start.index()] <= self.diameter {
                    continue;
                }
                let distances = self.distances(start);
                let eccentricity = distances.last().map_or(0, |&(_, hops)| hops);
                for (node, hops) in distances {
                    bounds[node.index()] = bounds[node.index()].min(hops + eccentricity);
                }
                self.diameter = self.diameter.max(eccentricity);
            }
        }
        self
    }
}

impl Scenario {
    /// Computes the network's graph at time zero. Returns `None` if it has too many links.
    pub fn graph(&self) -> Option<NetworkGraph> {
        NetworkGraph::new(&mut self.topology(), Instant::ZERO).map(NetworkGraph::with_diameter)
    }

    /// Returns rendered warnings about flows that exceed the fastest link, never have a path, or have none that is
    /// short enough.
    pub fn flow_warnings(&self) -> Vec<String> {
        let warning = |flow: &Flow, message: String| {
            let own = flow.group.as_deref().unwrap_or(flow.stream_name());
            let key = own.strip_suffix("_back").filter(|_| !self.spec.flows.contains_key(own)).unwrap_or(own);
            Diagnostic {
                severity: Severity::Warning,
                path: KeyPath::top("flows").join(key),
                at_key: true,
                ..Diagnostic::new(message)
            }
        };
        let frequency_plan =
            if let MacConfig::Tdma(config) = &self.first_channel().mac { config.frequency_plan.as_ref() } else { None };
        let fastest = frequency_plan
            .map_or(self.first_channel().phy.connectivity.rates().pop(), |frequency_plan| frequency_plan.rates().max());
        let mut diagnostics = Vec::new();
        for flow in &self.flows {
            let sent = match flow.traffic {
                Traffic::Cbr(stream) | Traffic::Poisson(stream) => stream.rate,
                Traffic::Voice(voice) => BitRate((8.0 * voice.size.base() / voice.interval.base()) as u64),
                _ => continue,
            };
            if let Some(fastest) = fastest.filter(|&fastest| sent > fastest) {
                diagnostics
                    .push(warning(flow, format!("{} sends {sent}, and the fastest link carries {fastest}", flow.name)));
            }
        }
        let (unreachable, when) = self.unreachable_flows();
        for flow in unreachable {
            let [from, to] = [flow.from, flow.to].map(|node| self.node_name(node));
            diagnostics.push(warning(
                flow,
                format!("no path joins {from} and {to}{when}, so {} can deliver nothing", flow.name),
            ));
        }
        let mut topology = self.topology();
        for flow in self.flows.iter().filter(|flow| self.multicast == Multicast::Neighbours && flow.multicast.is_some())
        {
            if topology.link_rate(Instant::ZERO, flow.from, flow.to).is_none() {
                let [from, to] = [flow.from, flow.to].map(|node| self.node_name(node));
                let mut diagnostic =
                    warning(flow, format!("{to} is no neighbour of {from} at the start, and nobody relays multicast"));
                diagnostic.hint("add `multicast: smf`");
                diagnostics.push(diagnostic);
            }
        }
        for (flow, hops, limit) in self.overlong_flows() {
            let [from, to] = [flow.from, flow.to].map(|node| self.node_name(node));
            let protocol = self.routing.name();
            let mut diagnostic = warning(
                flow,
                format!(
                    "{from} and {to} are {hops} hops apart, and {protocol} finds {} a path of at most {}",
                    flow.name, limit.hops
                ),
            );
            diagnostic.hint = limit.key.map(|key| format!("raise routing.{protocol}.{key}"));
            diagnostics.push(diagnostic);
        }
        diagnostics.dedup_by(|later, earlier| later.path == earlier.path);
        self.origin.render(&diagnostics)
    }

    /// Returns the flows whose shortest path is longer than the protocol allows, with its hops and that limit. Only a
    /// network in which nothing moves is checked.
    fn overlong_flows(&self) -> Vec<(&Flow, u32, HopLimit)> {
        let limit_of = |flow: &Flow| {
            let limit = self.routing.hop_limit(flow.qos.is_some()).filter(|_| flow.multicast.is_none());
            limit.filter(|limit| (limit.hops as usize) < self.node_count() - 1)
        };
        let has_moves = self.events.iter().any(|event| matches!(event.command, Command::Move { .. }));
        if has_moves
            || self.first_channel().phy.is_changing(&self.network)
            || self.flows.iter().all(|flow| limit_of(flow).is_none())
        {
            return Vec::new();
        }
        let Some(graph) = NetworkGraph::new(&mut self.topology(), Instant::ZERO) else { return Vec::new() };
        let links: usize = graph.neighbours.iter().map(Vec::len).sum();
        let overlong = |flow| {
            let limit = limit_of(flow)?;
            let (_, hops) = graph.distances(flow.from).into_iter().find(|&(node, _)| node == flow.to)?;
            (hops > limit.hops).then_some((flow, hops, limit))
        };
        self.flows.iter().take(LINK_BUDGET / links.max(1)).filter_map(overlong).collect()
    }

    /// Returns the flows that never have a path, and a phrase that says at which times that was checked. Events that
    /// switch nodes off or cut links are ignored.
    fn unreachable_flows(&self) -> (Vec<&Flow>, String) {
        let mut moves: Vec<_> =
            self.events.iter().filter(|event| matches!(event.command, Command::Move { .. })).collect();
        moves.sort_by_key(|event| std::cmp::Reverse(event.time));
        let is_changing = self.first_channel().phy.is_changing(&self.network) || !moves.is_empty();
        let mut topology = self.topology();
        let mut unreachable: Vec<_> = self.flows.iter().collect();
        let span = self.duration.unwrap_or(DEFAULT_HORIZON);
        let mut sample_count = 1;
        let mut sample = 0;
        while sample < sample_count && !unreachable.is_empty() {
            let now = Instant::from(span / (sample_count as u64 - 1).max(1) * sample as u64);
            while let Some(event) = moves.pop_if(|event| event.time <= now) {
                if let Command::Move { node, to, speed } = event.command {
                    topology.move_node(event.time, node, to, speed);
                }
            }
            let Some(graph) = NetworkGraph::new(&mut topology, now) else { return (Vec::new(), String::new()) };
            let mut partition_of = vec![0; self.node_count()];
            for (partition, nodes) in graph.partitions.iter().enumerate() {
                for node in nodes {
                    partition_of[node.index()] = partition;
                }
            }
            // One hop needs no way back.
            unreachable.retain(|flow| {
                partition_of[flow.from.index()] != partition_of[flow.to.index()]
                    && topology.link_rate(now, flow.from, flow.to).is_none()
            });
            if sample == 0 && is_changing {
                sample_count = (LINK_BUDGET
                    / graph.neighbours.iter().map(|neighbours| neighbours.len() + 10).sum::<usize>())
                .clamp(2, MAX_SAMPLES);
            }
            sample += 1;
        }
        (unreachable, if is_changing { format!(" at any of {sample_count} moments in {span}") } else { String::new() })
    }
}
