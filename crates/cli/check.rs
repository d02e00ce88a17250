//! `airhop check`, which validates a scenario, describes it, and can draw its network.

use std::path::Path;

use airhop_model::{Instant, NodeId};
use airhop_scenario::{NetworkGraph, Scenario};
use airhop_web::MapNode;

use crate::args::Input;
use crate::{Failure, Registry, describe, print, print_stderr};

/// At most this many partitions are named.
const MAX_SHOWN: usize = 5;

pub(crate) fn check(input: &Input, registry: &Registry, svg: Option<&Path>) -> Result<(), Failure> {
    let scenario = input.load(registry)?;
    airhop_testbed::check_images(&scenario)?;
    for warning in scenario.flow_warnings() {
        print_stderr(&format!("{warning}\n"));
    }
    let graph = scenario.graph();
    let graph_text = graph
        .as_ref()
        .map_or("there are too many links to survey\n".to_owned(), |graph| describe_graph(&scenario, graph));
    print(&describe::full(&scenario, &graph_text, if graph.is_some() { usize::MAX } else { 30 }))?;
    let Some(file) = svg else { return Ok(()) };
    let graph = graph.ok_or_else(|| Failure::input("there are too many links to draw"))?;
    std::fs::write(file, draw(&scenario, &graph))
        .map_err(|error| Failure::system(format!("cannot write {}: {error}", file.display())))
}

fn describe_graph(
    scenario: &Scenario,
    NetworkGraph { neighbours, partitions, diameter, is_exact }: &NetworkGraph,
) -> String {
    let counts = || neighbours.iter().map(Vec::len);
    let min = counts().min().unwrap_or(0);
    let max = counts().max().unwrap_or(0);
    let mean = counts().sum::<usize>() as f64 / neighbours.len() as f64;
    let part = |nodes: &Vec<NodeId>| match nodes.len() - 1 {
        0 => scenario.node_name(nodes[0]).to_owned(),
        more => format!("{} and {more} more", scenario.node_name(nodes[0])),
    };
    let mut parts: Vec<_> = partitions.iter().take(MAX_SHOWN).map(part).collect();
    parts.extend((partitions.len() > MAX_SHOWN).then(|| "...".to_owned()));
    format!(
        "At the start, by links that work both ways:\nneighbours: {min} to {max}, {mean:.1} on average\n\
         diameter:   {}{diameter} hop{}\npartitions: {}\n",
        if *is_exact { "" } else { "at least " },
        if *diameter == 1 { "" } else { "s" },
        if partitions.len() == 1 {
            "1, so it is connected".to_owned()
        } else {
            format!("{} ({})", partitions.len(), parts.join("; "))
        },
    )
}

fn draw(scenario: &Scenario, graph: &NetworkGraph) -> String {
    let topology = scenario.topology();
    let map_node = |node| {
        let position = topology.nodes().position(Instant::ZERO, node);
        MapNode { name: scenario.node_name(node), position: [position.x, position.y], is_cut_off: true }
    };
    let mut nodes: Vec<_> = scenario.nodes().map(map_node).collect();
    for node in &graph.partitions[0] {
        nodes[node.index()].is_cut_off = false;
    }
    let links = graph.neighbours.iter().enumerate().flat_map(|(a, others)| others.iter().map(move |b| [a, b.index()]));
    airhop_web::topology_svg(&scenario.name, &nodes, links.filter(|[a, b]| a < b))
}
