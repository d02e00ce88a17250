//! The idealisations in force in a scenario. docs/reference/results.md explains each word.

use airhop_radio::dcf::RateControl;
use airhop_radio::tdma::Schedule;
use airhop_radio::{ChannelConfig, Connectivity, MacConfig};
use airhop_routing::ChannelInfo;

use crate::Routing;

/// Those of the channel, its MAC and the protocol, in alphabetical order.
pub(super) fn assumptions(channel: &ChannelConfig, routing: &Routing, info: &ChannelInfo) -> Vec<&'static str> {
    let mut words = routing.assumes(info);
    let mut assume = |word, applies: bool| words.extend(applies.then_some(word));
    let has_choice_of_rate = channel.phy.connectivity.rates().len() > 1;
    assume("unit_disc", matches!(channel.phy.connectivity, Connectivity::Range(_)));
    match &channel.mac {
        MacConfig::Ideal(_) => {
            assume("no_contention", true);
            assume("free_acknowledgements", true);
            assume("true_link_rates", has_choice_of_rate);
        }
        MacConfig::Tdma(config) => {
            assume("ideal_schedule", matches!(config.schedule, Schedule::OnDemand | Schedule::Colouring));
            assume("free_acknowledgements", config.overhead.ack.0 == 0);
            assume("synchronised_clocks", true);
            assume("true_link_rates", has_choice_of_rate && config.frequency_plan.is_none());
            if config.schedule == Schedule::OnDemand && routing.capabilities().slots {
                assume("lossless_announcements", true);
                assume("true_link_rates", true);
            }
        }
        MacConfig::Dcf(config) => {
            assume("true_link_rates", has_choice_of_rate && config.rate_control == RateControl::Link);
        }
    }
    assume("true_routes", routing.capabilities().oracle);
    // Under a distributed schedule, a node learns each link's rate from its neighbour. The neighbour's measurement has
    // no error, which matters only where fading makes single frames stronger and weaker than the link.
    if matches!(&channel.mac, MacConfig::Tdma(config) if config.distributed().is_some()) {
        words.retain(|&word| word != "true_link_rates");
        if matches!(&channel.phy.connectivity, Connectivity::Propagation(config) if config.fading.is_some()) {
            words.push("mean_signal_strength");
        }
    }
    words.sort_unstable();
    words.dedup();
    words
}
