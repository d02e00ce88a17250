//! A sweep's report: one HTML file with no script, and a short table for the terminal.

mod layout;
mod metric;

use std::collections::BTreeMap;

use airhop_metrics::{Align, format_columns};
use maud::{DOCTYPE, Markup, PreEscaped, html};

use layout::Layout;
use metric::Metric;

use crate::Results;
use crate::plan::VERSION;
use crate::statistics::estimate;

/// The number of metrics that a terminal has room for.
const MAX_TEXT_METRICS: usize = 6;
/// The number of rows of charts that are drawn.
const MAX_SECTIONS: usize = 50;
/// The longest that a field's name may be in a file name, in characters.
const MAX_FILE_STEM: usize = 50;

/// A cell of a table.
struct Cell {
    text: String,
    /// Whether it is a difference whose confidence interval does not include zero.
    is_significant: bool,
}

/// Returns a setting's mean, and the number of runs that it is taken over if some lack the field.
fn mean_text(results: &Results, setting: usize, metric: &Metric) -> String {
    let count = results.samples(setting, metric.field).flatten().count();
    let note = if (1..results.plan.seeds.len()).contains(&count) { format!(" (of {count})") } else { String::new() };
    metric.format(results.estimate(setting, metric.field), false) + &note
}

/// Returns the table of means for the terminal.
pub(crate) fn text(results: &Results) -> String {
    let plan = results.plan;
    let mut metrics = Metric::all(results);
    metrics.truncate(MAX_TEXT_METRICS);
    let keys = plan.sweep.axes.iter().map(|axis| axis.key.clone());
    let mut rows: Vec<Vec<_>> = vec![keys.chain(metrics.iter().map(Metric::heading)).collect()];
    for setting in 0..plan.setting_count() {
        let means = metrics.iter().map(|metric| mean_text(results, setting, metric));
        rows.push(plan.labels(setting).into_iter().chain(means).collect());
    }
    let aligns: Vec<_> =
        plan.sweep.axes.iter().map(|_| Align::Left).chain(metrics.iter().map(|_| Align::Right)).collect();
    let assumes = assumptions(results).map(|words| format!("\nassumes: {words}\n")).unwrap_or_default();
    format_columns(&rows, &aligns) + &assumes
}

/// Returns the idealisations of the runs as one line, if they have any. A run of release 1 lists none.
fn assumptions(results: &Results) -> Option<String> {
    let field = results.fields.get_index_of("assumes")?;
    let lists: Vec<_> = (0..results.plan.run_count()).filter_map(|run| results.value(run, field).as_str()).collect();
    let mut counts = BTreeMap::<&str, usize>::new();
    for word in lists.iter().flat_map(|list| list.split_whitespace()) {
        *counts.entry(word).or_default() += 1;
    }
    let describe = |(word, count)| if count < lists.len() { format!("{word} (some runs)") } else { String::from(word) };
    (!counts.is_empty()).then(|| counts.into_iter().map(describe).collect::<Vec<_>>().join(", "))
}

/// Returns the name and the content of an SVG file for each of the report's charts.
///
/// A file is named after its field. From the second row of charts on, the row's number follows.
pub(crate) fn plots(results: &Results) -> Vec<(String, String)> {
    let metrics = Metric::all(results);
    let layout = Layout::new(results.plan);
    let mut files = Vec::new();
    for (row, section) in (1..).zip(layout.sections().iter().take(MAX_SECTIONS)) {
        for metric in &metrics {
            let suffix = if row == 1 { String::new() } else { format!("-{row}") };
            let svg = layout.chart(results, metric, section).svg().into_string();
            files.push((format!("{}{suffix}.svg", file_stem(metric.name)), svg + "\n"));
        }
    }
    files
}

/// Makes a field's name safe as the name of a file.
fn file_stem(field: &str) -> String {
    let is_safe = |character: char| character.is_alphanumeric() || "._-".contains(character);
    field.chars().map(|character| if is_safe(character) { character } else { '_' }).take(MAX_FILE_STEM).collect()
}

