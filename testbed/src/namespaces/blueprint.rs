//! What the machines of all nodes are made from.
//!
//! All searching of the host's folders is done here, once and before the clock starts. In a guest it takes time, which
//! would otherwise make the results depend on what those folders hold.

use std::path::{Path, PathBuf};
use std::{fs, io};

use airhop_model::NodeId;
use airhop_scenario::{Scenario, Shared, file_name};

use super::host_files::{KeptPaths, Selection};
use super::{files, image_root};
use crate::image::{Images, UnpackedImage};

/// The folders of a run, as absolute paths.
pub(crate) struct RunFolders {
    pub(crate) scenario: PathBuf,
    pub(crate) sockets: PathBuf,
    results: Option<PathBuf>,
    /// It holds the nodes' working folders. Without it, each node has its own in its /run.
    pub(crate) nodes: Option<PathBuf>,
}

impl RunFolders {
    /// Makes the folder for the working folders, so that each node can be given it.
    pub(crate) fn new(
        scenario: &Scenario,
        sockets: &Path,
        results: Option<&Path>,
        nodes: Option<&Path>,
    ) -> io::Result<Self> {
        nodes.map(fs::create_dir_all).transpose()?;
        Ok(Self {
            scenario: absolute(&scenario.folder)?,
            sockets: sockets.to_owned(),
            results: results.map(absolute).transpose()?,
            nodes: nodes.map(absolute).transpose()?,
        })
    }

    /// A node's working folder, as the node sees it.
    pub(crate) fn working_folder(&self, node: &str) -> PathBuf {
        self.nodes.as_ref().map_or_else(|| files::WORKING_FOLDER.into(), |folder| folder.join(file_name(node)))
    }
}

/// A path that passes through ".." is resolved, since a node may not have the folder before that.
fn absolute(path: &Path) -> io::Result<PathBuf> {
    if path.iter().any(|part| part == "..") {
        path.canonicalize()
    } else {
        std::path::absolute(Path::new(".").join(path))
    }
}

pub(crate) struct Blueprint {
    pub(crate) folders: RunFolders,
    /// The folders on which each node has an empty file system, and the kind of that.
    pub(super) own_folders: Vec<(PathBuf, &'static str)>,
    /// What all nodes keep within those.
    kept: KeptPaths,
    images: Images,
    /// What a node keeps of the host in each image.
    kept_in_images: Vec<KeptPaths>,
}

impl Blueprint {
    pub(crate) fn new(scenario: &Scenario, folders: RunFolders, images: Images, is_for_guest: bool) -> Self {
        // A tmpfs draws a random number for each file, so in a guest the result folder's path would change the apps' ports.
        let candidates =
            [(Shared::Ipc, "/dev/shm", "tmpfs"), (Shared::Tmp, "/tmp", if is_for_guest { "ramfs" } else { "tmpfs" })];
        let own_folders = candidates.into_iter().filter(|(part, ..)| !scenario.shared.contains(part));
        let own_folders: Vec<_> =
            own_folders.filter_map(|(_, folder, kind)| Some((fs::canonicalize(folder).ok()?, kind))).collect();

        let mut selection =
            Selection { is_hidden: |path: &Path| is_within(&own_folders, path), kept: KeptPaths::default() };
        selection.add_scenario_folder(&folders.scenario);
        for folder in [Some(&folders.sockets), folders.results.as_ref(), folders.nodes.as_ref()].into_iter().flatten() {
            selection.add_writable(folder);
        }
        let own_paths = [std::env::current_exe(), std::env::current_dir()].into_iter().flatten();
        for path in own_paths.chain(std::env::split_paths(&super::search_path())) {
            selection.add_read_only(&path);
        }
        let kept = selection.kept;
        let kept_in_images =
            images.unpacked.iter().map(|image| image_root::select_host_files(image, &folders)).collect();
        Self { folders, own_folders, kept, images, kept_in_images }
    }

    /// What a node keeps within its own folders: what all do, and what its apps name.
    pub(super) fn kept_by(&self, scenario: &Scenario, node: NodeId) -> KeptPaths {
        let mut selection =
            Selection { is_hidden: |path: &Path| is_within(&self.own_folders, path), kept: self.kept.clone() };
        for app in scenario.apps.iter().filter(|app| app.node == node) {
            selection.add_named_in(&app.run);
        }
        selection.kept
    }

    /// A node's image, and what it keeps of the host there.
    pub(super) fn image_of(&self, scenario: &Scenario, node: NodeId) -> Option<(&UnpackedImage, &KeptPaths)> {
        let index = scenario.images.iter().position(|image| image.nodes.contains(&node.index()))?;
        Some((&self.images.unpacked[index], &self.kept_in_images[index]))
    }
}

fn is_within(folders: &[(PathBuf, &str)], path: &Path) -> bool {
    folders.iter().any(|(folder, _)| path.starts_with(folder) && path != folder)
}
