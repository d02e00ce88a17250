//! Resolves `links`, and checks the changes that are made to a link during a run.

use std::collections::HashMap;

use airhop_model::{BitRate, Duration, NodeId};
use airhop_radio::{ChannelConfig, Connectivity, Link, LinkChange, MacConfig};

use super::{Context, dcf};
use crate::diagnostic::KeyPath;
use crate::spec::LinkSpec;

/// An acknowledgement's rate follows from that of its data frame, so a slower way back would lose it.
const UNEVEN_RATES: &str = "under dcf, a link must have the same rate in both directions";

/// The keys that name a link's ends: `between` for both directions, or `from` and `to` for one.
pub(super) struct EndKeys<'a> {
    pub(super) between: Option<&'a [String; 2]>,
    pub(super) from: Option<&'a String>,
    pub(super) to: Option<&'a String>,
}

impl EndKeys<'_> {
    /// The two nodes, and whether only the direction from the first to the second is meant.
    pub(super) fn resolve(self, path: &KeyPath, context: &mut Context) -> Option<([NodeId; 2], bool)> {
        match self {
            Self { between: Some(names), from: None, to: None } => {
                Some((context.pair(names, &path.join("between"))?, false))
            }
            Self { between: None, from: Some(from), to: Some(to) } => {
                Some((context.two_nodes([(from, path.join("from")), (to, path.join("to"))])?, true))
            }
            _ => {
                context.diagnostics.error(path.clone(), "a link needs either \"between\", or \"from\" and \"to\"");
                None
            }
        }
    }
}

pub(super) fn stated_links(
    specs: &[LinkSpec],
    default_rate: BitRate,
    is_dcf: bool,
    context: &mut Context,
) -> Vec<Link> {
    let mut links = Vec::new();
    let mut rates = HashMap::new();
    for (index, spec) in specs.iter().enumerate() {
        let path = KeyPath::top("links").join(index);
        context.stated_rates.extend(spec.rate.map(|rate| (rate, path.join("rate"))));
        if spec.cost.is_some_and(|cost| !(1e-6..=1e9).contains(&cost)) {
            context.diagnostics.error(path.join("cost"), "a cost must be from 0.000001 to 1000000000");
        }
        let jitter = spec.jitter.unwrap_or_default();
        if jitter > spec.delay.unwrap_or(Duration::ZERO) {
            let message =
                "this is more than the link's \"delay\", and no packet arrives early, so the mean delay will be longer";
            context.diagnostics.warn(path.join("jitter"), message);
        }
        let keys = EndKeys { between: spec.between.as_ref(), from: spec.from.as_ref(), to: spec.to.as_ref() };
        let Some((ends, is_one_way)) = keys.resolve(&path, context) else { continue };
        let rate = spec.rate.unwrap_or(default_rate);
        let link = Link { ends, is_one_way, rate, delay: spec.delay, jitter, loss: spec.loss, cost: spec.cost };
        if link.directions().filter(|&direction| rates.insert(direction, rate).is_some()).count() > 0 {
            context
                .diagnostics
                .error(path.join(if is_one_way { "from" } else { "between" }), "this link is given twice")
                .hint("with \"between\", a link works in both directions");
        }
        if is_dcf && rates.get(&[ends[1], ends[0]]).is_some_and(|&back| back != rate) {
            context.diagnostics.error(path.join("rate"), UNEVEN_RATES);
        }
        links.push(link);
    }
    links
}

/// Says why a change cannot be made to the link between two nodes, if that is so.
pub(crate) fn check_change(
    channel: &ChannelConfig,
    [a, b]: [NodeId; 2],
    is_one_way: bool,
    change: LinkChange,
) -> Result<(), String> {
    if change == LinkChange::default() {
        return Err("say what is to change: rate, delay, jitter or loss".to_owned());
    }
    let Connectivity::Links(links) = &channel.phy.connectivity else {
        return change.rate.map_or(Ok(()), |_| {
            Err("the radio decides the rate here: only one of the \"links\" can be given another".to_owned())
        });
    };
    if !links
        .iter()
        .flat_map(Link::directions)
        .any(|direction| direction == [a, b] || (!is_one_way && direction == [b, a]))
    {
        return Err("the scenario states no such link".to_owned());
    }
    if change.rate.is_some() && is_one_way && matches!(channel.mac, MacConfig::Dcf(_)) {
        return Err(UNEVEN_RATES.to_owned());
    }
    // The other MACs size their slots and their timeouts by the rates that the scenario has.
    let rates = channel.phy.connectivity.rates();
    if change.rate.is_some_and(|rate| !rates.contains(&rate)) && !matches!(channel.mac, MacConfig::Ideal(_)) {
        let mac = channel.mac.name();
        return Err(format!(
            "under {mac}, a link can be given only a rate that some link starts with: {}",
            dcf::format_rates(&rates)
        ));
    }
    Ok(())
}
