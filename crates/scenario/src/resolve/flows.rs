//! `flows`: from each entry to its flows, with their ends and times drawn.
//!
//! Each draw has a stream of its own, by the entry's name and the call's number. So more calls, or another demand,
//! leave the first calls where and when they were.

use std::collections::HashSet;
use std::net::Ipv4Addr;

use airhop_model::{Duration, FlowId, Instant, NodeId, Purpose, RandomStream, RandomVariable};
use airhop_radio::NodeConfig;

use super::{Context, check_name, multicast, qos, traffic};
use crate::diagnostic::KeyPath;
use crate::spec::{EndpointSpec, FlowSpec, Spec};
use crate::{Flow, Multicast};

const MAX_FLOWS: usize = 100_000;

/// What a call's random stream is used for. The discriminants seed the streams, so the order is fixed.
enum StreamPurpose {
    Ends,
    Start,
    Length,
    Demand,
}

pub(super) fn flows(spec: &mut Spec, nodes: &[NodeConfig], context: &mut Context) -> Vec<Flow> {
    let mut flows = Vec::new();
    let mut names = HashSet::new();
    let mut calls = 0;
    for (name, entry) in &mut spec.flows {
        let path = KeyPath::top("flows").join(name);
        check_name(name, path.clone(), context.diagnostics);
        qos::check(entry, &path, context.diagnostics);
        if spec.routing.capabilities().kernel_forwarding && entry.matching.is_none() {
            let message = "under `routing: external` the kernels forward, so a flow can only `match` real traffic";
            context.diagnostics.error(path.clone(), message).at_key();
        }
        let multicast_group = multicast::group_of(entry, context);
        if multicast_group.is_some() {
            let is_carried = !spec.routing.capabilities().kernel_forwarding || spec.multicast != Multicast::Neighbours;
            multicast::check_flow(entry, is_carried, &path, context.diagnostics);
        }
        let ends = ends(entry, multicast_group.is_some(), &path, context);
        let is_valid =
            traffic::check(entry, spec.mtu.0, &path, context.diagnostics) & check_times(entry, &path, context);
        let Some(ends) = ends.filter(|_| is_valid) else { continue };
        let first = flows.len();
        expand(
            name,
            entry,
            &ends,
            RandomStream::new(spec.seed, Purpose::Calls, name),
            ExpandContext { end: context.end, mtu: spec.mtu.0, first_call: calls, multicast_group, nodes },
            &mut flows,
        );
        calls = flows.last().and_then(|flow| flow.call).map_or(calls, |call| call + 1);
        if flows.len() > MAX_FLOWS {
            context.diagnostics.error(path, format!("a scenario has at most {MAX_FLOWS} flows")).at_key();
            break;
        }
        if let Some(duplicate) = flows[first..].iter().find(|flow| !names.insert(flow.name.clone())) {
            let diagnostic =
                context.diagnostics.error(path.clone(), format!("two flows are named \"{}\"", duplicate.name));
            diagnostic.at_key().hint(
                "many calls add 0, 1, ... to their name, the way back adds _back, and a member adds _ and its own name",
            );
        }
        let too_late = flows[first..].iter().filter(|flow| flow.start >= flow.stop).count();
        if too_late > 0 && Instant::from(Duration::from_secs_f64(entry.start.min())) < context.end {
            let message =
                format!("{too_late} of this entry's flows would start after their stop, or the end of the run");
            context.diagnostics.warn(path, message).at_key();
        }
    }
    flows
}

fn candidates(end: &EndpointSpec, path: KeyPath, context: &mut Context) -> Option<Vec<NodeId>> {
    let lists: Vec<_> = match end {
        EndpointSpec::One(name) => vec![context.nodes(name, path.clone())],
        EndpointSpec::AnyOf(names) => {
            names.iter().enumerate().map(|(index, name)| context.nodes(name, path.join(index))).collect()
        }
    };
    let mut nodes = lists.into_iter().collect::<Option<Vec<_>>>()?.concat();
    nodes.sort_unstable();
    nodes.dedup();
    if nodes.is_empty() {
        context.diagnostics.error(path, "this names no node");
    }
    Some(nodes).filter(|nodes| !nodes.is_empty())
}

/// The nodes that may send, and those that may receive.
fn ends(entry: &FlowSpec, is_multicast: bool, path: &KeyPath, context: &mut Context) -> Option<[Vec<NodeId>; 2]> {
    let from = candidates(&entry.from, path.join("from"), context);
    let to = match (&entry.members, is_multicast) {
        (None, false) => candidates(&entry.to, path.join("to"), context),
        (Some(members), true) => candidates(members, path.join("members"), context),
        (None, true) => {
            let message = "a flow to a multicast address needs \"members\", at which it is measured";
            context.diagnostics.error(path.join("to"), message).hint("such as members: [alice, bob]");
            None
        }
        (Some(_), false) => {
            let message = "only a flow to an IPv4 multicast address has members";
            context.diagnostics.error(path.join("to"), message).hint("such as 239.1.1.1");
            None
        }
    };
    let from = from?;
    let to = to?;
    if from.len() == 1 && from == to {
        context.diagnostics.error(path.join("to"), "a flow needs two different nodes");
        return None;
    }
    Some([from, to])
}

