//! The routing protocol, against the MAC and the channel that it runs on.

use std::sync::Arc;

use airhop_model::SlotSet;
use airhop_radio::propagation::{self, PathLoss};
use airhop_radio::tdma::Schedule;
use airhop_radio::{Connectivity, MacConfig, PhyConfig};
use airhop_routing::{ChannelInfo, Severity};

use crate::Routing;
use crate::diagnostic::{Diagnostics, KeyPath};

/// What a protocol's own checks are told.
pub(crate) fn channel_info(mac: &MacConfig, phy: &PhyConfig) -> ChannelInfo {
    let mut info = ChannelInfo::default();
    info.range = phy.range();
    info.depends_on_distance = !matches!(
        phy.connectivity,
        Connectivity::Links(_) | Connectivity::Propagation(propagation::Config { path_loss: PathLoss::Table(_), .. })
    );
    info.max_rate = phy.connectivity.rates().pop();
    info.packet_overhead = mac.packet_overhead(phy);
    info.broadcast_rate = mac.broadcast_rate(phy);
    info.node_count = phy.interfaces.len();
    info.mac_timing = Some(Arc::new(mac.clone()));
    info.max_fixed_slots = mac.max_fixed_slots(phy.interfaces.len());
    info
}

pub(super) fn check(routing: &Routing, mac: &MacConfig, channel: &ChannelInfo, diagnostics: &mut Diagnostics) {
    if routing.capabilities().slots {
        check_mac(routing, mac, diagnostics);
    }
    for finding in routing.check(channel) {
        let top = KeyPath::top("routing");
        let path = finding.key.map_or(top.clone(), |key| top.join(routing.name()).join(key));
        let diagnostic = match finding.severity {
            Severity::Error => diagnostics.error(path, finding.message),
            Severity::Warning => diagnostics.warn(path, finding.message),
        };
        diagnostic.hint = finding.hint;
    }
}

fn check_mac(routing: &Routing, mac: &MacConfig, diagnostics: &mut Diagnostics) {
    let name = routing.name();
    let path = KeyPath::top("mac").join("tdma");
    let MacConfig::Tdma(config) = mac else {
        diagnostics.error(KeyPath::top("routing"), format!("{name} reserves TDMA slots, so it needs `mac: tdma`"));
        return;
    };
    if !config.schedule.follows_demand() {
        let message = format!(
            "{name} needs `schedule: on-demand` or `distributed`, which give best effort the slots that are not reserved"
        );
        diagnostics.error(path.join("schedule"), message);
    }
    if config.frame.slots as usize > SlotSet::LIMIT {
        diagnostics.error(path.join("slots"), format!("under {name} a frame has at most {} slots", SlotSet::LIMIT));
    }
    if config.schedule == Schedule::OnDemand && config.frame.control < config.frame.slot {
        let message = format!("{name} announces reservations in the control phase, so that must last a slot or more");
        diagnostics.error(path.join("control"), message);
    }
}
