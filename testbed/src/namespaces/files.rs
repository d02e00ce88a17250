//! The files that differ inside a node: the names of the others, and /run.
//!
//! They live on a tmpfs that only the network's mount namespaces hold, so nothing is written to the host.

use std::fs::{self, File, Permissions};
use std::io;
use std::os::fd::OwnedFd;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::{Path, PathBuf};

use airhop_scenario::{Scenario, file_name};
use nix::mount::{MsFlags, mount};
use nix::sched::{CloneFlags, unshare};
use nix::sys::stat::{Mode, umask};

/// A node's working folder, if there is no result folder.
pub(super) const WORKING_FOLDER: &str = "/run/work";
/// The files in /etc that a node has in the place of the host's.
pub(super) const ETC_FILES: [&str; 4] = ["gai.conf", "hosts", "machine-id", "resolv.conf"];
/// What stays of the host's /run as links: the user's session and disks, and the programs of NixOS.
const HOST_RUN_ENTRIES: [&str; 5] = ["user", "media", "current-system", "booted-system", "wrappers"];
/// Makes a name that has both kinds of address stand first for the IPv4 one.
const PREFER_IPV4: &str = "precedence ::ffff:0:0/96 100\n";
/// The host's name servers are out of reach, and a question to them would go onto the radio.
const OWN_NAME_SERVER: &str = "nameserver 127.0.0.1\n";

fn mount_path(source: impl AsRef<Path>, target: impl AsRef<Path>, flags: MsFlags) -> io::Result<()> {
    Ok(mount(Some(source.as_ref()), target.as_ref(), None::<&str>, flags, None::<&str>)?)
}

/// Gives the calling thread a root, a current folder and a umask of its own. What it then makes, any user can read.
pub(super) fn detach_thread() -> nix::Result<()> {
    unshare(CloneFlags::CLONE_FS)?;
    umask(Mode::from_bits_truncate(0o022));
    Ok(())
}

/// Where a node finds a path of the host.
pub(super) fn path_in_node(path: &Path) -> PathBuf {
    path.strip_prefix("/run").map_or_else(|_| path.to_owned(), |rest| Path::new("/run/host").join(rest))
}

/// Makes a folder in which everybody may create files, unless it exists.
pub(super) fn make_temporary_folder(folder: &Path) -> io::Result<()> {
    if folder.exists() {
        return Ok(());
    }
    fs::create_dir(folder)?;
    fs::set_permissions(folder, Permissions::from_mode(0o1777))
}

/// Where a node's /run is on the tmpfs.
pub(super) fn run_folder(node: &str) -> PathBuf {
    Path::new("nodes").join(file_name(node))
}

/// Puts the tmpfs on /run in the calling thread's mount namespace, and gives its root.
pub(super) fn mount_shared(scenario: &Scenario) -> io::Result<OwnedFd> {
    mount(Some("tmpfs"), "/tmp", Some("tmpfs"), MsFlags::MS_NOSUID | MsFlags::MS_NODEV, Some("mode=755"))?;
    let override_etc_file = |name: &str, text: &str| {
        let private = Path::new("/tmp").join(name);
        fs::write(&private, text).and_then(|()| mount_path(private, Path::new("/etc").join(name), MsFlags::MS_BIND))
    };
    override_etc_file("hosts", &hosts(scenario, override_etc_file("gai.conf", PREFER_IPV4).is_ok()))?;
    // Without the file, a resolver asks its own node just the same.
    _ = override_etc_file("resolv.conf", OWN_NAME_SERVER);
    fs::create_dir("/tmp/host")?;
    mount_path("/run", "/tmp/host", MsFlags::MS_BIND | MsFlags::MS_REC)?;
    mount_path("/tmp", "/run", MsFlags::MS_MOVE)?;
    Ok(File::open("/run")?.into())
}

/// In a copy of that namespace, puts a node's own /run in the place of the whole.
pub(super) fn enter(node: &str) -> io::Result<()> {
    let private = Path::new("/run").join(run_folder(node));
    fs::create_dir_all(private.join("host"))?;
    make_temporary_folder(&private.join("lock"))?;
    for name in HOST_RUN_ENTRIES
        .into_iter()
        .filter(|name| Path::new("/run/host").join(name).is_symlink() || Path::new("/run/host").join(name).exists())
    {
        // It is there already if an earlier attempt to set the node up has failed.
        _ = symlink(Path::new("host").join(name), private.join(name));
    }
    // Root's control sockets are here, and a link would be refused as their folder.
    if Path::new("/run/host/airhop").is_dir() {
        fs::create_dir_all(private.join("airhop"))?;
        mount_path("/run/host/airhop", private.join("airhop"), MsFlags::MS_BIND)?;
    }
    mount_path("/run/host", private.join("host"), MsFlags::MS_BIND | MsFlags::MS_REC)?;
    mount_path(private, "/run", MsFlags::MS_BIND | MsFlags::MS_REC)
}

/// Gives a node its own /etc/machine-id, if the host has one. Middleware compares it to find out whether shared memory
/// reaches a peer. The node must have its own /run.
pub(super) fn set_machine_id(node: &str) -> io::Result<()> {
    const PRIVATE: &str = "/run/machine-id";
    if !Path::new("/etc/machine-id").is_file() {
        return Ok(());
    }
    fs::write(PRIVATE, format!("{}\n", &crate::cache::hash(node)[..32]))?;
    mount_path(PRIVATE, "/etc/machine-id", MsFlags::MS_BIND)
}

/// A plain name has its IPv6 address too only if apps will go on preferring the other.
fn hosts(scenario: &Scenario, prefers_ipv4: bool) -> String {
    let names = scenario.nodes().map(|node| (node, scenario.node_name(node)));
    let usable = names.filter(|(_, name)| !name.contains(|letter: char| letter.is_whitespace() || letter == '#'));
    let lines = usable.map(|(node, name)| {
        let plain = if prefers_ipv4 { name } else { "" };
        format!("{} {name}\n{} {plain} {name}.ip6\n", node.address(), node.address_v6())
    });
    format!("127.0.0.1 localhost\n::1 localhost\n{}", lines.collect::<String>())
}