pub(super) fn is_group(entry: &FlowSpec) -> bool {
    entry.count.is_some() || entry.arrivals.is_some() || entry.every.is_some()
}

pub(super) fn makes_calls(entry: &FlowSpec) -> bool {
    is_group(entry) || entry.voice.is_some() || entry.qos.is_some()
}

fn check_times(entry: &FlowSpec, path: &KeyPath, context: &mut Context) -> bool {
    let earliest = Duration::from_secs_f64(entry.start.min());
    context.warn_if_after_end(earliest, path.join("start"));
    let (key, message) = if entry.stop.is_some_and(|stop| stop <= earliest) {
        ("stop", format!("the flow must stop after its start, at {earliest}"))
    } else if entry.length.is_some_and(|length| length.mean() == 0.0) {
        ("length", "the length must be more than 0s".to_owned())
    } else if entry.arrivals.is_some() && entry.every.is_some() {
        ("every", "calls come by just one of \"arrivals\" and \"every\"".to_owned())
    } else if is_group(entry) && entry.count.is_none() && entry.stop.is_none() && context.end == Instant::NEVER {
        let key = if entry.every.is_some() { "every" } else { "arrivals" };
        (key, "these calls never stop coming: give a \"count\", a \"stop\" or a \"duration\"".to_owned())
    } else {
        return true;
    };
    context.diagnostics.error(path.join(key), message);
    false
}

/// What expanding an entry needs to know about the rest of the scenario.
struct ExpandContext<'a> {
    /// The end of the run.
    end: Instant,
    mtu: u32,
    /// The number of the entry's first call.
    first_call: u32,
    /// With one, the entry's receivers are the members of this group.
    multicast_group: Option<Ipv4Addr>,
    nodes: &'a [NodeConfig],
}

/// Adds an entry's flows, but stops soon after there are too many.
fn expand(
    name: &str,
    entry: &FlowSpec,
    [senders, receivers]: &[Vec<NodeId>; 2],
    random: RandomStream,
    ExpandContext { end, mtu, first_call, multicast_group, nodes }: ExpandContext,
    flows: &mut Vec<Flow>,
) {
    let stream = |index: u32, purpose: StreamPurpose| random.substream(&[index.into(), purpose as u64]);
    let last = entry.stop.map_or(Instant::NEVER, Instant::from).min(end);
    let gap =
        entry.every.or(entry.arrivals.map(|rate| RandomVariable::Exponential(Duration::from_secs_f64(1.0 / rate.0))));
    let mut start = Instant::from(entry.start.sample(&mut random.clone()));
    for index in 0..entry.count.unwrap_or(if gap.is_some() { u32::MAX } else { 1 }) {
        let start_random = &mut stream(index, StreamPurpose::Start);
        start = match gap {
            None => entry.start.sample(start_random).into(),
            Some(_) if index == 0 && entry.every.is_some() => start,
            Some(gap) => start + gap.sample(start_random),
        };
        if (entry.count.is_none() && gap.is_some() && start >= last) || flows.len() > MAX_FLOWS {
            return;
        }
        let Some(traffic) = traffic::draw(entry, &mut stream(index, StreamPurpose::Demand)) else { return };
        let endpoint_random = &mut stream(index, StreamPurpose::Ends);
        let [from, to] = loop {
            let pair = [senders, receivers].map(|nodes| nodes[endpoint_random.below(nodes.len() as u64) as usize]);
            if pair[0] != pair[1] {
                break pair;
            }
        };
        let flow = Flow {
            name: if is_group(entry) { format!("{name}{index}") } else { name.to_owned() },
            from,
            to,
            multicast: None,
            qos: entry.qos.map(|spec| qos::resolve(spec, &traffic, mtu)),
            traffic,
            dscp: entry.dscp,
            start,
            stop: entry
                .length
                .map_or(last, |length| last.min(start + length.sample(&mut stream(index, StreamPurpose::Length)))),
            group: is_group(entry).then(|| name.to_owned()),
            call: makes_calls(entry).then_some(first_call + index),
        };
        if let Some(group) = multicast_group {
            let first_flow = FlowId(flows.len() as u32);
            flows.extend(multicast::member_flows(&flow, group, receivers, nodes, first_flow));
            continue;
        }
        let is_two_way = entry.voice.is_some_and(|voice| voice.both_ways);
        let back = is_two_way.then(|| Flow { name: format!("{}_back", flow.name), from: to, to: from, ..flow.clone() });
        flows.extend([flow].into_iter().chain(back));
    }
}
