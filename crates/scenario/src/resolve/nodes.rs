//! Nodes, groups and their names.

use std::collections::{HashMap, HashSet};
use std::ops::Range;
use std::sync::Arc;

use airhop_model::{Dbm, NodeId, Vector};
use airhop_radio::NodeConfig;
use airhop_radio::mobility::{Area, Mobility};
use indexmap::IndexSet;

use super::imports::Imports;
use super::placement::{self, ConnectedPlacement};
use super::sysctl::sysctls;
use super::{Context, check_name, movement};
use crate::Sysctls;
use crate::diagnostic::{Diagnostics, KeyPath};
use crate::spec::{NodeSpec, Spec};

/// What is known of the nodes before the radio is.
#[derive(Default)]
pub(super) struct Nodes {
    pub(super) configs: Vec<NodeConfig>,
    /// The nodes of each entry.
    pub(super) groups: HashMap<String, Range<usize>>,
    pub(super) willingness: Vec<Option<u8>>,
    pub(super) sysctls: Vec<Arc<Sysctls>>,
    pub(super) connected_placement: ConnectedPlacement,
    /// Each one's transmit power, if the scenario states it.
    pub(super) tx_powers: Vec<Option<Dbm>>,
    pub(super) has_missing_nodes: bool,
}

/// A trace's path in `spec` becomes that of its copy in a result folder.
pub(super) fn nodes(spec: &mut Spec, area: Area, imports: &mut Imports, diagnostics: &mut Diagnostics) -> Nodes {
    let mut nodes = Nodes::default();
    let common_sysctls = sysctls(&Arc::default(), &spec.sysctl, KeyPath::top("sysctl"), diagnostics);
    let mut taken = HashSet::new();
    for (key, node) in &mut spec.nodes {
        let path = KeyPath::top("nodes").join(key);
        check_name(key, path.clone(), diagnostics);
        let imported = imports.nodes(key, node, nodes.configs.len(), &path, diagnostics);
        nodes.has_missing_nodes |= imported.as_ref().is_some_and(Vec::is_empty);
        let count = imported.as_ref().map_or(node.count.unwrap_or(1), |configs| configs.len() as u64);
        if count > (NodeId::LIMIT - nodes.configs.len()) as u64 {
            diagnostics.error(path.join("count"), format!("a network has at most {} nodes", NodeId::LIMIT));
            nodes.has_missing_nodes = true;
            continue;
        }
        let mut configs = imported.unwrap_or_else(|| {
            let mut configs = members(key, node);
            placement::place(&mut configs, node, spec.seed, area, &path, diagnostics);
            movement::check(&configs, node, area, &path, diagnostics);
            configs
        });
        if let Some(duplicate) = configs.iter().find(|config| !taken.insert(config.name.clone())) {
            let diagnostic = diagnostics.error(path.clone(), format!("two nodes are named \"{}\"", duplicate.name));
            diagnostic.at_key().hint("a group adds 0, 1, ... to its name");
        }
        nodes.tx_powers.resize(nodes.configs.len() + configs.len(), node.power.or(spec.radio.power));
        if node.willingness.is_some_and(|willingness| willingness > 7) {
            diagnostics.error(path.join("willingness"), "willingness must be from 0 (never) to 7 (always)");
        } else if node.willingness.is_some() && !spec.routing.capabilities().willingness {
            diagnostics.warn(path.join("willingness"), format!("{} has no willingness", spec.routing.name())).at_key();
        }
        nodes.willingness.resize(nodes.configs.len() + configs.len(), node.willingness);
        let own_sysctls = sysctls(&common_sysctls, &node.sysctl, path.join("sysctl"), diagnostics);
        nodes.sysctls.resize(nodes.configs.len() + configs.len(), own_sysctls);
        let indices = nodes.configs.len()..nodes.configs.len() + configs.len();
        nodes.connected_placement.add_entry(node, indices.clone(), &path);
        nodes.groups.insert(key.clone(), indices);
        nodes.configs.append(&mut configs);
    }
    imports.choose_channel(spec, diagnostics);
    for (key, _) in spec.nodes.iter().filter(|(_, node)| node.power.is_some() && spec.radio.propagation.is_none()) {
        diagnostics
            .error(KeyPath::top("nodes").join(key).join("power"), "\"power\" needs a radio with \"propagation\"")
            .at_key();
    }
    if nodes.configs.is_empty() && !diagnostics.has_errors() {
        diagnostics
            .error(KeyPath::top("nodes"), "the scenario has no nodes")
            .hint("write, for instance, nodes: {n: {count: 5}}");
    }
    nodes
}

