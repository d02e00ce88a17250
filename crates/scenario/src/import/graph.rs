//! Graphs in JSON: NetJSON's NetworkGraph, and meshnet-lab's. Links work in both directions.

use std::collections::{BTreeMap, HashMap, HashSet};

use airhop_model::{BitRate, NodeId, Share};
use airhop_radio::Link;
use indexmap::IndexMap;
use serde::Deserialize;
use serde_json::value::RawValue;

use super::geodetic::{LATITUDES, LONGITUDES};
use super::{ImportedNetwork, ImportedNode, LocalFrame, check_node_count, layout, number};
use crate::read::{FileDiagnostics, ParseError};

/// A JSON object whose values are pieces of the file, so that a message can point at them.
struct Object<'a> {
    text: &'a str,
    values: BTreeMap<String, &'a RawValue>,
}

fn parse<'a, T: Deserialize<'a>>(text: &'a str, expected: &str) -> Result<T, ParseError<'a>> {
    serde_json::from_str(text).map_err(|error| {
        if error.is_data() {
            return ParseError::new(format!("expected {expected}"), text);
        }
        let line = text.split_inclusive('\n').nth(error.line().saturating_sub(1)).unwrap_or(&text[text.len()..]);
        let rest = &line[line.floor_char_boundary(error.column().saturating_sub(1))..];
        let cause = error.to_string();
        ParseError::new(
            format!("this is not valid JSON: {}", cause.split(" at line").next().unwrap_or_default()),
            &rest[..rest.ceil_char_boundary(1)],
        )
    })
}

impl<'a> Object<'a> {
    fn new(text: &'a str, expected: &str) -> Result<Self, ParseError<'a>> {
        Ok(Self { text, values: parse(text, expected)? })
    }

    fn get(&self, key: &str) -> Option<&'a str> {
        self.values.get(key).map(|value| value.get()).filter(|value| *value != "null")
    }

    fn object(&self, key: &str) -> Option<Self> {
        Self::new(self.get(key)?, "").ok()
    }

    fn list(&self, key: &str) -> Result<Vec<&'a str>, ParseError<'a>> {
        let items: Vec<&RawValue> = self.get(key).map_or(Ok(Vec::new()), |list| parse(list, "a list"))?;
        Ok(items.into_iter().map(RawValue::get).collect())
    }

    fn id(&self, key: &str, owner: &str) -> Result<(String, &'a str), ParseError<'a>> {
        let written =
            self.get(key).ok_or_else(|| ParseError::new(format!("this {owner} has no \"{key}\""), self.text))?;
        Ok((id(written)?, written))
    }

    fn lat_lon(&self, keys: [&str; 2]) -> Option<[f64; 2]> {
        let degrees = |key, allowed| number(self.get(key)?.trim_matches('"'), allowed, "").ok();
        Some([degrees(keys[0], LATITUDES)?, degrees(keys[1], LONGITUDES)?])
    }
}

/// The number 7 and the text "7" are one id.
fn id(written: &str) -> Result<String, ParseError<'_>> {
    if written.parse::<f64>().is_ok() { Ok(written.to_owned()) } else { parse(written, "an id: text or a number") }
}

#[derive(Default)]
struct Node {
    name: Option<String>,
    /// Latitude and longitude.
    lat_lon: Option<[f64; 2]>,
}

#[derive(Default)]
struct Graph {
    is_netjson: bool,
    nodes: IndexMap<String, Node>,
    /// NetJSON's other addresses of a node.
    aliases: HashMap<String, usize>,
    costs: IndexMap<[usize; 2], Option<f64>>,
}

pub(crate) fn read<'a>(
    text: &'a str,
    local_frame: &mut LocalFrame,
    diagnostics: &mut FileDiagnostics<'a>,
) -> Result<ImportedNetwork, ParseError<'a>> {
    let mut top = Object::new(text.trim(), "a graph, with \"nodes\" and \"links\"")?;
    match top.list("collection")?[..] {
        [] => {}
        [only] => top = Object::new(only, "a graph")?,
        [_, second, ..] => return Err(ParseError::new("this collection has more than one graph: keep one", second)),
    }
    let Some(key) = ["links", "edges"].into_iter().find(|key| top.get(key).is_some()) else {
        return Err(ParseError::new("this is no graph: it has no \"links\"", top.text));
    };
    if let Some(directed) = top.get("directed").filter(|value| *value == "true") {
        diagnostics.warn("directions are skipped: a link works both ways", directed);
    }
    let mut graph = Graph { is_netjson: top.get("type") == Some("\"NetworkGraph\""), ..Graph::default() };
    for node in top.list("nodes")? {
        let added = graph.add_node(node, diagnostics);
        diagnostics.check(added);
    }
    for link in top.list(key)? {
        let added = graph.add_link(link, diagnostics);
        diagnostics.check(added);
    }
    if graph.nodes.is_empty() {
        return Err(ParseError::new("this graph has no nodes", top.text));
    }
    Ok(graph.finish(local_frame))
}

