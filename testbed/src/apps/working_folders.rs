//! The nodes' working folders. Each starts with links to what the scenario's folder holds, so an app finds its files,
//! and what it makes is its node's own.

use std::collections::BTreeSet;
use std::os::unix::fs::{lchown, symlink};
use std::path::{Path, PathBuf};
use std::{fs, io};

use airhop_model::NodeId;
use airhop_scenario::file_name;

use crate::namespaces::{Users, WORKING_FOLDER};
use crate::network::Network;

/// `example` names one of the files, and its node.
pub(crate) fn lost_files_warning(example: &str) -> String {
    format!("apps made files, such as {example}, which go with the run: --out DIR keeps them")
}

pub(super) struct WorkingFolders<'a> {
    network: &'a Network,
    /// The folder in which the working folders are kept. Without one, they are in memory and go with the run.
    result_folder: Option<&'a Path>,
    created: BTreeSet<NodeId>,
}

impl<'a> WorkingFolders<'a> {
    pub(super) fn new(network: &'a Network) -> Self {
        Self { network, result_folder: network.blueprint.folders.nodes.as_deref(), created: BTreeSet::new() }
    }

    fn host_path(&self, node: NodeId) -> PathBuf {
        let name = self.network.scenario.node_name(node);
        self.result_folder.map_or_else(
            || self.network.namespaces.run_folder(name).join("work"),
            |folder| folder.join(file_name(name)),
        )
    }

    /// Makes a node's folder if need be, and gives its path inside the node.
    pub(super) fn prepare(&mut self, node: NodeId) -> io::Result<PathBuf> {
        let folder = self.host_path(node);
        if self.created.insert(node) {
            fs::create_dir_all(&folder)?;
            for entry in fs::read_dir(&self.network.blueprint.folders.scenario).into_iter().flatten().flatten() {
                symlink(entry.path(), folder.join(entry.file_name()))?;
            }
        }
        Ok(if self.result_folder.is_some() { folder } else { WORKING_FOLDER.into() })
    }

    /// Takes the links away, and the folders that hold nothing else. Gives the name of a file that will be lost.
    pub(super) fn clean_up(self) -> Option<String> {
        let mut lost = None;
        for &node in &self.created {
            let folder = self.host_path(node);
            for entry in fs::read_dir(&folder).into_iter().flatten().flatten() {
                if fs::read_link(entry.path())
                    .is_ok_and(|target| target == self.network.blueprint.folders.scenario.join(entry.file_name()))
                {
                    _ = fs::remove_file(entry.path());
                } else if self.result_folder.is_none() {
                    lost.get_or_insert_with(|| {
                        format!("{:?} in {}", entry.file_name(), self.network.scenario.node_name(node))
                    });
                }
            }
            _ = fs::remove_dir(folder);
        }
        if let Some(folder) = self.result_folder {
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
