//! Finding a running network, and talking to it.

use std::fs;
use std::io::{self, BufRead, BufReader, Write};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::net::UnixStream;

use nix::poll::{PollFd, PollFlags, PollTimeout, poll};

use super::{CommandLine, EXTENSION, NETWORK_VARIABLE, Request, Response, descriptors, folder};
use crate::error::{Context, Error};
use crate::namespaces::NodeNamespaces;

pub(crate) struct Connection {
    pub(crate) network: String,
    stream: UnixStream,
}

/// The user's running networks, or just the one that is named. There is at least one.
pub(crate) fn running(wanted: Option<&str>) -> Result<Vec<Connection>, Error> {
    let inherited = std::env::var(NETWORK_VARIABLE).ok().filter(|name| !name.is_empty());
    let wanted = wanted.or(inherited.as_deref());
    let mut paths: Vec<_> =
        fs::read_dir(folder()?).context("list the running networks")?.flatten().map(|entry| entry.path()).collect();
    paths.retain(|path| path.extension() == Some(EXTENSION.as_ref()));
    paths.sort();
    let connect = |path: &std::path::PathBuf| {
        Some(Connection {
            network: path.file_stem()?.to_string_lossy().into_owned(),
            stream: UnixStream::connect(path).ok()?,
        })
    };
    let (found, others): (Vec<_>, Vec<_>) =
        paths.iter().filter_map(connect).partition(|connection| wanted.is_none_or(|name| name == connection.network));
    match (found.is_empty(), others.is_empty()) {
        (false, _) => Ok(found),
        (true, true) => Err(Error::Input(
            "no network of yours is running: start one with `airhop run`. One that was started with sudo needs sudo here too".to_owned(),
        )),
        (true, false) => Err(Error::Input(format!("no network has that name: choose from {}", Connection::names(&others)))),
    }
}

pub(super) fn run_ended_error() -> io::Error {
    io::Error::other("the run has ended")
}

impl Connection {
    pub(crate) fn names<'a>(connections: impl IntoIterator<Item = &'a Self>) -> String {
        connections.into_iter().map(|connection| connection.network.as_str()).collect::<Vec<_>>().join(", ")
    }

    /// To the network that is named, or else to the only one.
    pub(crate) fn open(wanted: Option<&str>) -> Result<Self, Error> {
        <[Self; 1]>::try_from(running(wanted)?).map(|[only]| only).map_err(|all| {
            Error::Input(format!("several networks are running: choose with --network from {}", Self::names(&all)))
        })
    }

    fn send(&mut self, request: &Request) -> io::Result<()> {
        self.stream.write_all((serde_json::to_string(request)? + "\n").as_bytes()).map_err(|_| run_ended_error())
    }

    /// A signal ends the wait, and closing the connection then ends the command.
    pub(crate) fn request(mut self, words: CommandLine) -> io::Result<Response> {
        self.send(&Request::Command(words))?;
        poll(&mut [PollFd::new(self.stream.as_fd(), PollFlags::POLLIN)], PollTimeout::NONE)?;
        let mut line = String::new();
        BufReader::new(self.stream).read_line(&mut line).map_err(|_| run_ended_error())?;
        serde_json::from_str(&line).map_err(|_| run_ended_error())
    }

    pub(crate) fn wait_until_closed(self) {
        _ = io::copy(&mut &self.stream, &mut io::sink());
    }

    /// Sends a request whose answer may come with descriptors. An answer that is an error gives an error.
    pub(super) fn exchange(&mut self, request: &Request) -> io::Result<(Response, Vec<OwnedFd>)> {
        self.stream.set_read_timeout(Some(std::time::Duration::from_secs(30)))?;
        self.send(request)?;
        let (first_byte, descriptors) = descriptors::receive(&self.stream)?;
        let mut line = vec![first_byte];
        BufReader::new(&self.stream).read_until(b'\n', &mut line)?;
        match serde_json::from_slice(&line).map_err(|_| run_ended_error())? {
            Response { error: Some(message), .. } => Err(io::Error::other(message)),
            response => Ok((response, descriptors)),
        }
    }

    pub(super) fn into_stream(self) -> UnixStream {
        self.stream
    }

    pub(crate) fn enter(&mut self, node: &str) -> io::Result<NodeNamespaces> {
        let (response, descriptors) = self.exchange(&Request::Enter(node.to_owned()))?;
        let descriptors = descriptors.try_into().map_err(|_| io::Error::other("another version of airhop runs it"))?;
        Ok(NodeNamespaces::from_descriptors(descriptors, serde_json::from_value(response.result)?))
    }
}