impl Graph {
    fn add_node<'a>(&mut self, text: &'a str, diagnostics: &mut FileDiagnostics<'a>) -> Result<(), ParseError<'a>> {
        let node = Object::new(text, "a node, with an \"id\"")?;
        let (node_id, written) = node.id("id", "node")?;
        let name = ["label", "name"].iter().find_map(|key| id(node.get(key)?).ok()).filter(|name| !name.is_empty());
        let location = node.object("location").or_else(|| node.object("properties")?.object("location"));
        // In meshnet-lab's files x is the latitude.
        let lat_lon = location.map_or_else(|| node.lat_lon(["x", "y"]), |location| location.lat_lon(["lat", "lng"]));
        let (index, earlier) = self.nodes.insert_full(node_id, Node { name, lat_lon });
        if earlier.is_some() {
            diagnostics.warn("this id has come before, and the later node is taken", written);
        }
        for address in node.list("local_addresses")? {
            self.aliases.insert(id(address)?, index);
        }
        check_node_count(self.nodes.len(), written)
    }

    fn add_link<'a>(&mut self, text: &'a str, diagnostics: &mut FileDiagnostics<'a>) -> Result<(), ParseError<'a>> {
        let link = Object::new(text, "a link, with \"source\" and \"target\"")?;
        let mut ends = [0; 2];
        for (end, (id, written)) in ends.iter_mut().zip([link.id("source", "link")?, link.id("target", "link")?]) {
            *end = self.nodes.get_index_of(&id).or(self.aliases.get(&id).copied()).unwrap_or_else(|| {
                if self.is_netjson {
                    diagnostics.warn("this end is not among the nodes, and is added to them", written);
                }
                self.nodes.insert_full(id, Node::default()).0
            });
            check_node_count(self.nodes.len(), written)?;
        }
        if let Some(quality) = link.get("source_tq").or(link.get("target_tq")) {
            diagnostics.warn("link quality is skipped: these links lose nothing", quality);
        }
        let written = link.get("cost").or(link.get("weight"));
        let cost =
            written.map(|cost| number(cost.trim_matches('"'), 0.0..=f64::MAX, "a cost of 0 or more")).transpose()?;
        let cost = cost.map(|cost| cost.clamp(1e-6, 1e9));
        ends.sort_unstable();
        if ends[0] == ends[1] {
            diagnostics.warn("this link joins a node to itself, and is skipped", text);
        } else if self.costs.insert(ends, cost).is_some_and(|earlier| earlier != cost) {
            diagnostics
                .warn("this pair has come before with another cost, and the later one holds for both directions", text);
        }
        Ok(())
    }

    fn finish(self, local_frame: &mut LocalFrame) -> ImportedNetwork {
        let link = |(ends, cost): ([usize; 2], _)| Link {
            ends: ends.map(|end| NodeId(end as u32)),
            is_one_way: false,
            rate: BitRate(1),
            delay: None,
            jitter: airhop_model::Duration::ZERO,
            loss: Share(0.0),
            cost,
        };
        let links: Vec<_> = self.costs.into_iter().map(link).collect();
        let known: Option<Vec<_>> = self.nodes.values().map(|node| node.lat_lon).collect();
        let positions = match known {
            Some(known) => known.into_iter().map(|lat_lon| local_frame.project(lat_lon, 0.0)).collect(),
            None => layout::radial(self.nodes.len(), links.iter().map(|link| link.ends)),
        };
        let numbers: HashSet<u64> = self.nodes.keys().filter_map(|id| id.parse().ok()).collect();
        let are_numbers = numbers.len() == self.nodes.len();
        let node = |(index, ((id, Node { name, .. }), start)): (usize, ((String, _), _))| {
            let (number, label) = if are_numbers { (id.parse().unwrap_or(index), name) } else { (index, Some(id)) };
            ImportedNode { id: number.to_string(), label, start, stops: Vec::new() }
        };
        ImportedNetwork {
            nodes: self.nodes.into_iter().zip(positions).enumerate().map(node).collect(),
            links: Some(links),
            ..ImportedNetwork::default()
        }
    }
}
