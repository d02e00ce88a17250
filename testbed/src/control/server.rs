//! A running network's end of the control socket.

use std::fs::{self, File};
use std::io;
use std::os::fd::AsFd;
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::stat::{Mode, umask};
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader, Interest};
use tokio::task::JoinSet;

use super::{EXTENSION, Request, Response, delegate, descriptors, folder};
use crate::commands;
use crate::error::{Context, Error};
use crate::namespaces::NodeNamespaces;
use crate::network::Network;

const MAX_REQUEST_BYTES: u64 = 1 << 16;

/// A bound socket, whose file is removed with it.
pub(crate) struct Socket {
    name: String,
    path: PathBuf,
    listener: UnixListener,
}

impl Socket {
    /// Takes the scenario's name, or that name with a number if a network of that name is running.
    pub(crate) fn claim(name: &str) -> Result<Self, Error> {
        let folder = folder()?;
        let sanitize =
            |letter: char| if letter.is_ascii_alphanumeric() || "-_".contains(letter) { letter } else { '_' };
        let stem: String = name.chars().take(32).map(sanitize).collect();
        let claim = || {
            let lock = File::open(&folder)?;
            lock.lock()?;
            // A network that was killed has left its socket's file, with nobody behind it.
            for path in fs::read_dir(&folder)?.flatten().map(|entry| entry.path()) {
                let is_dead =
                    || UnixStream::connect(&path).is_err_and(|error| error.kind() == io::ErrorKind::ConnectionRefused);
                if path.extension() == Some(EXTENSION.as_ref()) && is_dead() {
                    fs::remove_file(&path)?;
                }
            }
            let names = [stem.clone()].into_iter().chain((2..).map(|number| format!("{stem}-{number}")));
            let mut candidates = names.map(|name| (folder.join(&name).with_extension(EXTENSION), name));
            let (path, name) = candidates.find(|(path, _)| !path.exists()).expect("the numbers never end");
            let previous_mask = umask(Mode::from_bits_truncate(0o177));
            let listener = UnixListener::bind(&path);
            umask(previous_mask);
            io::Result::Ok(Self { name, path, listener: listener? })
        };
        claim().context(format!("make a control socket in {}", folder.display()))
    }

    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    pub(crate) fn folder(&self) -> &Path {
        self.path.parent().expect("it is in a folder")
    }

    /// Answers requests until the future is dropped.
    pub(crate) async fn serve(&self, network: &Arc<Network>) -> io::Result<()> {
        self.listener.set_nonblocking(true)?;
        let listener = tokio::net::UnixListener::from_std(self.listener.try_clone()?)?;
        let mut clients = JoinSet::new();
        loop {
            tokio::select! {
                accepted = listener.accept() => match accepted {
                    Ok((stream, _)) => { clients.spawn(serve_client(stream, network.clone())); }
                    // Out of descriptors, most likely. That passes, and is no reason to end the run.
                    Err(_) => tokio::time::sleep(Duration::from_millis(100)).await,
                },
                Some(_) = clients.join_next() => {}
            }
        }
    }
}

impl Drop for Socket {
    fn drop(&mut self) {
        _ = fs::remove_file(&self.path);
    }
}

async fn serve_client(stream: tokio::net::UnixStream, network: Arc<Network>) -> io::Result<()> {
    let mut stream = BufReader::new(stream);
    let mut line = Vec::new();
    while (&mut stream).take(MAX_REQUEST_BYTES).read_until(b'\n', &mut line).await? > 0 {
        if line.len() as u64 == MAX_REQUEST_BYTES && !line.ends_with(b"\n") {
            let error = Response::error(format!("a request may have {MAX_REQUEST_BYTES} bytes"));
            return stream.write_all(error.to_line().as_bytes()).await;
        }
        let response = match serde_json::from_slice(&std::mem::take(&mut line)) {
            Ok(Request::Command(words)) => tokio::select! {
                response = commands::execute(&network, words) => response,
                () = wait_for_hangup(stream.get_ref()) => return Ok(()),
            },
            Ok(Request::Enter(name)) => match namespaces_of(&network, &name) {
                Ok(namespaces) => return send_namespaces(stream.into_inner(), &namespaces).await,
                Err(error) => Err(error),
            },
            Ok(Request::Spawn(name)) => match network.scenario.node_named(&name) {
                Ok(node) => return delegate::serve(stream.into_inner(), &network, node).await,
                Err(error) => Err(error),
            },
            Err(error) => Err(format!("a request is one line such as {{\"command\": \"nodes\"}}: {error}")),
        };
        stream.write_all(response.unwrap_or_else(Response::error).to_line().as_bytes()).await?;
    }
    Ok(())
}

/// A client that has just stopped writing still waits for its answer.
async fn wait_for_hangup(stream: &tokio::net::UnixStream) {
    while poll(&mut [PollFd::new(stream.as_fd(), PollFlags::empty())], PollTimeout::ZERO) != Ok(1) {
        tokio::time::sleep(Duration::from_millis(50)).await;
    }
}

fn namespaces_of(network: &Network, name: &str) -> Result<NodeNamespaces, String> {
    if network.scenario.group_named(name).is_some() {
        return Err(format!("{name:?} is a group: `airhop ctl exec {name} COMMAND` runs a command in all its members"));
    }
    network
        .node_namespaces(network.scenario.node_named(name)?)
        .map_err(|error| format!("{name} cannot be set up: {error}"))
}

async fn send_namespaces(mut stream: tokio::net::UnixStream, namespaces: &NodeNamespaces) -> io::Result<()> {
    let line =
        Response { ok: true, result: serde_json::to_value(&namespaces.settings)?, ..Response::default() }.to_line();
    let send = || descriptors::send(&stream, line.as_bytes(), &namespaces.descriptors());
    let sent = stream.async_io(Interest::WRITABLE, send).await?;
    stream.write_all(&line.as_bytes()[sent..]).await
}
