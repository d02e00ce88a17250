//! `airhop exec`: a command inside a node of a running network.
//!
//! The network only hands over the node's namespaces. The command is our own child, with our terminal, environment
//! and folder.

use std::ffi::OsString;
use std::io;
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::ExitStatus;

use nix::sched::{CloneFlags, setns};
use nix::sys::signal::{SigSet, Signal, kill};
use nix::unistd::{Pid, getpgrp, tcgetpgrp, tcsetpgrp};
use tokio::signal::unix::{SignalKind, signal};

use crate::control::{self, Connection, FOLDER_VARIABLE, NETWORK_VARIABLE};
use crate::error::{Context, Error};
use crate::namespaces::NodeNamespaces;

/// Runs a command in a node, and gives its exit status as a shell would. `network` is needed only if several running
/// networks have a node of that name. The process must have one thread.
pub fn exec(network: Option<&str>, node: &str, program: &OsString, arguments: &[OsString]) -> Result<u8, Error> {
    let (name, descriptors) = find(network, node)?;
    let mut command = tokio::process::Command::new(program);
    command.args(arguments).env(FOLDER_VARIABLE, control::folder()?).env(NETWORK_VARIABLE, name);
    let has_terminal = tcgetpgrp(io::stdin()) == Ok(getpgrp());
    let [user, processes, mounts, network] = descriptors.each_ref().map(AsFd::as_fd);
    let theirs = nix::sys::stat::fstat(user);
    let ours = nix::sys::stat::stat("/proc/self/ns/user");
    if theirs.map(|stat| stat.st_ino) != ours.map(|stat| stat.st_ino) {
        setns(user, CloneFlags::CLONE_NEWUSER).context("enter the network's user namespace")?;
    }
    crate::runtime()?.block_on(async {
        let listen = |kind| signal(kind).context("handle signals");
        // The terminal sends the first two to the command itself, and we must outlive it to give its status.
        let _ignored_signals = (listen(SignalKind::interrupt())?, listen(SignalKind::quit())?);
        let mut terminate = listen(SignalKind::terminate())?;
        let node_namespaces = NodeNamespaces { user, processes, mounts, network };
        let mut child = match node_namespaces.spawn(node, Path::new("."), &mut command) {
            Ok(child) => child,
            Err(error) => {
                crate::print_stderr(&format!("error: cannot run {} in {node}: {error}", program.display()));
                return Ok(if error.kind() == io::ErrorKind::NotFound { 127 } else { 126 });
            }
        };
        let id = child.id().map(|id| Pid::from_raw(id.cast_signed()));
        loop {
            tokio::select! {
                status = child.wait() => {
                    if has_terminal {
                        reclaim_terminal();
                    }
                    return status.map(shell_exit_status).context("wait for the command");
                }
                _ = terminate.recv() => if let Some(id) = id {
                    _ = kill(id, Signal::SIGTERM);
                },
            }
        }
    })
}

pub(crate) fn shell_exit_status(status: ExitStatus) -> u8 {
    status.code().unwrap_or_else(|| 128 + status.signal().unwrap_or_default()) as u8
}

/// An interactive shell in a node cannot give it back, since our process group has no number there.
fn reclaim_terminal() {
    _ = SigSet::from(Signal::SIGTTOU).thread_block();
    _ = tcsetpgrp(io::stdin(), getpgrp());
}

fn find(network: Option<&str>, node: &str) -> Result<(String, [OwnedFd; 4]), Error> {
    let mut found = Vec::new();
    let mut errors = Vec::new();
    for mut connection in control::running(network)? {
        match connection.enter(node) {
            Ok(descriptors) => found.push((connection, descriptors)),
            Err(error) => errors.push(format!("in the network \"{}\", {error}", connection.network)),
        }
    }
    match <[_; 1]>::try_from(found) {
        Ok([(connection, descriptors)]) => Ok((connection.network, descriptors)),
        Err(none) if none.is_empty() => Err(Error::Input(errors.join("; "))),
        Err(all) => {
            let names = Connection::names(all.iter().map(|(connection, _)| connection));
            Err(Error::Input(format!("several networks have a node \"{node}\": choose with --network from {names}")))
        }
    }
}
