//! Under `routing: external`, warns of flows whose source refuses to send.
//!
//! With an `unreachable` route the app's call fails and no packet is made, so the flow's figures cannot count it.

use std::collections::VecDeque;
use std::net::Ipv4Addr;

use airhop_model::{Duration, Instant};
use airhop_scenario::{Flow, Scenario};

use crate::namespaces::Interface;

/// One flow is looked at in this time, so that packets are not held up.
const INTERVAL: Duration = Duration::from_millis(50);

pub(super) struct RouteWatch {
    /// The flows that have had no warning, the next to be looked at first.
    flows: VecDeque<Flow>,
    next_look: Instant,
}

impl RouteWatch {
    pub(super) fn new(scenario: &Scenario) -> Self {
        let is_external = scenario.routing.capabilities().kernel_forwarding;
        Self { flows: scenario.flows.iter().filter(|_| is_external).cloned().collect(), next_look: Instant::ZERO }
    }

    /// Looks at the next flow if that is due, and returns a warning if its source rejects its packets.
    pub(super) fn poll(&mut self, now: Instant, interfaces: &mut [Interface]) -> Option<String> {
        if now < self.next_look {
            return None;
        }
        self.next_look = now + INTERVAL;
        let flow = self.flows.pop_front()?;
        let is_rejected = (flow.start..flow.stop).contains(&now)
            && interfaces[flow.from.index()].routes().is_some_and(|table| rejects(&table, flow.destination()));
        if !is_rejected {
            self.flows.push_back(flow);
            return None;
        }
        Some(format!(
            "the source of \"{}\" has an unreachable route to its destination. What an app fails to send meanwhile is in \
             no count, so the flow's delivery may be too high",
            flow.name
        ))
    }
}

/// Whether the route that a table from /proc/net/route has for an address leads to no device.
fn rejects(table: &str, address: Ipv4Addr) -> bool {
    let address = u32::from_ne_bytes(address.octets());
    let hex = |text| u32::from_str_radix(text, 16).ok();
    let routes = table.lines().filter_map(|line| {
        let [device, destination, _, _, _, _, _, mask, ..] = line.split_whitespace().collect::<Vec<_>>()[..] else {
            return None;
        };
        let mask = hex(mask)?;
        (address & mask == hex(destination)?).then_some((mask.count_zeros(), device))
    });
    // Of the routes with the longest prefix, the kernel lists the one with the lowest metric first.
    routes.min_by_key(|&(host_bits, _)| host_bits).is_some_and(|(_, device)| device == "*")
}
