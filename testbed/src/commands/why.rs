//! `why A B`: what keeps two nodes apart, or where their packets are lost.

use airhop_engine::{Engine, PartitionCause, RouteTrace, SlotShortage};
use airhop_model::{DropReason, Duration, Instant, NodeId};
use airhop_scenario::Scenario;
use serde_json::json;

use super::{CommandResult, query};
use crate::control::Response;
use crate::network::Network;

/// Only losses within this time before now are reported.
const LOSS_WINDOW: Duration = Duration::from_secs(10);

pub(super) async fn why(network: &Network, [a, b]: [NodeId; 2]) -> CommandResult {
    let scenario = network.scenario.clone();
    let Explanation { cause, cause_back, text } =
        query(network, move |engine| explain(engine, &scenario, a, b)).await?;
    Ok(Response::new(json!({"cause": cause, "cause_back": cause_back}), text + "\n"))
}

struct Explanation {
    cause: &'static str,
    /// What the links and the routes say of the way back, if airhop can see the routes.
    cause_back: Option<&'static str>,
    text: String,
}

/// The most frequent cause of recent losses in one direction.
struct MainLoss {
    node: NodeId,
    reason: DropReason,
    /// The packets that were lost at this node for this reason.
    count: usize,
    /// The packets that were lost anywhere.
    total: usize,
}

fn main_loss(engine: &Engine, from: NodeId, to: NodeId) -> Option<MainLoss> {
    let since = Instant::from(engine.now().elapsed() - LOSS_WINDOW);
    let between = engine.losses_since(since).filter(|loss| loss.origin == from && loss.destination == to.address());
    let mut losses: Vec<_> = between.map(|loss| (loss.node, loss.reason)).collect();
    losses.sort_by_key(|&(node, reason)| (node, reason.name()));
    let largest = losses.chunk_by(PartialEq::eq).max_by_key(|same| same.len())?;
    let (node, reason) = largest[0];
    Some(MainLoss { node, reason, count: largest.len(), total: losses.len() })
}

fn explain(engine: &mut Engine, scenario: &Scenario, a: NodeId, b: NodeId) -> Explanation {
    let name = |node| scenario.node_name(node);
    let from = name(a);
    let to = name(b);
    if let Some(obstacle) = engine.partition_cause(a, b) {
        let (cause, words) = match obstacle {
            PartitionCause::NodeDown(node) if node == a || node == b => {
                ("node_down", format!("{} is down", name(node)))
            }
            PartitionCause::NodeDown(node) => {
                ("node_down", format!("{} is down, and there is no way round it", name(node)))
            }
            PartitionCause::LinkCut(x, y) => (
                "link_cut",
                format!("the link between {} and {} is cut, and there is no way round it", name(x), name(y)),
            ),
            PartitionCause::OneWayLink(x, y) => {
                ("one_way", format!("{} hears {}, but is not heard in return", name(y), name(x)))
            }
            PartitionCause::OutOfRange { from: x, to: y, metres } => (
                "out_of_range",
                format!(
                    "no link joins their parts of the network. The nearest two are {} and {}, {metres:.0} m apart",
                    name(x),
                    name(y)
                ),
            ),
        };
        return Explanation { cause, cause_back: Some(cause), text: format!("{from} cannot reach {to}: {words}.") };
    }
    let there = engine.trace_route(a, b);
    let back = engine.trace_route(b, a);
    let (cause, mut way) = describe_route(scenario, &there, a, b);
    let (cause_back, way_back) = describe_route(scenario, &back, b, a);
    match (&there, &back) {
        (RouteTrace::Complete(there), RouteTrace::Complete(back)) if there.iter().eq(back.iter().rev()) => {
            way += " The way back is the same.";
        }
        (_, RouteTrace::Complete(_)) => way += &format!(" On the way back, {way_back}"),
        _ if cause_back != "none" && (cause, cause_back) != ("no_route", "no_route") => {
            way += &format!(" On the way back, {way_back}");
        }
        _ => {}
    }
    let (cause, way) = match engine.slot_shortage(a, b) {
        None => (cause, way),
        Some(SlotShortage::NoAnnouncementSlot(node)) => (
            "no_announcement_slot",
            format!(
                "Links join {from} and {to}, but {} has no announcement slot, and cannot send without one.",
                name(node)
            ),
        ),
        Some(SlotShortage::NoDataSlot { node, waiting }) => {
            let packets = if waiting == 1 { "packet waits" } else { "packets wait" };
            ("no_data_slot", format!("{way} {waiting} {packets} at {}, which holds no data slot.", name(node)))
        }
    };
    let losses = [(a, b), (b, a)].into_iter().filter_map(|(from, to)| Some((from, to, main_loss(engine, from, to)?)));
    let (cause, text) = match losses.rev().max_by_key(|(_, _, loss)| loss.total) {
        None => (cause, format!("{way} No packet between them was lost in the last {LOSS_WINDOW}.")),
        Some((from, to, MainLoss { node, reason, count, total })) => {
            let lost =
                format!("{total} packet{} from {} to {}", if total == 1 { "" } else { "s" }, name(from), name(to));
            let share = if count == total { String::new() } else { format!(", {count} of them") };
            (
                reason.name(),
                format!("{way} The network lately lost {lost}{share} at {}: {}.", name(node), reason.meaning()),
            )
        }
    };
    let is_known = cause_back != "none" || matches!(back, RouteTrace::Complete(_));
    Explanation { cause, cause_back: is_known.then_some(cause_back), text }
}

/// What the routing tables say of the way from `a` to `b`, which links join.
fn describe_route(scenario: &Scenario, trace: &RouteTrace, a: NodeId, b: NodeId) -> (&'static str, String) {
    let name = |node| scenario.node_name(node);
    let from = name(a);
    let to = name(b);
    let protocol = scenario.routing.name();
    match *trace {
        RouteTrace::Complete(ref path) => {
            let names: Vec<_> = path.iter().copied().map(name).collect();
            ("none", format!("{from} reaches {to} by {}.", names.join(" > ")))
        }
        _ if scenario.routing.capabilities().kernel_forwarding => {
            ("none", format!("Links join {from} and {to}; `routes` shows what the daemons make of them."))
        }
        _ if scenario.routing.capabilities().routes_in_packets => {
            ("none", format!("Links join {from} and {to}. Under {protocol}, no table shows the way that packets take."))
        }
        RouteTrace::NoRoute(node) => {
            let yet = if scenario.routing.capabilities().proactive {
                "it needs some seconds to learn of a change"
            } else {
                "it looks for one when there is traffic"
            };
            (
                "no_route",
                format!(
                    "{} has no route to {to} in its {protocol} table, although links join {from} and {to}: {yet}.",
                    name(node)
                ),
            )
        }
        RouteTrace::StaleNextHop(node, next) => (
            "stale_route",
            format!("{} still sends to {to} through {}, which it no longer reaches.", name(node), name(next)),
        ),
        RouteTrace::Loop(node) => ("loop", format!("{} closes a loop in the routes from {from} to {to}.", name(node))),
    }
}
