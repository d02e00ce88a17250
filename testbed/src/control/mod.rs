//! The control socket: a Unix socket, which only its owner can open. docs/guides/control.md has the protocol.

mod client;
pub(crate) mod delegate;
mod descriptors;
mod server;

use std::fs::{self, DirBuilder};
use std::io;
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::path::PathBuf;

use nix::unistd::geteuid;
use serde::{Deserialize, Serialize};
use serde_json::Value;

pub(crate) use client::{Connection, running};
pub(crate) use server::Socket;

use crate::error::{Context, Error};

pub(crate) const FOLDER_VARIABLE: &str = "AIRHOP_RUNTIME_DIR";
pub(crate) const NETWORK_VARIABLE: &str = "AIRHOP_NETWORK";
const EXTENSION: &str = "sock";

/// A client's request, sent as one line of JSON.
#[derive(Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
enum Request {
    Command(CommandLine),
    /// The answer comes with the descriptors of the node's namespaces, and its result says how the node's processes start.
    Enter(String),
    /// The network is to start a command in the node. See [`delegate`].
    Spawn(String),
}

#[derive(Deserialize, Serialize)]
#[serde(untagged, expecting = "a command is a string, or a list of strings")]
pub(crate) enum CommandLine {
    Line(String),
    List(Vec<String>),
}

/// The network's response, sent as one line of JSON.
#[derive(Default, Deserialize, Serialize)]
#[serde(default)]
pub(crate) struct Response {
    pub(crate) ok: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) error: Option<String>,
    #[serde(skip_serializing_if = "Value::is_null")]
    pub(crate) result: Value,
    /// What `slots` says of a distributed schedule. Its `result` is a list, which has no room for that.
    #[serde(skip_serializing_if = "Value::is_null")]
    pub(crate) schedule: Value,
    /// What `nodes` says beside its list: the names of the groups.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) groups: Vec<String>,
    /// The result for a person.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) text: Option<String>,
}

impl Response {
    pub(crate) fn new(result: Value, text: impl ToString) -> Self {
        Self { ok: true, result, text: Some(text.to_string()), ..Self::default() }
    }

    pub(crate) fn error(error: String) -> Self {
        Self { error: Some(error), ..Self::default() }
    }

    pub(crate) fn to_line(&self) -> String {
        serde_json::to_string(self).expect("an answer is plain data") + "\n"
    }
}

/// The folder of this user's sockets. It is made if need be, and refused if anybody else could use it.
pub(crate) fn folder() -> Result<PathBuf, Error> {
    let user = geteuid();
    let variable = |name| std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    let is_own = |folder: &PathBuf| fs::metadata(folder).is_ok_and(|metadata| metadata.uid() == user.as_raw());
    let runtime_folder = if user.is_root() { Some("/run".into()) } else { variable("XDG_RUNTIME_DIR") };
    let folder = variable(FOLDER_VARIABLE)
        .or_else(|| runtime_folder.filter(is_own).map(|parent| parent.join("airhop")))
        .unwrap_or_else(|| format!("/tmp/airhop-{user}").into());
    let prepare = || {
        DirBuilder::new().recursive(true).mode(0o700).create(&folder)?;
        let found = fs::symlink_metadata(&folder)?;
        if !found.is_dir() || found.uid() != user.as_raw() || found.mode() & 0o022 != 0 {
            return Err(io::Error::other("it is not yours, or others may write to it"));
        }
        Ok(())
    };
    prepare()
        .context(format!("use {} for control sockets", folder.display()))
        .map_err(|error| error.hint("set AIRHOP_RUNTIME_DIR to a folder of your own"))?;
    std::path::absolute(folder).context("find the folder for control sockets")
}
