//! What flows ask for, against what the protocol and the MAC can give.

use std::collections::HashMap;

use airhop_model::{BitRate, Demand, Duration, IP_UDP_HEADERS, RandomVariable, SlotFrame};
use airhop_radio::MacConfig;
use airhop_routing::ChannelInfo;

use crate::diagnostic::{Diagnostics, KeyPath};
use crate::spec::{FlowSpec, QosSpec, RefusalPolicy, Spec};
use crate::{Flow, Qos, Registry, Traffic};

/// The length that is assumed of real packets, for counting headers: a short one, to be safe.
const ASSUMED_PACKET_SIZE: u32 = 100;
/// It must fit in 31 bits of a message.
const MAX_BANDWIDTH: f64 = 2e9;

pub(super) fn check(entry: &FlowSpec, flow: &KeyPath, diagnostics: &mut Diagnostics) {
    let Some(qos) = entry.qos else { return };
    let path = flow.join("qos");
    if matches!(qos.bandwidth, Some(RandomVariable::Exponential(_)))
        || matches!(qos.slots, Some(RandomVariable::Exponential(_)))
    {
        diagnostics.error(path, "a demand is one value, or [least, most]");
    } else if qos.bandwidth.is_some() && qos.slots.is_some() {
        diagnostics.error(path.join("slots"), "a demand needs just one of \"bandwidth\" and \"slots\"").at_key();
    } else if qos.bandwidth.is_none() && qos.slots.is_none() && (entry.matching.is_some() || entry.tcp.is_some()) {
        diagnostics.error(path, "this traffic has no rate of its own, so its demand needs \"bandwidth\" or \"slots\"");
    } else if qos.bandwidth.is_some_and(|bandwidth| bandwidth.max() > MAX_BANDWIDTH) {
        diagnostics.error(path.join("bandwidth"), "a demand must be 2Gbps or less");
    } else if qos.delay.is_some_and(|delay| !(Duration::from_micros(1)..=Duration::from_secs(3600)).contains(&delay)) {
        diagnostics.error(path.join("delay"), "a bound must be from 1us to 1h");
    } else if qos.packet.is_some() && entry.matching.is_none() {
        diagnostics
            .error(path.join("packet"), "this is for real traffic: the packets of generated traffic are known")
            .at_key();
    } else if qos.packet.is_some_and(|size| !(20..=65_535).contains(&size.0)) {
        diagnostics.error(path.join("packet"), "an IP packet has from 20 to 65535 bytes");
    } else if qos.idle < Duration::from_millis(10) {
        diagnostics.error(path.join("idle"), "this time must be 10ms or more");
    }
}

/// Without a stated demand, generated traffic asks for what it sends.
pub(crate) fn resolve(spec: QosSpec, traffic: &Traffic, mtu: u32) -> Qos {
    let packet = match traffic {
        Traffic::Cbr(stream) | Traffic::Poisson(stream) | Traffic::OnOff { datagrams: stream, .. } => {
            stream.size.0.saturating_add(IP_UDP_HEADERS)
        }
        Traffic::Voice(voice) => voice.size.0.saturating_add(IP_UDP_HEADERS),
        Traffic::Tcp(_) => mtu,
        Traffic::Match(_) => spec.packet.map_or(ASSUMED_PACKET_SIZE, |size| size.0),
    };
    let offered_rate = f64::from(traffic.ip_rate().unwrap_or_default()).clamp(1.0, MAX_BANDWIDTH);
    let stated =
        spec.slots.map(|range| [range.min(), range.max()]).or(spec.bandwidth.map(|range| [range.min(), range.max()]));
    let [least, most] = stated.unwrap_or([offered_rate; 2]).map(|level| level as u32);
    let demand = Demand { least, most, in_slots: spec.slots.is_some(), packet: packet as u16 };
    let max_packet_size =
        if matches!(traffic, Traffic::Match(_)) && spec.packet.is_none() { mtu } else { packet } as u16;
    Qos {
        demand,
        delay: spec.delay,
        max_packet_size,
        drop_unreserved: spec.refused == RefusalPolicy::Block,
        retry: spec.retry,
        idle_timeout: spec.idle,
    }
}

