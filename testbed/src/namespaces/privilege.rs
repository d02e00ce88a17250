//! What the process needs before it can build anything.

use std::{fs, io};

use airhop_scenario::Scenario;
use nix::sys::resource::{Resource, getrlimit, setrlimit};

use crate::error::{Context, Error};

const CAP_NET_ADMIN: u64 = 1 << 12;
const CAP_SYS_ADMIN: u64 = 1 << 21;
/// Four namespaces, and the pipes of its first process.
const DESCRIPTORS_OF_A_MACHINE: usize = 6;

fn may_make_namespaces() -> bool {
    const NEEDED: u64 = CAP_NET_ADMIN | CAP_SYS_ADMIN;
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let effective = status.lines().find_map(|line| u64::from_str_radix(line.strip_prefix("CapEff:")?.trim(), 16).ok());
    effective.is_some_and(|capabilities| capabilities & NEEDED == NEEDED)
}

/// Becomes root of a user namespace of its own, unless the process has the capabilities already.
pub(super) fn acquire() -> Result<(), Error> {
    if may_make_namespaces() {
        return Ok(());
    }
    super::users::enter_namespace()
        .context("make a user namespace, which airhop needs when it is not root")
        .map_err(add_hint)
}

/// Adds the command that lifts whichever of the system's settings stands in the way.
pub(super) fn add_hint(error: Error) -> Error {
    let sysctl_is =
        |key: &str, value| fs::read_to_string(format!("/proc/sys/{key}")).is_ok_and(|text| text.trim() == value);
    let is_at_limit = matches!(&error, Error::System { cause, .. } if cause.kind() == io::ErrorKind::StorageFull);
    error.hint(if sysctl_is("user/max_user_namespaces", "0") {
        "run it with sudo, or allow user namespaces: sudo sysctl user.max_user_namespaces=1000"
    } else if is_at_limit {
        "allow more namespaces: sudo sysctl user.max_net_namespaces=100000 user.max_mnt_namespaces=100000"
    } else if sysctl_is("kernel/unprivileged_userns_clone", "0") {
        "run it with sudo, or allow user namespaces: sudo sysctl kernel.unprivileged_userns_clone=1"
    } else if sysctl_is("kernel/apparmor_restrict_unprivileged_userns", "1") {
        "run it with sudo, or allow user namespaces: sudo sysctl kernel.apparmor_restrict_unprivileged_userns=0"
    } else {
        "run it with sudo, or in a container that was started with --privileged"
    })
}

pub(super) fn raise_descriptor_limit(scenario: &Scenario) -> Result<(), Error> {
    let nodes = scenario.node_count();
    let apps = scenario.apps.len();
    let ports = scenario.published_ports.len();
    let needed = (4 * nodes + DESCRIPTORS_OF_A_MACHINE * nodes.min(apps) + 3 * apps + ports + 128) as u64;
    // Commands may yet be run in any node, and each client of a published port takes two.
    let wanted = needed + (DESCRIPTORS_OF_A_MACHINE * nodes + if ports > 0 { 4096 } else { 0 }) as u64;
    let (soft, hard) = getrlimit(Resource::RLIMIT_NOFILE).context("read the limit on open files")?;
    if soft >= wanted {
        return Ok(());
    }
    setrlimit(Resource::RLIMIT_NOFILE, wanted.min(hard).max(needed), hard.max(needed))
        .context(format!(
            "raise the limit on open files from {hard} to the {needed} that {} nodes need",
            scenario.node_count()
        ))
        .map_err(|error| error.hint("raise the hard limit (ulimit -Hn), or run it with sudo"))
}
