//! `airhop exec`: a command inside a node of a running network.
//!
//! The network only hands over the node's namespaces. The command is our own child, with our terminal, environment
//! and folder. Only from within another node must the network start it for us.

use std::ffi::{OsStr, OsString};
use std::io;
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::ExitStatus;

use nix::sys::signal::{SigSet, Signal, kill};
use nix::unistd::{Pid, getpgrp, tcgetpgrp, tcsetpgrp};
use tokio::signal::unix::{SignalKind, signal};

use crate::control::delegate::{self, Invocation};
use crate::control::{self, Connection, FOLDER_VARIABLE, NETWORK_VARIABLE};
use crate::error::{Context, Error};
use crate::namespaces::{NodeNamespaces, WORKING_FOLDER_VARIABLE, single_user_advice};

/// Programs that are known to switch to a user of their own.
const USER_SWITCHING_PROGRAMS: [&str; 4] = ["mosquitto", "nginx", "sshd", "tcpdump"];

/// Runs a command in a node, and gives its exit status as a shell would. `network` is needed only if several running
/// networks have a node of that name. The process must have one thread.
pub fn exec(network: Option<&str>, node: &str, program: &OsString, arguments: &[OsString]) -> Result<u8, Error> {
    let (name, namespaces) = find(network, node)?;
    let control = [(FOLDER_VARIABLE.into(), control::folder()?.into()), (NETWORK_VARIABLE.into(), name.clone().into())];
    let current = std::env::current_dir().context("find the current folder")?;
    // From one node's working folder, a command goes to the other node's.
    let own_working_folder =
        std::env::var_os(WORKING_FOLDER_VARIABLE).and_then(|folder| std::fs::canonicalize(folder).ok());
    let folder =
        if own_working_folder.as_ref() == Some(&current) { namespaces.settings.start_folder() } else { &current };
    let invocation = Invocation {
        program: program.clone(),
        arguments: arguments.to_vec(),
        environment: std::env::vars_os().chain(control).collect(),
        folder: folder.into(),
    };
    namespaces.enter_user_namespace().context("enter the network's user namespace")?;
    let status = if namespaces.is_out_of_reach() {
        let connection = Connection::open(Some(&name))?;
        crate::runtime()?.block_on(delegate::run(connection, node, &invocation)).context("reach the network")?
    } else {
        crate::runtime()?.block_on(run_as_child(&namespaces, node, &invocation))?
    };
    let may_switch_user =
        |word: &OsString| USER_SWITCHING_PROGRAMS.iter().any(|name| word.to_string_lossy().contains(name));
    if (1..126).contains(&status)
        && arguments.iter().chain([program]).any(may_switch_user)
        && let Some(advice) = single_user_advice()
    {
        crate::print_stderr(&format!("warning: {advice}"));
    }
    Ok(status)
}

async fn run_as_child(namespaces: &NodeNamespaces, node: &str, invocation: &Invocation) -> Result<u8, Error> {
    let Invocation { program, arguments, environment, folder } = invocation;
    let has_terminal = tcgetpgrp(io::stdin()) == Ok(getpgrp());
    let listen = |kind| signal(kind).context("handle signals");
    // The terminal sends the first two to the command itself, and we must outlive it to give its status.
    let _ignored_signals = (listen(SignalKind::interrupt())?, listen(SignalKind::quit())?);
    let mut terminate = listen(SignalKind::terminate())?;
    let mut command = namespaces.command(program, environment.clone());
    let mut child = match namespaces.spawn(node, Path::new(folder), command.args(arguments)) {
        Ok(child) => child,
        Err(error) => return Ok(report_start_error(program, node, &error.to_string(), start_error_status(&error))),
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
}

/// The exit status that a shell gives for a command that it could not start.
pub(crate) fn start_error_status(error: &io::Error) -> u8 {
    if error.kind() == io::ErrorKind::NotFound { 127 } else { 126 }
}

/// Says why a command could not start, and returns `status`.
pub(crate) fn report_start_error(program: &OsStr, node: &str, cause: &str, status: u8) -> u8 {
    crate::print_stderr(&format!("error: cannot run {} in {node}: {cause}", program.display()));
    status
}

pub(crate) fn shell_exit_status(status: ExitStatus) -> u8 {
    status.code().unwrap_or_else(|| 128 + status.signal().unwrap_or_default()) as u8
}

/// An interactive shell in a node cannot give it back, since our process group has no number there.
fn reclaim_terminal() {
    _ = SigSet::from(Signal::SIGTTOU).thread_block();
    _ = tcsetpgrp(io::stdin(), getpgrp());
}

fn find(network: Option<&str>, node: &str) -> Result<(String, NodeNamespaces), Error> {
    let mut found = Vec::new();
    let mut errors = Vec::new();
    for mut connection in control::running(network)? {
        match connection.enter(node) {
            Ok(namespaces) => found.push((connection, namespaces)),
            Err(error) => errors.push(format!("in the network \"{}\", {error}", connection.network)),
        }
    }
    match <[_; 1]>::try_from(found) {
        Ok([(connection, namespaces)]) => Ok((connection.network, namespaces)),
        Err(none) if none.is_empty() => Err(Error::Input(errors.join("; "))),
        Err(all) => {
            let names = Connection::names(all.iter().map(|(connection, _)| connection));
            Err(Error::Input(format!("several networks have a node \"{node}\": choose with --network from {names}")))
        }
    }
}
