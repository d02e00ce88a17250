//! A field as a report shows it: with a title, and in a unit that suits its values.

use airhop_metrics::{Unit, glob_match};
use airhop_web::Estimate;

use crate::Results;

/// The fields that are shown unless the sweep names others, with their titles.
const DEFAULT_METRICS: [(&str, &str); 9] = [
    ("totals.delivery", "Delivery"),
    ("totals.goodput_bps", "Goodput"),
    ("totals.delay_s.mean", "Mean delay"),
    ("totals.delay_s.p99", "p99 delay"),
    ("totals.control_packets", "Routing packets"),
    ("calls.served", "Calls served"),
    ("calls.mos", "Mean MOS"),
    ("calls.qos_ratio", "QoS ratio"),
    ("calls.setup_s.mean", "Set-up time"),
];
/// So many of the apps' own figures are shown before those.
const MAX_APP_FIGURES: usize = 4;
/// The titles of other fields. A field that is in neither list is shown by its name.
const OTHER_TITLES: [(&str, &str); 15] = [
    ("calls.held_ratio", "Time with a reservation"),
    ("calls.kept", "Calls kept"),
    ("calls.kept_and_served", "Calls kept and served"),
    ("calls.admitted_share", "Calls admitted"),
    ("calls.path_cost", "Mean path cost"),
    ("calls.search_packets_per_call", "Search packets for each call"),
    ("calls.reroute_packets_per_call", "Rerouting packets for each call"),
    ("calls.loss", "Loss of admitted calls"),
    ("calls.worst_loss", "Loss of the worst call"),
    ("totals.load.peak_share", "Highest load"),
    ("calls.admitted", "Calls admitted"),
    ("calls.served_delay_s", "Mean delay of served calls"),
    ("calls.mean_granted_bps", "Mean granted rate"),
    ("calls.control_packets_per_call", "Routing packets for each call"),
    ("totals.collisions", "Collisions"),
];

/// A field of the runs' summaries, and how to show it.
pub(super) struct Metric<'a> {
    /// The index in the results' fields.
    pub(super) field: usize,
    /// The path in a summary, such as `totals.delivery`.
    pub(super) name: &'a str,
    pub(super) title: &'a str,
    unit: &'static str,
    /// The factor from the summary's unit to `unit`.
    scale: f64,
    decimals: usize,
}

impl<'a> Metric<'a> {
    /// Returns the metrics that the report shows. A field that no run has a value for is left out.
    pub(super) fn all(results: &'a Results) -> Vec<Self> {
        let plot = &results.plan.sweep.plot;
        let patterns: Vec<&str> = if plot.is_empty() {
            let app_figures = results.fields.iter().filter(|name| name.starts_with("apps.")).take(MAX_APP_FIGURES);
            app_figures.map(String::as_str).chain(DEFAULT_METRICS.map(|(name, _)| name)).collect()
        } else {
            plot.iter().map(String::as_str).collect()
        };
        let fields = patterns.into_iter().flat_map(|pattern| {
            (0..results.fields.len()).filter(move |&field| glob_match(pattern, &results.fields[field]))
        });
        fields.filter_map(|field| Self::new(results, field)).collect()
    }

    fn new(results: &'a Results, field: usize) -> Option<Self> {
        let name = results.fields[field].as_str();
        let means = (0..results.plan.setting_count()).filter_map(|setting| results.estimate(setting, field));
        let max = means.map(|estimate| estimate.mean.abs()).reduce(f64::max)?;
        let (unit, scale) = match Unit::of(name) {
            Unit::Seconds if max >= 10.0 => ("s", 1.0),
            Unit::Seconds => ("ms", 1e3),
            Unit::BitsPerSecond if max >= 1e7 => ("Mb/s", 1e-6),
            Unit::BitsPerSecond => ("kb/s", 1e-3),
            Unit::Share => ("%", 100.0),
            Unit::Plain => ("", 1.0),
        };
        let title = DEFAULT_METRICS
            .iter()
            .chain(&OTHER_TITLES)
            .find(|(known, _)| *known == name)
            .map_or(name, |(_, title)| title);
        let decimals = [1000.0, 101.0, 1.01].iter().filter(|&&bound| max * scale < bound).count();
        Some(Self { field, name, title, unit, scale, decimals })
    }

    /// Returns the title with the unit, such as `Goodput (kb/s)`.
    pub(super) fn heading(&self) -> String {
        if self.unit.is_empty() { self.title.to_owned() } else { format!("{} ({})", self.title, self.unit) }
    }

    /// Converts an estimate to the unit that is shown.
    pub(super) fn scaled(&self, Estimate { mean, error }: Estimate) -> Estimate {
        Estimate { mean: mean * self.scale, error: error.map(|error| error * self.scale) }
    }

    /// Formats an estimate as `98.2 ± 0.4`, or as `+1.0 ± 0.4` if `signed` is set.
    pub(super) fn format(&self, estimate: Option<Estimate>, signed: bool) -> String {
        let Some(Estimate { mean, error }) = estimate.map(|estimate| self.scaled(estimate)) else {
            return "-".to_owned();
        };
        let decimals = self.decimals;
        let margin = error.map(|error| format!(" ± {error:.decimals$}")).unwrap_or_default();
        format!("{}{mean:.decimals$}{margin}", if signed && mean >= 0.0 { "+" } else { "" })
    }
}
