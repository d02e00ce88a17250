//! A command in a node or a group, for a client that wants its output in the answer.

use std::collections::BTreeMap;
use std::io;
use std::path::Path;
use std::process::Stdio;
use std::sync::Arc;

use airhop_model::NodeId;
use nix::sys::signal::{Signal, killpg};
use nix::unistd::Pid;
use serde::Serialize;
use serde_json::{Map, json};
use tokio::io::{AsyncRead, AsyncReadExt};
use tokio::process::Child;
use tokio::task::JoinSet;

use super::CommandResult;
use crate::control::Response;
use crate::exec::shell_exit_status;
use crate::network::Network;

const MAX_OUTPUT_BYTES: u64 = 1 << 24;

/// Kills a process group, unless it is told that the command has ended.
pub(crate) struct KillOnDrop(pub(crate) Option<Pid>);

impl KillOnDrop {
    /// The child must lead its group.
    pub(crate) fn new(child: &Child) -> Self {
        Self(child.id().map(|id| Pid::from_raw(id.cast_signed())))
    }
}

impl Drop for KillOnDrop {
    fn drop(&mut self) {
        if let Some(group) = self.0 {
            _ = killpg(group, Signal::SIGKILL);
        }
    }
}

async fn read(output: Option<impl AsyncRead + Unpin>) -> io::Result<String> {
    let mut bytes = Vec::new();
    if output.expect("it is a pipe").take(MAX_OUTPUT_BYTES + 1).read_to_end(&mut bytes).await? as u64 > MAX_OUTPUT_BYTES
    {
        return Err(io::Error::other(format!("it wrote more than {MAX_OUTPUT_BYTES} bytes: send them to a file")));
    }
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

/// The words of `sh -c SCRIPT &`, which nobody is to wait for.
pub(crate) fn is_background(words: &[impl AsRef<str>]) -> bool {
    matches!(words, [_, flag, script] if flag.as_ref() == "-c" && script.as_ref().ends_with('&'))
}

/// The exit status and the output of a command.
#[derive(Serialize)]
struct Output {
    status: u8,
    stdout: String,
    stderr: String,
}

async fn output(network: &Network, node: NodeId, words: &[&str]) -> io::Result<Output> {
    let is_awaited = !is_background(words);
    let pipe = || if is_awaited { Stdio::piped() } else { Stdio::null() };
    let mut child = network.spawn(node, Path::new("."), words[0], |command| {
        command.args(&words[1..]).stdin(Stdio::null()).stdout(pipe()).stderr(pipe())
    })?;
    if !is_awaited {
        return Ok(Output {
            status: shell_exit_status(child.wait().await?),
            stdout: String::new(),
            stderr: String::new(),
        });
    }
    let mut guard = KillOnDrop::new(&child);
    let (stdout, stderr, status) =
        tokio::try_join!(read(child.stdout.take()), read(child.stderr.take()), child.wait())?;
    guard.0 = None;
    Ok(Output { status: shell_exit_status(status), stdout, stderr })
}

async fn output_or_message(network: &Network, node: NodeId, words: &[&str]) -> Result<Output, String> {
    let output = output(network, node, words).await;
    output.map_err(|error| format!("cannot run {} in {}: {error}", words[0], network.scenario.node_name(node)))
}

pub(super) async fn run(network: &Network, node: NodeId, words: &[&str]) -> CommandResult {
    let output = output_or_message(network, node, words).await?;
    Ok(Response::new(json!(output), format!("{}{}", output.stdout, output.stderr)))
}

/// Runs a command in all members at once. The status is the highest of theirs.
pub(super) async fn run_in_group(network: &Arc<Network>, members: &[NodeId], words: &[String]) -> CommandResult {
    let mut runs = JoinSet::new();
    for &node in members {
        let network = network.clone();
        let words = words.to_vec();
        runs.spawn(async move {
            let words: Vec<_> = words.iter().map(String::as_str).collect();
            (node, output_or_message(&network, node, &words).await)
        });
    }
    let mut highest_status = 0;
    let mut results = Map::new();
    let mut text = String::new();
    for (node, output) in BTreeMap::from_iter(runs.join_all().await) {
        let output = output?;
        let name = network.scenario.node_name(node);
        for line in output.stdout.lines().chain(output.stderr.lines()) {
            text += &format!("[{name}] {line}\n");
        }
        if output.status != 0 {
            text += &format!("[{name}] ended with status {}\n", output.status);
        }
        highest_status = highest_status.max(output.status);
        results.insert(name.to_owned(), json!(output));
    }
    Ok(Response::new(json!({"status": highest_status, "nodes": results}), text))
}
