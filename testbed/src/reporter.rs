//! How a running network tells its user what happens: directly, or from inside a guest through its host.

use std::io;
use std::process::Stdio;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use airhop_scenario::Scenario;

use crate::apps::{AppOutput, Stream};
use crate::guest::{Message, MessageWriter};
use crate::print_stderr;

#[derive(Clone)]
pub(crate) enum Reporter {
    Direct(Arc<Mutex<AppOutput>>),
    ThroughHost(Arc<MessageWriter>),
}

pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Reporter {
    pub(crate) fn warn(&self, warning: String) {
        match self {
            Self::Direct(_) => print_stderr(&format!("warning: {warning}")),
            Self::ThroughHost(host) => host.send(&Message::Warning(warning), &[]),
        }
    }

    /// What a stream of the app with this index is to be connected to: its file, or a pipe.
    pub(crate) fn open_stream(&self, scenario: &Scenario, app: usize, stream: Stream) -> io::Result<Stdio> {
        match self {
            Self::Direct(output) => {
                Ok(lock(output).create(&scenario.apps[app], stream)?.map_or_else(Stdio::piped, Stdio::from))
            }
            Self::ThroughHost(host) => {
                host.send(&Message::StreamOpened { app, stream }, &[]);
                Ok(Stdio::piped())
            }
        }
    }

    /// Passes on what came out of such a pipe. No bytes mean that it has closed.
    pub(crate) fn pass_output(&self, scenario: &Scenario, app: usize, stream: Stream, bytes: &[u8]) {
        match self {
            Self::Direct(output) => _ = lock(output).write(&scenario.apps[app], stream, bytes, &print_stderr),
            Self::ThroughHost(host) => host.send(&Message::Output { app, stream, length: bytes.len() }, bytes),
        }
    }

    pub(crate) fn warn_of_failure(&self, scenario: &Scenario, app: usize, reason: &str) {
        match self {
            Self::Direct(output) => self.warn(lock(output).describe_failure(&scenario.apps[app], reason)),
            Self::ThroughHost(host) => host.send(&Message::AppFailed { app, reason: reason.to_owned() }, &[]),
        }
    }
}
