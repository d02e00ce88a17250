//! What must hold in every scenario, tried on seeded random ones. `make soak` tries many more than `cargo test`.
//!
//! `SOAK_CASES` is the number of cases, and `SOAK_SEED` is the seed of the first. `SOAK_AIRHOP` names an `airhop` binary
//! whose summaries are judged in place of this build's.

mod case;
mod choices;
mod comparison;
mod invariants;
mod multicast;
mod properties;
mod reckoner;
mod runner;
mod simulation;
mod symmetry;
mod trace;
mod yaml;

use case::{Case, Mix};
use runner::{Fault, soak};
use simulation::{Simulation, is_same_run, other_binary};
use yaml::{Layout, ScenarioText};

fn case_and_text(seed: u64) -> (Case, ScenarioText) {
    let case = Case::random(seed, &Mix::EVERYTHING);
    let text = case.to_yaml(&Layout::plain(&case), seed);
    (case, text)
}

fn check_figures(seed: u64) -> Option<Vec<Fault>> {
    let (case, text) = case_and_text(seed);
    let simulation = Simulation::new(&text);
    let scenario = &simulation.scenario;
    let (own, packets) = simulation.traced_summary();
    let summary = match other_binary() {
        Some(binary) => simulation.summary_by(&binary)?,
        None => own.clone(),
    };
    let mut faults = invariants::of_summary(&case, scenario, &summary);
    // The packets are this build's. They say nothing of another binary whose network has behaved differently.
    if is_same_run(&own, &summary) {
        faults.extend(invariants::of_packets(&case, scenario, &packets));
        faults.extend(comparison::with_reckoner(&case, scenario, &packets, &summary));
    }
    Some(faults)
}

#[test]
fn every_figure_follows_from_the_packets_and_is_physically_possible() {
    soak("figures", 1, check_figures, |seed| case_and_text(seed).1.to_string());
}

#[test]
fn the_names_order_and_place_of_the_nodes_change_no_figure_beyond_the_spread_of_seeds() {
    soak("symmetry", 4, symmetry::check, symmetry::describe);
}

#[test]
fn each_member_of_a_multicast_flow_has_the_figures_of_what_reached_it() {
    soak("multicast", 2, multicast::check, |seed| multicast::text(seed).to_string());
}

#[test]
fn the_mix_has_every_built_in_protocol() {
    let schema: serde_json::Value = serde_json::from_str(&airhop_scenario::schema(&Default::default())).unwrap();
    let choices = schema["definitions"]["Protocol"]["anyOf"].as_array().unwrap();
    let names: Vec<_> = choices.iter().filter_map(|choice| choice["const"].as_str()).collect();
    assert!(names.contains(&"aodv"), "{names:?}");
    // Under `external`, real kernels forward the packets, which a simulation does not have.
    for name in names.into_iter().filter(|&name| name != "external") {
        assert!(choices::ROUTING.iter().any(|routing| choices::name_of(routing) == name), "add {name} to ROUTING");
    }
}