/// Returns a table with a row for each setting and a column for each metric.
fn table(
    results: &Results,
    metrics: &[Metric],
    settings: impl Iterator<Item = usize>,
    make_cell: impl Fn(usize, &Metric) -> Cell,
) -> Markup {
    html! {
        .wide { table {
            tr {
                @for axis in &results.plan.sweep.axes { th.key { @for part in axis.key.split_inclusive('.') { (part) wbr; } } }
                @for metric in metrics { th title=(metric.name) { (metric.heading()) } }
            }
            @for setting in settings {
                tr {
                    @for label in results.plan.labels(setting) { td.key { (label) } }
                    @for metric in metrics {
                        @let cell = make_cell(setting, metric);
                        td.clear[cell.is_significant] { (cell.text) }
                    }
                }
            }
        } }
    }
}

/// Returns the table of paired differences. Settings share their seeds, so a difference has a far narrower interval than
/// either mean.
fn differences(results: &Results, metrics: &[Metric], layout: &Layout) -> Markup {
    let plan = results.plan;
    let compared = layout.compared_axis().filter(|_| plan.seeds.len() > 1);
    let base = |setting| layout.with_level(setting, compared, 0);
    let cell = |setting, metric: &Metric| {
        let pairs = results.samples(setting, metric.field).zip(results.samples(base(setting), metric.field));
        let difference = estimate(&pairs.filter_map(|(this, base)| Some(this? - base?)).collect::<Vec<_>>());
        let is_significant =
            difference.is_some_and(|difference| difference.error.is_some_and(|error| difference.mean.abs() > error));
        Cell { text: metric.format(difference, true), is_significant }
    };
    html! {
        @if let Some(axis) = compared.map(|axis| &plan.sweep.axes[axis]) {
            h2 { "Differences from " (axis.key) " = " (axis.levels[0].label) }
            p { "Taken seed by seed, with 95% intervals. Those in bold do not include zero." }
            (table(results, metrics, (0..plan.setting_count()).filter(|&setting| base(setting) != setting), cell))
        }
    }
}

/// Returns the HTML of the report.
pub(crate) fn page(results: &Results) -> String {
    let plan = results.plan;
    let metrics = Metric::all(results);
    let layout = Layout::new(plan);
    let sections = layout.sections();
    let name = results
        .fields
        .get_index_of("name")
        .and_then(|field| (0..plan.run_count()).find_map(|run| results.value(run, field).as_str()))
        .unwrap_or("Sweep");
    let mean = |setting, metric: &Metric| Cell { text: mean_text(results, setting, metric), is_significant: false };
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { (name) " - airhop sweep" }
                style { (PreEscaped(include_str!("style.css"))) }
            }
            body {
                h1 { (name) }
                p { (plan.summary()) ", by airhop " (VERSION) "." }
                @if let Some(words) = assumptions(results) { p { "Assumes: " (words) "." } }
                @if results.missing() > 0 {
                    p.warning { "Runs that failed, and are left out: " (results.missing()) ". See runs.csv." }
                }
                @if let Some(first) = results.unmet.first() {
                    p.warning { "Expectations that were not met, or awaited apps that failed: " (results.unmet.len()) ". The first is " (first) }
                }
                @for section in sections.iter().take(MAX_SECTIONS) {
                    @if !section.heading.is_empty() { h2 { (section.heading) } }
                    .charts { @for metric in &metrics { (layout.chart(results, metric, section).figure(metric.name)) } }
                }
                @if sections.len() > MAX_SECTIONS { p { "The other settings are in the table alone." } }
                h2 { "Means" }
                p { "Over the seeds, with 95% intervals by Student's t. summary.csv has every field." }
                (table(results, &metrics, 0..plan.setting_count(), mean))
                (differences(results, &metrics, &layout))
                @if let Ok(scenario) = plan.scenario(0) {
                    h2 { "Scenario" }
                    details { summary { "As resolved for " (plan.describe(0)) } pre { (scenario.to_yaml()) } }
                }
            }
        }
    };
    page.into_string() + "\n"
}
