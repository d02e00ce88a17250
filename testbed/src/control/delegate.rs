//! `airhop exec` from within another node, where the network must start the command for the client.
//!
//! After the request and its answer, the client sends a byte with its three standard streams and a file that holds an
//! [`Invocation`]. Each later byte is a signal for the command. The last answer has the command's exit status.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Seek};
use std::os::fd::AsFd;
use std::path::Path;

use airhop_model::NodeId;
use nix::sys::memfd::{MFdFlags, memfd_create};
use nix::sys::signal::{Signal, killpg};
use serde::{Deserialize, Serialize};
use serde_json::json;
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader, Interest};
use tokio::net::UnixStream;
use tokio::signal::unix::{SignalKind, signal};

use super::{Connection, Request, Response, descriptors};
use crate::commands::KillOnDrop;
use crate::exec::{report_start_error, shell_exit_status};
use crate::network::Network;
use crate::sys;

/// A command, with all that it would inherit from the client.
#[derive(Deserialize, Serialize)]
pub(crate) struct Invocation {
    pub(crate) program: OsString,
    pub(crate) arguments: Vec<OsString>,
    pub(crate) environment: Vec<(OsString, OsString)>,
    pub(crate) folder: OsString,
}

/// Has the network run a command, and gives the exit status.
pub(crate) async fn run(mut connection: Connection, node: &str, invocation: &Invocation) -> io::Result<u8> {
    let mut interrupt = signal(SignalKind::interrupt())?;
    let mut quit = signal(SignalKind::quit())?;
    let mut terminate = signal(SignalKind::terminate())?;
    let mut file = File::from(memfd_create("airhop-exec", MFdFlags::MFD_CLOEXEC)?);
    serde_json::to_writer(io::BufWriter::new(&file), invocation)?;
    file.rewind()?;
    connection.exchange(&Request::Spawn(node.to_owned()))?;
    let stream = connection.into_stream();
    descriptors::send(&stream, &[0], &[io::stdin().as_fd(), io::stdout().as_fd(), io::stderr().as_fd(), file.as_fd()])?;

    stream.set_nonblocking(true)?;
    let (reader, mut writer) = UnixStream::from_std(stream)?.into_split();
    let mut lines = BufReader::new(reader).lines();
    loop {
        let signal = tokio::select! {
            line = lines.next_line() => {
                let response: Response = serde_json::from_str(&line?.ok_or_else(super::client::run_ended_error)?)?;
                let status = response.result["status"].as_u64().unwrap_or_default() as u8;
                return Ok(response.error.map_or(status, |cause| report_start_error(&invocation.program, node, &cause, status)));
            }
            _ = interrupt.recv() => Signal::SIGINT,
            _ = quit.recv() => Signal::SIGQUIT,
            _ = terminate.recv() => Signal::SIGTERM,
        };
        writer.write_u8(signal as u8).await?;
    }
}

/// The network's side. The command is killed if the client goes.
pub(super) async fn serve(mut stream: UnixStream, network: &Network, node: NodeId) -> io::Result<()> {
    stream.write_all(Response { ok: true, ..Response::default() }.to_line().as_bytes()).await?;
    let (_, passed) = stream.async_io(Interest::READABLE, || descriptors::receive(&stream)).await?;
    let [input, output, errors, file] = passed.try_into().map_err(|_| io::ErrorKind::InvalidData)?;
    let Invocation { program, arguments, environment, folder } =
        serde_json::from_reader(io::BufReader::new(File::from(file)))?;
    let started = network.node_namespaces(node).and_then(|namespaces| {
        let mut command = namespaces.command(program, environment);
        command.args(arguments).stdin(input).stdout(output).stderr(errors);
        sys::start_own_session(command.as_std_mut());
        namespaces.spawn(network.scenario.node_name(node), Path::new(&folder), &mut command)
    });
    let response = match started {
        Err(error) => Response {
            result: json!({"status": crate::exec::start_error_status(&error)}),
            ..Response::error(error.to_string())
        },
        Ok(mut child) => {
            let mut group = KillOnDrop::new(&child);
            let status = loop {
                tokio::select! {
                    status = child.wait() => break status?,
                    number = stream.read_u8() => {
                        let signal = Signal::try_from(i32::from(number?))?;
                        _ = group.0.map(|group| killpg(group, signal));
                    }
                }
            };
            group.0 = None;
            Response::new(json!({"status": shell_exit_status(status)}), "")
        }
    };
    stream.write_all(response.to_line().as_bytes()).await
}
