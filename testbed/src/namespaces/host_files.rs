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

/// The folders of a run, as absolute paths.
pub(crate) struct RunFolders {
    pub(crate) scenario: PathBuf,
    pub(crate) sockets: PathBuf,
    pub(crate) results: Option<PathBuf>,
    /// It holds the nodes' working folders. Without it, each node has its own in its /run.
    pub(crate) nodes: Option<PathBuf>,
}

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

/// The paths that a node is to keep, of those for which `is_hidden` holds.
pub(super) struct Selection<F> {
    is_hidden: F,
    read_only: BTreeSet<PathBuf>,
    writable: BTreeSet<PathBuf>,
}

impl<F: Fn(&Path) -> bool> Selection<F> {
    pub(super) fn new(is_hidden: F) -> Self {
        Self { is_hidden, read_only: BTreeSet::new(), writable: BTreeSet::new() }
    }

    /// Both the path as it is written and where it leads, as far as they are hidden. Sockets are never kept.
    fn hidden_forms(&self, path: &Path) -> Vec<PathBuf> {
        let real = path.canonicalize().ok().filter(|real| path.is_absolute() && (real.is_file() || real.is_dir()));
        // A path with ".." in it may be another name for a folder that must stay the node's own.
        let written = Some(path.to_owned()).filter(|path| !path.iter().any(|part| part == ".."));
        let forms = real.into_iter().flat_map(|real| [Some(real), written.clone()]).flatten();
        forms.filter(|form| (self.is_hidden)(form)).collect()
    }

    pub(super) fn add_writable(&mut self, path: &Path) {
        self.writable.extend(self.hidden_forms(path));
    }

    pub(super) fn add_read_only(&mut self, path: &Path) {
        self.read_only.extend(self.hidden_forms(path));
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
        let words = shlex::split(command).unwrap_or_default();
        let parts = command.split(|letter: char| letter.is_whitespace() || "\"'`;:,=<>|&()".contains(letter));
        for word in words.iter().map(String::as_str).chain(parts) {
            self.add_read_only(Path::new(word));
        }
    }

    /// The mounts in the order in which to restore them: a writable one wins, and a folder comes before what it holds.
    pub(super) fn save(self) -> io::Result<Vec<SavedMount>> {
        let is_covered = |path: &PathBuf| path.ancestors().any(|folder| self.writable.contains(folder));
        let read_only = self.read_only.iter().filter(|path| !is_covered(path));
        // A file may go meanwhile, above all in /tmp.
        let read_only =
            read_only.filter_map(|path| Some(SavedMount { is_read_only: true, ..SavedMount::new(path).ok()? }));
        read_only.map(Ok).chain(self.writable.iter().map(SavedMount::new)).collect()
    }
}
