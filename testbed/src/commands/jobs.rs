//! `jobs`: the processes that are running in the nodes, as the host's /proc shows them.

use std::collections::BTreeMap;
use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use airhop_metrics::Align::{Left, Right};
use airhop_metrics::Table;
use airhop_model::NodeId;
use nix::unistd::Pid;
use serde_json::json;

use crate::control::Response;
use crate::network::Network;
use crate::reporter::lock;

/// The table cuts a longer command short.
const MAX_SHOWN_CHARACTERS: usize = 100;

struct Process {
    node: NodeId,
    /// Its number within the node.
    id: i32,
    /// Its process group, by the number that airhop knows it by.
    group: Pid,
    command: String,
}

impl Process {
    /// Returns `None` for a process that is in no node, has just ended, or is a node's first process.
    fn read(folder: &Path, nodes: &BTreeMap<u64, NodeId>) -> Option<Self> {
        let &node = nodes.get(&fs::metadata(folder.join("ns/uts")).ok()?.ino())?;
        let status = String::from_utf8_lossy(&fs::read(folder.join("status")).ok()?).into_owned();
        // These lines have a number for each PID namespace, from airhop's inwards.
        let number = |name, level| {
            status.lines().find_map(|line| line.strip_prefix(name))?.split_whitespace().nth(level)?.parse().ok()
        };
        let words = String::from_utf8_lossy(&fs::read(folder.join("cmdline")).ok()?).into_owned();
        Some(Self {
            node,
            id: number("NSpid:", 1).filter(|&id| id != 1)?,
            group: Pid::from_raw(number("NSpgid:", 0)?),
            command: words.trim_end_matches('\0').replace('\0', " "),
        })
    }
}

/// Lists the processes of the `wanted` nodes.
pub(super) fn jobs(network: &Network, wanted: &[NodeId]) -> Response {
    let mut nodes = network.namespaces.nodes_by_identity();
    nodes.retain(|_, node| wanted.contains(node));
    let folders = fs::read_dir("/proc").into_iter().flatten().flatten();
    let mut processes: Vec<_> = folders.filter_map(|entry| Process::read(&entry.path(), &nodes)).collect();
    processes.sort_by_key(|process| (process.node, process.id));

    let mut table = Table::new([("node", Left), ("pid", Right), ("app", Left), ("command", Left)]);
    let mut result = Vec::new();
    let app_groups = lock(&network.app_groups);
    for Process { node, id, group, command } in processes {
        let node = network.scenario.node_name(node);
        let app = app_groups.get(&group).map(|&app| network.scenario.apps[app].name.as_str());
        let mut shown = command.replace(char::is_control, " ");
        if let Some((end, _)) = shown.char_indices().nth(MAX_SHOWN_CHARACTERS) {
            shown.replace_range(end.., "...");
        }
        table.push([node.to_owned(), id.to_string(), app.unwrap_or("-").to_owned(), shown]);
        result.push(json!({"node": node, "pid": id, "app": app, "command": command}));
    }
    Response::new(result.into(), table)
}