/// Each entry gets one error, or one warning for each thing that will not be honoured.
pub(super) fn check_all(
    spec: &Spec,
    flows: &[Flow],
    mac: &MacConfig,
    channel: &ChannelInfo,
    registry: &Registry,
    diagnostics: &mut Diagnostics,
) {
    let name = spec.routing.name();
    let capabilities = spec.routing.capabilities();
    let mut largest = HashMap::new();
    for (key, demand) in
        flows.iter().filter_map(|flow| Some((flow.group.as_ref().unwrap_or(&flow.name), flow.qos?.demand)))
    {
        let so_far = largest.entry(key).or_insert(demand);
        *so_far = std::cmp::max_by_key(*so_far, demand, |demand| demand.most);
    }
    for (key, qos) in spec.flows.iter().filter_map(|(key, entry)| Some((key, entry.qos?))) {
        let path = KeyPath::top("flows").join(key).join("qos");
        if !capabilities.reserves {
            diagnostics.warn(path, format!("{name} reserves nothing, so this flow is best effort")).at_key();
            continue;
        }
        if qos.delay.is_some() && !capabilities.delay {
            diagnostics
                .warn(path.join("delay"), format!("{name} reserves bandwidth alone, and does not bound the delay"))
                .at_key()
                .hint(format!("these bound it: {}", registry.names_with(|other| other.delay)));
        }
        let (Some(&demand), Some(rate)) = (largest.get(key), channel.max_rate) else { continue };
        let path = if demand.in_slots { path.join("slots") } else { path.join("bandwidth") };
        if demand.in_slots && !capabilities.slots {
            diagnostics.error(path, format!("{name} reserves no slots: ask for \"bandwidth\"")).at_key();
        } else if let Some(max_demand) =
            spec.routing.max_bandwidth(&demand, channel).filter(|limit| limit.0 < demand.least.into())
        {
            let diagnostic = diagnostics.warn(
                path,
                format!("{name} admits at most {max_demand} of this traffic at {rate}, so it will be refused"),
            );
            if capabilities.delay && mac.is_contention_based() {
                diagnostic.hint(format!(
                    "that counts what the MAC spends on each packet of {} bytes; \"packet\" states a real flow's",
                    demand.packet
                ));
            }
        } else if let MacConfig::Tdma(config) = mac
            && let frame = config.slot_frame()
            && capabilities.slots
            && frame.slots_for(&demand, demand.least, rate) > frame.slots
            && frame.slots_for(&demand, demand.most, rate) <= config.frame.slots as usize
        {
            let message = format!("only {} slots of the frame can be reserved, so this will be refused", frame.slots);
            diagnostics.warn(path, message).hint("\"best_effort_slots\" says how many cannot");
        } else if let MacConfig::Tdma(config) = mac
            && let frame = (SlotFrame { slots: config.frame.slots as usize, ..config.slot_frame() })
            && capabilities.slots
            && frame.slots_for(&demand, demand.most, rate) > frame.slots
        {
            let whole = BitRate(frame.level_of(&demand, frame.slots, rate).into());
            let has = if demand.in_slots {
                format!("has {} slots", frame.slots)
            } else {
                format!("carries {whole} at {rate}")
            };
            diagnostics
                .error(path, format!("this demand is above the frame, which {has}"))
                .hint("over three hops or more, a flow can have a third of that");
        } else if demand.least < demand.most && !capabilities.ranges {
            diagnostics
                .warn(path, format!("{name} grants just the least of a range"))
                .hint(format!("{} grants more", registry.names_with(|other| other.ranges)));
        }
    }
}
