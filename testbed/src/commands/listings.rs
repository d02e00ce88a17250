//! The commands that only show something.

use std::net::Ipv4Addr;

use airhop_engine::Snapshot;
use airhop_metrics::Align::{Left, Right};
use airhop_metrics::{ScheduleStatus, Summary, Table, human_rate};
use airhop_model::NodeId;
use airhop_scenario::Scenario;
use serde_json::{Map, Value, json};

use super::{CommandResult, ENDED, query};
use crate::control::Response;
use crate::network::Network;

pub(super) fn nodes(scenario: &Scenario) -> Response {
    let names: Vec<_> = scenario.nodes().map(|node| scenario.node_name(node)).collect();
    let text = shlex::try_join(names.iter().copied()).unwrap_or_default() + "\n";
    Response { groups: scenario.groups.keys().cloned().collect(), ..Response::new(json!(names), text) }
}

pub(super) async fn net(network: &Network) -> CommandResult {
    let scenario = &network.scenario;
    let mut result = Map::new();
    let mut text = String::new();
    for node in scenario.nodes() {
        let links = query(network, move |engine| engine.links(node)).await?;
        let names: Vec<_> = links.iter().map(|link| scenario.node_name(link.node)).collect();
        text += &format!(
            "{}: {}\n",
            scenario.node_name(node),
            if names.is_empty() { "-".to_owned() } else { names.join(" ") }
        );
        result.insert(scenario.node_name(node).to_owned(), json!(names));
    }
    Ok(Response::new(result.into(), text))
}

/// Each direction has a row, and then each cut.
pub(super) async fn links(network: &Network) -> CommandResult {
    let scenario = &network.scenario;
    let mut result = Vec::new();
    let mut table = Table::new([("from", Left), ("to", Left), ("rate", Right), ("signal", Right)]);
    for node in scenario.nodes() {
        for link in query(network, move |engine| engine.links(node)).await? {
            let [from, to] = [node, link.node].map(|end| scenario.node_name(end));
            let signal = link.power.dbm().0;
            let rate = link.rate.map_or(0, |rate| rate.0);
            table.push([from.to_owned(), to.to_owned(), human_rate(rate as f64), format!("{signal:.1} dBm")]);
            result.push(json!({"from": from, "to": to, "rate_bps": rate, "signal_dbm": signal}));
        }
    }
    for ends in query(network, |engine| engine.cut_links()).await? {
        let [from, to] = ends.map(|end| scenario.node_name(end));
        table.push([from, to, "cut", "-"].map(str::to_owned));
        result.push(json!({"from": from, "to": to, "cut": true}));
    }
    Ok(Response::new(result.into(), table))
}

pub(super) async fn dump(network: &Network) -> CommandResult {
    let (snapshot, _) = network.engine.stats(0).await.ok_or(ENDED)?;
    let mut result = Map::new();
    let mut table = Table::new([
        ("node", Left),
        ("address", Left),
        ("IPv6", Left),
        ("x", Right),
        ("y", Right),
        ("radio", Left),
        ("neighbours", Right),
        ("queued", Right),
    ]);
    for (node, state) in network.scenario.nodes().zip(&snapshot.nodes) {
        let name = network.scenario.node_name(node).to_owned();
        let stats = json!({
            "address": node.address(), "address_v6": node.address_v6(), "position": state.position, "up": state.on,
            "neighbours": state.neighbours, "queued": state.queued,
        });
        result.insert(name.clone(), stats);
        table.push([
            name,
            node.address().to_string(),
            node.address_v6().to_string(),
            format!("{:.0}", state.position.x),
            format!("{:.0}", state.position.y),
            if state.on { "up" } else { "down" }.to_owned(),
            state.neighbours.to_string(),
            state.queued.to_string(),
        ]);
    }
    Ok(Response::new(result.into(), table))
}

pub(super) async fn flows(network: &Network) -> CommandResult {
    let (snapshot, timing) = network.engine.stats(0).await.ok_or(ENDED)?;
    let summary = Summary::new(&network.scenario, &snapshot, Some(&timing), false);
    Ok(Response::new(json!(summary), summary))
}