/// The nodes of one entry, not yet placed.
fn members(key: &str, node: &NodeSpec) -> Vec<NodeConfig> {
    let member = |index: u64| {
        let name = if node.count.is_some() { format!("{key}{index}") } else { key.to_owned() };
        let mut mobility = node.mobility.clone().unwrap_or_default();
        if let Mobility::Group(group) = &mut mobility {
            // No node's name holds a line break.
            group.name = format!("{key}\n{}", group.size.map_or(0, |size| index / u64::from(size.get())));
        }
        NodeConfig { mobility, ..NodeConfig::new(name, Vector::ZERO) }
    };
    (0..node.count.unwrap_or(1)).map(member).collect()
}

pub(super) struct Names {
    /// The nodes' names, in the order of their ids.
    nodes: IndexSet<String>,
    /// The index of the node with each label, or `None` if several nodes have that label.
    labels: HashMap<String, Option<usize>>,
    groups: HashMap<String, Range<usize>>,
}

impl Names {
    pub(super) fn is_group(&self, name: &str) -> bool {
        self.groups.contains_key(name) && !self.nodes.contains(name)
    }

    /// Whether a node or a group has this name.
    pub(super) fn contains(&self, name: &str) -> bool {
        self.nodes.contains(name) || self.groups.contains_key(name) || self.labels.contains_key(name)
    }

    /// The indices of the nodes that an entry has made.
    pub(super) fn entry(&self, key: &str) -> Option<Range<usize>> {
        self.groups.get(key).cloned()
    }

    pub(super) fn new(configs: &[NodeConfig], groups: HashMap<String, Range<usize>>) -> Self {
        let mut labels = HashMap::new();
        for (index, label) in
            configs.iter().enumerate().filter_map(|(index, config)| Some((index, config.label.clone()?)))
        {
            labels.entry(label).and_modify(|taken| *taken = None).or_insert(Some(index));
        }
        Self { nodes: configs.iter().map(|config| config.name.clone()).collect(), labels, groups }
    }
}

impl Context<'_> {
    pub(super) fn node(&mut self, name: &str, path: KeyPath) -> Option<NodeId> {
        let names = &self.names.nodes;
        let found =
            names.get_index_of(name).or_else(|| *self.names.labels.get(name)?).map(|index| NodeId(index as u32));
        if found.is_none() && !self.has_missing_nodes {
            let will_be_shown = self.diagnostics.iter().len() < 2 * Diagnostics::MAX_SHOWN;
            let diagnostic = self.diagnostics.error(path, format!("no node is named \"{name}\""));
            if will_be_shown {
                diagnostic.suggest(name, names.iter().map(String::as_str));
            }
        }
        found
    }

    /// The node of this name, or else the members of the group, or else for `random` all nodes.
    pub(super) fn nodes(&mut self, name: &str, path: KeyPath) -> Option<Vec<NodeId>> {
        let Names { nodes, groups, .. } = &self.names;
        let many = groups.get(name).cloned().or((name == "random").then_some(0..nodes.len()));
        match many.filter(|_| !nodes.contains(name)) {
            Some(_) if self.has_missing_nodes => None,
            Some(indices) => Some(indices.map(|index| NodeId(index as u32)).collect()),
            None => self.node(name, path).map(|node| vec![node]),
        }
    }

    /// Resolves the names of two nodes, which must differ.
    pub(super) fn pair(&mut self, names: &[String; 2], path: &KeyPath) -> Option<[NodeId; 2]> {
        self.two_nodes([0, 1].map(|end| (&names[end], path.join(end))))
    }

    pub(super) fn two_nodes(&mut self, [first, second]: [(&String, KeyPath); 2]) -> Option<[NodeId; 2]> {
        let a = self.node(first.0, first.1);
        let b = self.node(second.0, second.1.clone());
        if a? == b? {
            self.diagnostics.error(second.1, "a link needs two different nodes");
        }
        Some([a?, b?])
    }
}
