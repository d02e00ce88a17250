//! Checks `multicast`, and makes a flow for each member of a multicast flow.

use std::net::Ipv4Addr;

use airhop_model::{Duration, FlowId, NodeId};
use airhop_radio::NodeConfig;

use super::Context;
use crate::diagnostic::{Diagnostics, KeyPath};
use crate::spec::{EndpointSpec, FlowSpec};
use crate::{Flow, Membership, Multicast, Transport};

pub(super) fn check(multicast: Multicast, diagnostics: &mut Diagnostics) {
    let Multicast::Smf(smf) = multicast else { return };
    let path = KeyPath::top("multicast").join("smf");
    if !(Duration::from_millis(50)..=Duration::from_secs(1200)).contains(&smf.hello_interval) {
        diagnostics.error(path.join("hello_interval"), "the interval must be from 50ms to 1200s");
    }
    if smf.jitter.is_some_and(|jitter| jitter > Duration::from_secs(1)) {
        diagnostics
            .error(path.join("jitter"), "the jitter must be 1s or less")
            .hint("a time without a unit is in seconds");
    }
}

/// The group that a flow is sent to, if its `to` is a multicast address that is no node's name.
pub(super) fn group_of(entry: &FlowSpec, context: &Context) -> Option<Ipv4Addr> {
    let EndpointSpec::One(name) = &entry.to else { return None };
    name.parse().ok().filter(|address: &Ipv4Addr| address.is_multicast() && !context.names.contains(name))
}

/// Refuses what a flow to a group cannot have. `is_carried` says whether airhop sees multicast packets as data.
pub(super) fn check_flow(entry: &FlowSpec, is_carried: bool, path: &KeyPath, diagnostics: &mut Diagnostics) {
    let is_real = entry.matching.is_some();
    let refusals = [
        ("tcp", entry.tcp.is_some(), "TCP cannot be sent to a multicast address"),
        (
            "match",
            entry.matching.as_ref().is_some_and(|rule| rule.protocol == Some(Transport::Tcp)),
            "TCP cannot be sent to a multicast address",
        ),
        ("qos", entry.qos.is_some(), "no protocol reserves for a multicast flow"),
        ("voice", entry.voice.is_some_and(|voice| voice.both_ways), "a call to a multicast address goes one way"),
        ("match", is_real && super::flows::is_group(entry), "real multicast traffic cannot be split into many flows"),
        ("to", !is_carried, "under `routing: external`, a multicast flow needs `multicast: smf`"),
    ];
    for (key, _, message) in refusals.into_iter().filter(|&(_, applies, _)| applies) {
        diagnostics.error(path.join(key), message).at_key();
    }
}

/// The flows that stand for `flow` at each of the members but its sender. The first of them is to have the id `first_flow`.
pub(super) fn member_flows<'a>(
    flow: &'a Flow,
    group: Ipv4Addr,
    members: &'a [NodeId],
    nodes: &'a [NodeConfig],
    first_flow: FlowId,
) -> impl Iterator<Item = Flow> + 'a {
    members.iter().filter(|&&member| member != flow.from).map(move |&member| Flow {
        name: format!("{}_{}", flow.name, nodes[member.index()].name),
        to: member,
        multicast: Some(Membership { name: flow.name.clone(), group, first_flow }),
        ..flow.clone()
    })
}
