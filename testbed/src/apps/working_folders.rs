//! The nodes' working folders. Each starts with links to what the scenario's folder holds, so an app finds its files,
//! and what it makes is its node's own.

use std::collections::BTreeSet;
use std::os::unix::fs::{lchown, symlink};
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::{fs, io};

use airhop_model::NodeId;

use crate::namespaces::{RunFolders, Users};
use crate::network::Network;
use crate::reporter::lock;

/// `example` names one of the files, and its node.
pub(crate) fn lost_files_warning(example: &str) -> String {
    format!("apps made files, such as {example}, which go with the run: --out DIR keeps them")
}

/// The nodes whose working folder has been made. Without a result folder, these are in memory and go with the run.
#[derive(Default)]
pub(crate) struct WorkingFolders(Mutex<BTreeSet<NodeId>>);

fn host_path(network: &Network, node: NodeId) -> PathBuf {
    let name = network.scenario.node_name(node);
    match &network.blueprint.folders.nodes {
        Some(_) => network.blueprint.folders.working_folder(name),
        None => network.namespaces.run_folder(name).join("work"),
    }
}

impl WorkingFolders {
    /// Makes a node's folder, unless that has been done.
    pub(crate) fn prepare(&self, network: &Network, node: NodeId) -> io::Result<()> {
        if lock(&self.0).insert(node) {
            let folder = host_path(network, node);
            fs::create_dir_all(&folder)?;
            for entry in fs::read_dir(&network.blueprint.folders.scenario).into_iter().flatten().flatten() {
                symlink(entry.path(), folder.join(entry.file_name()))?;
            }
        }
        Ok(())
    }

    /// Takes the links away, and the folders that hold nothing else. Gives the name of a file that will be lost.
    pub(super) fn clean_up(&self, network: &Network) -> Option<String> {
        let RunFolders { scenario, nodes, .. } = &network.blueprint.folders;
        let mut lost = None;
        for &node in lock(&self.0).iter() {
            let folder = host_path(network, node);
            for entry in fs::read_dir(&folder).into_iter().flatten().flatten() {
                if fs::read_link(entry.path()).is_ok_and(|target| target == scenario.join(entry.file_name())) {
                    _ = fs::remove_file(entry.path());
                } else if nodes.is_none() {
                    lost.get_or_insert_with(|| {
                        format!("{:?} in {}", entry.file_name(), network.scenario.node_name(node))
                    });
                }
            }
            _ = fs::remove_dir(folder);
        }
        if let Some(folder) = nodes {
            if Users::current() == Users::Subordinate {
                give_to_caller(folder);
            }
            _ = fs::remove_dir(folder);
        }
        lost
    }
}

/// Outside the user namespace, its user could not remove what apps have made under another id.
fn give_to_caller(folder: &Path) {
    let mut paths = vec![folder.to_owned()];
    while let Some(path) = paths.pop() {
        _ = lchown(&path, Some(0), Some(0));
        if !path.is_symlink() {
            paths.extend(fs::read_dir(path).into_iter().flatten().flatten().map(|entry| entry.path()));
        }
    }
}
