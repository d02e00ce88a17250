//! What decides who hears whom: `radio` and `links`.

use std::collections::HashSet;

use airhop_model::{BitRate, Metres};
use airhop_radio::{Connectivity, Link};
use indexmap::IndexMap;

use super::{Context, dcf, propagation};
use crate::diagnostic::KeyPath;
use crate::spec::{DcfSpec, LinkSpec, RadioSpec};

const DEFAULT_RATE: BitRate = BitRate(11_000_000);
const DEFAULT_RANGE: Metres = Metres(250.0);

pub(super) fn connectivity(
    radio: &mut RadioSpec,
    links: Option<&[LinkSpec]>,
    dcf: Option<&DcfSpec>,
    context: &mut Context,
) -> Connectivity {
    let path = KeyPath::top("radio");
    let mut imported = context.imports.links.take();
    let links = links.or(imported.as_ref().map(|_| &[][..]));
    let table = radio.rates.as_ref().map(|rates| rate_table(rates, &path.join("rates"), context));
    context.stated_rates.extend(radio.rate.map(|rate| (rate, path.join("rate"))));
    check_keys(radio, links.is_some(), context);
    if let Some(model) = radio.propagation.clone() {
        return Connectivity::Propagation(propagation::config(&model, radio, table, dcf, context));
    }
    let default_rate = dcf.and_then(|dcf| dcf.standard?.rates().pop()).unwrap_or(DEFAULT_RATE);
    let rate = match &table {
        Some(table) => table.first().map_or(DEFAULT_RATE, |&(fastest, _)| fastest),
        None if imported.is_none() && links.is_some_and(|links| links.iter().all(|link| link.rate.is_some())) => {
            default_rate
        }
        None => *radio.rate.get_or_insert(default_rate),
    };
    let Some(links) = links else {
        return Connectivity::Range(table.unwrap_or_else(|| vec![(rate, *radio.range.get_or_insert(DEFAULT_RANGE))]));
    };
    if let Some(key) = radio.range.map(|_| "range").or(table.map(|_| "rates")) {
        let diagnostic =
            context.diagnostics.warn(path.join(key), "distances have no effect, since the scenario has \"links\"");
        diagnostic.at_key().hint(format!("the listed pairs hear each other wherever they are, by default at {rate}"));
    }
    let stated = super::links::stated_links(links, rate, dcf.is_some(), context);
    // What the scenario says of a pair replaces what a graph does.
    let pairs: HashSet<_> = stated.iter().flat_map(|&Link { ends: [a, b], .. }| [[a, b], [b, a]]).collect();
    let imported = imported.take().into_iter().flatten().filter(|link| !pairs.contains(&link.ends));
    Connectivity::Links(imported.map(|link| Link { rate, ..link }).chain(stated).collect())
}

/// Refuses keys that would have no effect beside the others.
fn check_keys(radio: &RadioSpec, has_links: bool, context: &mut Context) {
    let mut reject = |keys: &[(&str, bool)], why: &str| {
        for (key, _) in keys.iter().filter(|(_, given)| *given) {
            context.diagnostics.error(KeyPath::top("radio").join(key), format!("\"{key}\" {why}")).at_key();
        }
    };
    let range = ("range", radio.range.is_some());
    if radio.rates.is_some() {
        reject(
            &[range, ("rate", radio.rate.is_some())],
            "cannot stand beside \"rates\", which gives each rate its range",
        );
    }
    if radio.propagation.is_some() {
        reject(&[range], "cannot stand beside \"propagation\", where the range follows from power and noise");
        return reject(
            &[("propagation", has_links)],
            "cannot stand beside \"links\" or a graph: list the pairs in its \"table\"",
        );
    }
    let keys = [
        ("fading", radio.fading.is_some()),
        ("frequency", radio.frequency.is_some()),
        ("power", radio.power.is_some()),
        ("noise", radio.noise.is_some()),
        ("sensitivity", radio.sensitivity.is_some()),
        ("carrier_sense", radio.carrier_sense.is_some()),
        ("capture", radio.capture.is_some()),
        ("margin", radio.margin.is_some()),
    ];
    reject(&keys, "needs \"propagation\": free-space, two-ray, log-distance or table");
}

impl Context<'_> {
    /// Refuses each stated rate that is not among these, once.
    pub(super) fn check_rates(&mut self, allowed: &[BitRate], message: impl Fn(BitRate) -> String) {
        for (rate, path) in self.stated_rates.drain(..).filter(|(rate, _)| !allowed.contains(rate)) {
            let is_key = path.0.get(1).is_some_and(|key| key == "rates");
            self.diagnostics
                .error(path, message(rate))
                .hint(format!("use one of: {}", dcf::format_rates(allowed)))
                .at_key = is_key;
        }
    }
}

/// The fastest rate first.
fn rate_table(rates: &IndexMap<String, Metres>, path: &KeyPath, context: &mut Context) -> Vec<(BitRate, Metres)> {
    let diagnostics = &mut *context.diagnostics;
    if rates.is_empty() {
        diagnostics.error(path.clone(), "there are no rates").hint("write, for instance, {11Mbps: 100m, 2Mbps: 300m}");
    }
    let mut table = Vec::new();
    for (key, &range) in rates {
        match key.parse::<BitRate>() {
            Ok(rate) => table.push((rate, range, key)),
            Err(error) => _ = diagnostics.error(path.join(key), error).at_key(),
        }
    }
    context.stated_rates.extend(table.iter().map(|&(rate, _, key)| (rate, path.join(key))));
    table.sort_by_key(|&(rate, ..)| std::cmp::Reverse(rate));
    for &[(faster, near, _), (slower, far, key)] in table.array_windows() {
        if faster == slower {
            diagnostics.error(path.join(key), format!("the rate {slower} is given twice")).at_key();
        } else if far < near {
            diagnostics.error(
                path.join(key),
                format!("{slower} must reach at least as far as {faster}, which reaches {near}"),
            );
        }
    }
    table.into_iter().map(|(rate, range, _)| (rate, range)).collect()
}