pub(super) async fn slots(network: &Network) -> CommandResult {
    let scenario = &network.scenario;
    let (snapshot, _) = network.engine.stats(0).await.ok_or(ENDED)?;
    let reserved = scenario.routing.capabilities().slots.then(|| reserved_slots(scenario, &snapshot));
    let status = ScheduleStatus::new(scenario, &snapshot);
    let (result, text) = match (&status, reserved) {
        (None, None) => return Err(format!("{} reserves no slots", scenario.routing.name())),
        (None, Some(reserved)) => reserved,
        (Some(status), None) => (json!([]), status.to_string()),
        (Some(status), Some((result, text))) => (result, format!("{status}\n{text}")),
    };
    Ok(Response { schedule: json!(status), ..Response::new(result, text) })
}

/// The slots of each flow on each link, as JSON and as text.
fn reserved_slots(scenario: &Scenario, snapshot: &Snapshot) -> (Value, String) {
    let mut result = Vec::new();
    let mut table = Table::new([("flow", Left), ("from", Left), ("to", Left), ("slots", Left)]);
    for used in &snapshot.reserved {
        let [from, to] = [used.from, used.to].map(|end| scenario.node_name(end));
        let (flow, is_for_acks) = scenario.flow_of_session(used.flow);
        let flow = scenario.flows[flow.index()].name.clone() + if is_for_acks { " (acks)" } else { "" };
        let slots: Vec<_> = used.slots.iter().collect();
        let listed = slots.iter().map(usize::to_string).collect::<Vec<_>>().join(" ");
        table.push([flow.clone(), from.to_owned(), to.to_owned(), listed]);
        result.push(json!({"flow": flow, "from": from, "to": to, "slots": slots}));
    }
    let text = if result.is_empty() { "no slot is reserved\n".to_owned() } else { table.to_string() };
    (result.into(), text)
}

/// One line of the `routes` listing.
struct RouteRow {
    destination: Ipv4Addr,
    next_hop: Ipv4Addr,
    /// Unknown for a route in the kernel's table.
    hops: Option<u8>,
}

pub(super) async fn routes(network: &Network, node: NodeId) -> CommandResult {
    let scenario = &network.scenario;
    let routes = if scenario.routing.capabilities().kernel_forwarding {
        kernel_routes(network, node)?
    } else {
        let routes = query(network, move |engine| engine.routes(node)).await?;
        routes
            .iter()
            .map(|route| RouteRow { destination: route.destination, next_hop: route.next_hop, hops: Some(route.hops) })
            .collect()
    };
    let name = |address| {
        NodeId::from_address(address, scenario.node_count())
            .map_or(address.to_string(), |node| scenario.node_name(node).to_owned())
    };
    let mut table = Table::new([("to", Left), ("next hop", Left), ("hops", Right)]);
    let mut result = Vec::<Value>::new();
    for RouteRow { destination, next_hop, hops } in routes {
        table.push([name(destination), name(next_hop), hops.map_or("-".to_owned(), |hops| hops.to_string())]);
        result.push(json!({"to": name(destination), "next_hop": name(next_hop), "hops": hops}));
    }
    let text =
        if result.is_empty() { format!("{} has no routes\n", scenario.node_name(node)) } else { table.to_string() };
    Ok(Response::new(result.into(), text))
}

/// What a daemon has installed for single IPv4 addresses.
fn kernel_routes(network: &Network, node: NodeId) -> Result<Vec<RouteRow>, String> {
    let table = network.namespaces.in_node(node, || std::fs::read_to_string("/proc/thread-self/net/route"));
    let address = |hex: &str| u32::from_str_radix(hex, 16).ok().map(|bits| Ipv4Addr::from(bits.to_ne_bytes()));
    let route = |line: &str| match line.split_whitespace().collect::<Vec<_>>()[..] {
        ["air0", destination, gateway, _, _, _, _, "FFFFFFFF", ..] => {
            let destination = address(destination).filter(|address| !address.is_broadcast())?;
            let next_hop = address(gateway).filter(|gateway| !gateway.is_unspecified()).unwrap_or(destination);
            Some(RouteRow { destination, next_hop, hops: None })
        }
        _ => None,
    };
    Ok(table.map_err(|error| format!("cannot read the kernel's routes: {error}"))?.lines().filter_map(route).collect())
}
