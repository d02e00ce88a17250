//! Makes an image the root of a node's mounts.
//!
//! An overlay keeps the node's changes in memory, so all nodes share one copy of the image, and none changes it.

use std::path::Path;
use std::{fs, io};

use nix::mount::{MntFlags, MsFlags, mount, umount2};

use super::host_files::{KeptPaths, SavedMount, Selection};
use super::{RunFolders, Users, files};
use crate::image::UnpackedImage;

/// What a node with an image has just as the others do. /dev comes with the node's own /dev/shm.
const SYSTEM_FOLDERS: [&str; 3] = ["/dev", "/proc", "/sys"];
/// Any folder of the host would do for putting the overlay together, since the host's root is then left.
const STAGE: &str = "/tmp";

/// The mounts that must be saved before the node's own folders hide them.
pub(super) struct HostFiles {
    image: SavedMount,
    kept: Vec<SavedMount>,
}

/// Chooses what a node has of the host within an image: the scenario's folder, the control sockets and the working folders.
pub(super) fn select_host_files(image: &UnpackedImage, folders: &RunFolders) -> KeptPaths {
    let root = Path::new(&image.root);
    // Nothing of the host may cover something of the image.
    let is_free = |path: &Path| {
        let in_image = root.join(path.strip_prefix("/").unwrap_or(path));
        let is_empty_folder = fs::read_dir(&in_image).is_ok_and(|mut entries| entries.next().is_none());
        let is_nodes_own = ["/tmp", "/run", "/dev/shm"].iter().chain(&SYSTEM_FOLDERS).any(|own| path == Path::new(own));
        !is_nodes_own && (is_empty_folder || fs::symlink_metadata(&in_image).is_err())
    };
    let mut selection = Selection { is_hidden: is_free, kept: KeptPaths::default() };
    selection.add_scenario_folder(&folders.scenario);
    for folder in folders.nodes.iter().chain([&folders.sockets]) {
        selection.add_writable(folder);
    }
    selection.kept
}

/// The calling thread must be in a node that has its own /run.
pub(super) fn save_host_files(image: &UnpackedImage, kept: &KeptPaths) -> io::Result<HostFiles> {
    let mut kept = kept.save()?;
    fs::create_dir_all(files::WORKING_FOLDER)?;
    kept.push(SavedMount::new(files::WORKING_FOLDER)?);
    for file in files::ETC_FILES.into_iter().map(|name| Path::new("/etc").join(name)).filter(|file| file.exists()) {
        kept.push(SavedMount::new(file)?);
    }
    Ok(HostFiles { image: SavedMount::of_host(Path::new(&image.root))?, kept })
}

/// Mount points are made only after the host's root has been left, so that no link in the image can lead there.
pub(super) fn enter(HostFiles { image, kept }: HostFiles, users: Users) -> io::Result<()> {
    let system = SYSTEM_FOLDERS.into_iter().map(SavedMount::new).collect::<io::Result<Vec<_>>>()?;
    mount(Some("tmpfs"), STAGE, Some("tmpfs"), MsFlags::empty(), None::<&str>)?;
    std::env::set_current_dir(STAGE)?;
    ["changes", "work", "root"].into_iter().try_for_each(fs::create_dir)?;
    image.mount_at(Path::new("image"))?;
    let attributes = if users == Users::All { "" } else { ",userxattr" };
    let options = format!("lowerdir=image,upperdir=changes,workdir=work{attributes}");
    mount(Some("overlay"), "root", Some("overlay"), MsFlags::empty(), Some(options.as_str())).map_err(|error| {
        io::Error::other(format!("its image needs overlayfs, and without root Linux 5.11 or later: {error}"))
    })?;
    std::env::set_current_dir("root")?;
    nix::unistd::pivot_root(".", ".")?;
    umount2(".", MntFlags::MNT_DETACH)?;
    std::env::set_current_dir("/")?;
    files::make_temporary_folder(Path::new("/tmp"))?;
    system.iter().chain(&kept).try_for_each(SavedMount::restore)
}
