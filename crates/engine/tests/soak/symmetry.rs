//! Renaming, reordering, shifting or mirroring the nodes changes no figure beyond the spread of seeds.
//!
//! A case and its variant are run with one seed after another. A figure is at fault if, after [`RUNS`] seeds, all its
//! values in one lie well above all its values in the other. Most cases are cleared by their first seed or two.
//!
//! Suppose that a figure has the same distribution in both. Take the seed with the lowest value on the high side. Each
//! other seed would have to be above that value on one side and below it on the other, which has a probability of at most
//! one half. So a false alarm has a probability below 2 × 40 × 2⁻³⁹, or 1.5 × 10⁻¹⁰, for each figure.

use std::collections::BTreeMap;

use serde_json::Value;

use crate::case::{Case, Event, Flow, Mix, Random};
use crate::choices::Radio;
use crate::runner::Fault;
use crate::simulation::Simulation;
use crate::yaml::Layout;

const RUNS: u64 = 40;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Change {
    Renaming,
    Reordering,
    Shifting,
    Mirroring,
}

/// A case, the change that is made to it, and its layout before and after.
fn draw(seed: u64) -> (Case, Change, [Layout; 2]) {
    let random = &mut Random::new(seed, "symmetry");
    let mut case = Case::random(seed, &Mix::EVERYTHING);
    let change =
        random.pick(&[Change::Renaming, Change::Reordering, Change::Reordering, Change::Shifting, Change::Mirroring]);
    // A mobility model places the nodes itself, in an area that does not move with them.
    if change != Change::Renaming {
        case.mobility = None;
    }
    // Without this, many cases would have no randomness, and a flow would meet the slots in the same phase in every run.
    for flow in &mut case.flows {
        flow.start_spread = 0.3;
    }
    // An advantage shows most when two flows start together, and compete for more than there is.
    if random.pick(&[false, true]) {
        let far = random.within(1..=(case.nodes.len() - 1).min(5));
        let (rate, size) = ((case.fastest_rate() * 2 / 3).min(8_000_000), case.mtu - 28);
        let settings = format!("poisson: {{rate: {rate}, size: {size}}}, length: 3");
        let flow =
            |ends| Flow { ends, start: case.seconds as f64 - 3.5, start_spread: 0.0, settings: settings.clone() };
        case.flows.truncate(1);
        case.flows.extend([[0, far], [far, 0]].map(flow));
    }
    if change == Change::Reordering {
        leave_one_path_between_nodes(&mut case);
    }
    let mut layout = Layout::plain(&case);
    match change {
        Change::Renaming => layout.prefix = "station",
        Change::Reordering => {
            layout.order.rotate_left(random.within(1..=case.nodes.len() - 1));
            // The first node has changed, and the others follow it in any order.
            for last in (2..case.nodes.len()).rev() {
                layout.order.swap(last, random.within(1..=last));
            }
        }
        Change::Shifting => layout.place = |[x, y]| [x - 1350, y + 72_150],
        Change::Mirroring => layout.place = random.pick(&[|[x, y]: [i32; 2]| [-x, y], |[x, y]: [i32; 2]| [y, x]]),
    }
    let plain = Layout::plain(&case);
    (case, change, [plain, layout])
}

/// Makes the network a tree. Among equally good paths, protocols choose by address, and so by the order of the file.
fn leave_one_path_between_nodes(case: &mut Case) {
    case.radio = match case.radio {
        Radio::Propagation(_) => Radio::LossTable,
        Radio::RatesBySnr(_) => Radio::Rates,
        other => other,
    };
    case.links.dedup_by_key(|link| link.ends[1]);
    // A chain whose links are 110 m and 200 m long by turns.
    for (index, node) in (0..).zip(&mut case.nodes) {
        node.position = [index / 2 * 310 + index % 2 * 110, 0];
        node.goal = None;
    }
    case.events.retain(|(_, event)| !matches!(event, Event::Jump(..) | Event::Walk(..)));
}

pub(crate) fn describe(seed: u64) -> String {
    let (case, change, layouts) = draw(seed);
    let [before, after] = layouts.map(|layout| case.to_yaml(&layout, 1));
    format!("{before}--- # after {change:?}\n{after}")
}

pub(crate) fn check(seed: u64) -> Option<Vec<Fault>> {
    let (case, change, layouts) = draw(seed);
    // For each figure that is still in doubt, its values before and after the change.
    let mut suspects = BTreeMap::<Figure, [Vec<f64>; 2]>::new();
    for run in 0..RUNS {
        let simulate = |layout| Simulation::new(&case.to_yaml(layout, seed * RUNS + run)).summary();
        let summaries = [simulate(&layouts[0])?, simulate(&layouts[1])?];
        if run == 0 {
            suspects = figures(&summaries[0]).map(|figure| (figure, Default::default())).collect();
        }
        suspects.retain(|figure, values| {
            let [Some(before), Some(after)] = summaries.each_ref().map(|summary| figure.read(summary)) else {
                return false;
            };
            values[0].push(before);
            values[1].push(after);
            figure.are_apart(range(&values[0]), range(&values[1]))
        });
        if suspects.is_empty() {
            break;
        }
    }
    let fault = |(figure, values): (Figure, [Vec<f64>; 2])| {
        let [before, after] = values.map(|values| range(&values));
        let detail = format!("{} is in {before:?} before, and in {after:?} after, over {RUNS} seeds", figure.0);
        Fault::new(format!("a figure changed by {change:?}"), detail)
    };
    Some(suspects.into_iter().map(fault).collect())
}

fn range(values: &[f64]) -> [f64; 2] {
    [f64::min, f64::max].map(|pick| values.iter().copied().reduce(pick).unwrap())
}

/// A JSON pointer into the summary.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Figure(String);

fn figures(summary: &Value) -> impl Iterator<Item = Figure> {
    let flows = summary["flows"].as_object().unwrap().keys().map(|name| format!("/flows/{name}"));
    let traffic = flows.chain(["/totals".to_owned()]).flat_map(|section| {
        ["delivery", "qos_ratio", "goodput_bps", "delay_s/mean"].map(|field| format!("{section}/{field}"))
    });
    traffic.chain(["/totals/control_packets".to_owned(), "/calls/admitted_share".to_owned()]).map(Figure)
}

impl Figure {
    fn read(&self, summary: &Value) -> Option<f64> {
        summary.pointer(&self.0)?.as_f64()
    }

    /// Whether the gap between two ranges is more than a twentieth of the values in them.
    fn are_apart(&self, first: [f64; 2], second: [f64; 2]) -> bool {
        let (low, high) = (first[1].min(second[1]), first[0].max(second[0]));
        high - low > 0.05 * high
    }
}
