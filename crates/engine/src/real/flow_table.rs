//! The flow table: which `match` flow a real packet belongs to.

use std::net::Ipv4Addr;
use std::ops::Range;

use airhop_model::{Duration, FlowId, Instant, NodeId};
use airhop_scenario::{DEFAULT_IDLE_TIMEOUT, Match, Ports, Scenario, Traffic, Transport};
use etherparse::IpNumber;
use rustc_hash::FxHashMap;

use crate::stats::RtpSource;

/// What tells one stream between two nodes from another.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct StreamId {
    pub(super) protocol: IpNumber,
    pub(super) source_port: Option<u16>,
    pub(super) port: Option<u16>,
}

/// What the table is told of a packet.
pub(super) struct Lookup {
    pub(super) from: NodeId,
    pub(super) to: Ipv4Addr,
    pub(super) stream: StreamId,
    /// With `None`, any DSCP fits.
    pub(super) dscp: Option<u8>,
    pub(super) rtp: Option<RtpSource>,
}

/// What the table says of a packet.
#[derive(Default)]
pub(super) struct Verdict {
    pub(super) flow: Option<FlowId>,
    /// The DSCP by which the network is to treat the flow.
    pub(super) mark: Option<u8>,
    /// If it has no flow: the first flow of an entry that it fits, all of whose flows are taken by other streams.
    pub(super) turned_away_by: Option<FlowId>,
}

/// The flows that one entry of the scenario has between two nodes.
struct Rule {
    filter: Match,
    mark: Option<u8>,
    /// The entry's name, if it makes many flows. Each of those takes one stream at a time.
    group: Option<String>,
    /// How long a stream may be silent before its flow is free for another.
    idle_timeout: Duration,
    members: Vec<Member>,
}

struct Member {
    flow: FlowId,
    active: Range<Instant>,
    stream: Option<Stream>,
}

/// The stream that a flow of a group has been given.
#[derive(Clone, Copy)]
struct Stream {
    id: StreamId,
    ssrc: Option<u32>,
    last_packet: Instant,
}

/// The rules by sender and destination, in the order of the file.
pub(super) struct FlowTable(FxHashMap<(NodeId, Ipv4Addr), Vec<Rule>>);

impl Lookup {
    fn is_rtcp(&self) -> bool {
        self.rtp.is_some_and(|source| source.is_rtcp)
    }
}

impl Stream {
    /// RTP is known by its SSRC and its destination port, even if its source port changes. RTCP has a port of its own.
    fn has(&self, lookup: &Lookup) -> bool {
        let has_same_ssrc = lookup.rtp.is_some_and(|source| Some(source.ssrc) == self.ssrc);
        self.id == lookup.stream || (has_same_ssrc && (lookup.is_rtcp() || self.id.port == lookup.stream.port))
    }
}

impl Rule {
    fn fits(&self, lookup: &Lookup) -> bool {
        let Match { protocol, port, source_port, dscp } = &self.filter;
        let transport = match lookup.stream.protocol {
            IpNumber::UDP => Some(Transport::Udp),
            IpNumber::TCP => Some(Transport::Tcp),
            IpNumber::ICMP | IpNumber::IPV6_ICMP => Some(Transport::Icmp),
            _ => None,
        };
        let has_port = |wanted: &Option<Ports>, port: Option<u16>| {
            wanted.as_ref().is_none_or(|wanted| port.is_some_and(|port| wanted.contains(port)))
        };
        protocol.is_none_or(|wanted| Some(wanted) == transport)
            && has_port(port, lookup.stream.port)
            && has_port(source_port, lookup.stream.source_port)
            && dscp.zip(lookup.dscp).is_none_or(|(wanted, found)| wanted == found)
    }

    fn active(&mut self, now: Instant) -> impl Iterator<Item = &mut Member> {
        self.members.iter_mut().filter(move |member| member.active.contains(&now))
    }

    /// The flow that has the packet's stream, or else a free one: the first that has had no stream, or the one whose
    /// stream has been silent for longest. RTCP goes with the RTP stream that it reports on, and takes no flow itself.
    fn assign(&mut self, now: Instant, lookup: &Lookup) -> Option<FlowId> {
        if self.group.is_none() {
            return self.active(now).next().map(|member| member.flow);
        }
        for member in self.active(now) {
            if let Some(stream) = member.stream.as_mut().filter(|stream| stream.has(lookup)) {
                stream.last_packet = now;
                return Some(member.flow);
            }
        }
        let idle_timeout = self.idle_timeout;
        let last_packet = |member: &Member| member.stream.map(|stream| stream.last_packet);
        let free = self.active(now).filter(|member| last_packet(member).is_none_or(|last| now - last >= idle_timeout));
        let member = free.min_by_key(|member| last_packet(member)).filter(|_| !lookup.is_rtcp())?;
        member.stream =
            Some(Stream { id: lookup.stream, ssrc: lookup.rtp.map(|source| source.ssrc), last_packet: now });
        Some(member.flow)
    }
}

impl FlowTable {
    pub(super) fn new(scenario: &Scenario) -> Self {
        let mut table: FxHashMap<_, Vec<Rule>> = FxHashMap::default();
        for (id, flow) in (0..).map(FlowId).zip(&scenario.flows).filter(|&(id, flow)| flow.is_sender(id)) {
            let Traffic::Match(filter) = &flow.traffic else { continue };
            let member = Member { flow: id, active: flow.start..flow.stop, stream: None };
            let rules = table.entry((flow.from, flow.destination())).or_default();
            match rules.last_mut().filter(|rule| rule.group.is_some() && rule.group == flow.group) {
                Some(rule) => rule.members.push(member),
                None => rules.push(Rule {
                    filter: filter.clone(),
                    mark: flow.dscp,
                    group: flow.group.clone(),
                    idle_timeout: flow.qos.map_or(DEFAULT_IDLE_TIMEOUT, |qos| qos.idle_timeout),
                    members: vec![member],
                }),
            }
        }
        Self(table)
    }

    pub(super) fn look_up(&mut self, now: Instant, lookup: &Lookup) -> Verdict {
        let mut turned_away_by = None;
        for rule in self.0.get_mut(&(lookup.from, lookup.to)).into_iter().flatten().filter(|rule| rule.fits(lookup)) {
            if let Some(flow) = rule.assign(now, lookup) {
                return Verdict { flow: Some(flow), mark: rule.mark, turned_away_by: None };
            }
            if !lookup.is_rtcp() {
                turned_away_by = turned_away_by.or(rule.active(now).next().map(|member| member.flow));
            }
        }
        Verdict { turned_away_by, ..Verdict::default() }
    }
}
