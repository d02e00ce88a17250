//! The host's files that stay reachable in a node whose own folders or image would hide them.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io;
use std::os::fd::OwnedFd;
use std::path::{Path, PathBuf};

use nix::mount::{MsFlags, mount};
use nix::sys::statvfs::{FsFlags, statvfs};
use rustix::fs::CWD;
use rustix::mount::{MoveMountFlags, OpenTreeFlags, move_mount, open_tree};

use super::files;

/// A copy of the mounts at a path, which can be put back after the path has been covered.
pub(super) struct SavedMount {
    path: PathBuf,
    tree: OwnedFd,
    is_folder: bool,
    is_read_only: bool,
}

impl SavedMount {
    pub(super) fn new(path: impl Into<PathBuf>) -> io::Result<Self> {
        let path = path.into();
        let flags = OpenTreeFlags::OPEN_TREE_CLONE | OpenTreeFlags::OPEN_TREE_CLOEXEC | OpenTreeFlags::AT_RECURSIVE;
        Ok(Self { tree: open_tree(CWD, &path, flags)?, is_folder: path.is_dir(), is_read_only: false, path })
    }

    /// A path of the host, as a node without an image has it.
    pub(super) fn of_host(path: &Path) -> io::Result<Self> {
        Ok(Self { path: path.to_owned(), ..Self::new(files::path_in_node(path))? })
    }

    pub(super) fn restore(&self) -> io::Result<()> {
        self.mount_at(&self.path)
            .map_err(|error| io::Error::new(error.kind(), format!("{}: {error}", self.path.display())))
    }

    pub(super) fn mount_at(&self, target: &Path) -> io::Result<()> {
        if !target.exists() {
            // An image's /etc/resolv.conf is often a link to nowhere.
            _ = fs::remove_file(target);
            if self.is_folder {
                fs::create_dir_all(target)?;
            } else {
                target.parent().map(fs::create_dir_all).transpose()?;
                File::create(target)?;
            }
        }
        let flags = MoveMountFlags::MOVE_MOUNT_F_EMPTY_PATH | MoveMountFlags::MOVE_MOUNT_T_SYMLINKS;
        move_mount(&self.tree, "", CWD, target, flags)?;
        if self.is_read_only { make_read_only(target) } else { Ok(()) }
    }
}

/// In a user namespace, a mount must keep the restrictions that it has.
fn make_read_only(target: &Path) -> io::Result<()> {
    let found = statvfs(target)?.flags();
    let mut flags = MsFlags::MS_REMOUNT | MsFlags::MS_BIND | MsFlags::MS_RDONLY;
    flags.set(MsFlags::MS_NOSUID, found.contains(FsFlags::ST_NOSUID));
    flags.set(MsFlags::MS_NODEV, found.contains(FsFlags::ST_NODEV));
    flags.set(MsFlags::MS_NOEXEC, found.contains(FsFlags::ST_NOEXEC));
    Ok(mount(None::<&str>, target, None::<&str>, flags, None::<&str>)?)
}

/// The host's paths that a node is to keep.
#[derive(Clone, Default)]
pub(super) struct KeptPaths {
    read_only: BTreeSet<PathBuf>,
    writable: BTreeSet<PathBuf>,
}

impl KeptPaths {
    /// The mounts in the order in which to restore them: a writable one wins, and a folder comes before what it holds.
    pub(super) fn save(&self) -> io::Result<Vec<SavedMount>> {
        let is_covered = |path: &&PathBuf| path.ancestors().any(|folder| self.writable.contains(folder));
        // A file may have gone meanwhile, above all in /tmp.
        let read_only =
            self.read_only.iter().filter(|path| !is_covered(path)).flat_map(|path| SavedMount::of_host(path));
        let read_only = read_only.map(|mount| Ok(SavedMount { is_read_only: true, ..mount }));
        read_only.chain(self.writable.iter().map(|path| SavedMount::of_host(path))).collect()
    }
}

/// Chooses the paths to keep, from among those for which `is_hidden` holds.
pub(super) struct Selection<F> {
    pub(super) is_hidden: F,
    pub(super) kept: KeptPaths,
}

impl<F: Fn(&Path) -> bool> Selection<F> {
    /// Both the path as it is written and where it leads, as far as they are hidden. Sockets are never kept.
    fn hidden_forms(&self, path: &Path) -> Vec<PathBuf> {
        if path.is_relative() {
            return Vec::new();
        }
        let real = path.canonicalize().ok().filter(|real| real.is_file() || real.is_dir());
        // A path with ".." in it may be another name for a folder that must stay the node's own.
        let written = Some(path.to_owned()).filter(|path| !path.iter().any(|part| part == ".."));
        let forms = real.into_iter().flat_map(|real| [Some(real), written.clone()]).flatten();
        forms.filter(|form| (self.is_hidden)(form)).collect()
    }

    pub(super) fn add_writable(&mut self, path: &Path) {
        self.kept.writable.extend(self.hidden_forms(path));
    }

    pub(super) fn add_read_only(&mut self, path: &Path) {
        self.kept.read_only.extend(self.hidden_forms(path));
    }

    /// If the folder itself must stay the node's own, as /tmp must, its entries are kept one by one.
    pub(super) fn add_scenario_folder(&mut self, folder: &Path) {
        let is_kept_whole = (self.is_hidden)(folder);
        self.add_writable(folder);
        for entry in fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path()) {
            if !is_kept_whole {
                self.add_read_only(&entry);
            } else if entry.is_symlink() {
                self.add_read_only(&entry.canonicalize().unwrap_or_default());
            }
        }
    }

    /// Keeps what a shell command names by an absolute path.
    pub(super) fn add_named_in(&mut self, command: &str) {
        let quoted = command.split(['"', '\'']);
        let parts = command.split(|letter: char| letter.is_whitespace() || "\"'`;:,=<>|&()".contains(letter));
        for word in quoted.chain(parts) {
            self.add_read_only(Path::new(word));
        }
    }
}
