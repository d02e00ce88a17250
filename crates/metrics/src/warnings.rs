//! What a user should be told about the `match` flows of a run that has ended.

use airhop_engine::{BATMAN_FRAGMENT, BATMAN_MESSAGE, Snapshot, TrafficStats};
use airhop_scenario::{Flow, Scenario, Traffic};

/// The most flows that one warning names.
const MAX_NAMES: usize = 5;

/// Returns a sentence for each entry whose flows met no packet, or were too few for its streams, and for what
/// batman-adv keeps out of the counts.
pub fn flow_warnings(scenario: &Scenario, snapshot: &Snapshot) -> Vec<String> {
    let has_run =
        |(flow, _): &(&Flow, &TrafficStats)| matches!(flow.traffic, Traffic::Match(_)) && flow.start <= snapshot.now;
    let flows: Vec<_> = scenario.flows.iter().zip(&snapshot.flows).filter(has_run).collect();
    let mut warnings = Vec::new();
    if snapshot.unrecognised > 0 {
        warnings.push(format!(
            "relays sent on {} packets that airhop did not recognise, since a kernel had translated, fragmented or held \
             them for over 4 s. Each counts as lost with no_route, although it may have arrived: take the loss and the delay \
             from an app's own figure",
            snapshot.unrecognised
        ));
    }
    if let Some(fragments) = snapshot.control.get(BATMAN_FRAGMENT) {
        warnings.push(format!(
            "batman-adv sent {} fragments, which count as routing messages and not as data: give bat0 an MTU that is 32 \
             bytes below air0's",
            fragments.packets
        ));
    }
    if snapshot.control.contains_key(BATMAN_MESSAGE) && !flows.is_empty() {
        warnings.push(
            "what a source cannot send over batman-adv for want of a route is in no count, so the flows' delivery may be \
             too high: take the loss from an app's own figure"
                .to_owned(),
        );
    }
    for entry in flows.chunk_by(|(a, _), (b, _)| a.group.is_some() && a.group == b.group) {
        let unmet = entry.iter().filter(|(_, stats)| stats.sent == 0 && stats.first_arrival.is_none());
        let mut names: Vec<_> = unmet.map(|(flow, _)| format!("\"{}\"", flow.name)).collect();
        let count = names.len();
        if count > MAX_NAMES {
            names.truncate(MAX_NAMES);
            names.push(format!("and {} more", count - MAX_NAMES));
        }
        if count > 0 {
            let advice = if count < entry.len() {
                "there were fewer streams than flows"
            } else if entry[0].0.multicast.is_some() && scenario.routing.capabilities().kernel_forwarding {
                "under `routing: external`, only multicast with a TTL above 1 is measured"
            } else {
                "check the ends, the times and the \"match\", in which \"port\" is the receiver's and \"source_port\" the sender's"
            };
            warnings.push(format!(
                "no packet matched the flow{} {}: {advice}",
                if count > 1 { "s" } else { "" },
                names.join(", ")
            ));
        }
        let turned_away: u64 = entry.iter().map(|(_, stats)| stats.turned_away).sum();
        if let Some(group) = entry[0].0.group.as_ref().filter(|_| turned_away > 0) {
            warnings.push(format!(
                "\"{group}\" had more streams than flows, so {turned_away} of the packets that match it are in none: raise its \"count\""
            ));
        }
    }
    warnings
}
