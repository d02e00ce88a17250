//! The host's end of a guest's messages.

use std::io::{self, BufReader, Read};
use std::path::Path;

use airhop_metrics::HostSummary;
use airhop_scenario::Scenario;

use super::Options;
use super::protocol::{Message, NODE_FOLDERS};
use super::watchdog::Health;
use crate::apps::{AppFailure, AppOutput, lost_files_warning};
use crate::error::Error;

/// What the guest has said so far.
pub(super) struct Inbox<'a> {
    scenario: &'a Scenario,
    options: &'a Options<'a>,
    pub(super) output: AppOutput,
    /// Present once the run has started.
    pub(super) host: Option<HostSummary>,
    /// Present once the run is over.
    pub(super) failures: Option<Vec<AppFailure>>,
    pub(super) busy_programs: Option<String>,
    pub(super) error: Option<Error>,
    pub(super) written: io::Result<()>,
}

impl<'a> Inbox<'a> {
    pub(super) fn new(scenario: &'a Scenario, options: &'a Options) -> Self {
        Self {
            scenario,
            options,
            output: AppOutput::new(options.app_folder.clone()),
            host: None,
            failures: None,
            busy_programs: None,
            error: None,
            written: Ok(()),
        }
    }

    /// Reads until the guest has gone.
    pub(super) fn read(&mut self, source: impl Read, health: &Health) {
        let mut source = BufReader::with_capacity(1 << 16, source);
        while self.failures.is_none()
            && let Some(message) = Message::read(&mut source)
        {
            if let Err(error) = self.handle(message, &mut source, health)
                && self.written.is_ok()
            {
                self.written = Err(error);
                health.request_stop();
            }
        }
        _ = io::copy(&mut source, &mut io::sink());
    }

    fn handle(&mut self, message: Message, source: &mut impl Read, health: &Health) -> io::Result<()> {
        let apps = &self.scenario.apps;
        let app = |index: usize| apps.get(index).ok_or(io::ErrorKind::InvalidData);
        match message {
            Message::Started(host) => {
                self.host = Some(host);
                health.note_progress();
            }
            Message::Heartbeat => health.note_progress(),
            Message::Warning(warning) => self.warn(&warning),
            Message::StreamOpened { app: index, stream } => _ = self.output.create(app(index)?, stream)?,
            Message::Output { app: index, stream, length } => {
                let mut bytes = Vec::new();
                source.take(length as u64).read_to_end(&mut bytes)?;
                self.output.write(app(index)?, stream, &bytes, self.options.print)?;
            }
            // It may be the host that has killed the app.
            Message::AppFailed { .. } if health.is_stop_requested() => {}
            Message::AppFailed { app: index, reason } => self.warn(&self.output.describe_failure(app(index)?, &reason)),
            Message::Busy(programs) => self.busy_programs = programs,
            Message::InvalidInput(message) => self.error = Some(Error::Input(message)),
            Message::Error(message) => self.error = Some(Error::Guest(message)),
            Message::Finished(failures) => {
                self.failures = Some(failures);
                health.note_finish();
                self.unpack(source)?;
            }
        }
        Ok(())
    }

    fn warn(&self, warning: &str) {
        (self.options.print)(&format!("warning: {warning}"));
    }

    fn unpack(&self, source: &mut impl Read) -> io::Result<()> {
        let mut archive = tar::Archive::new(source);
        if let Some(folder) = self.options.result_folder {
            archive.set_preserve_mtime(false);
            return archive.unpack(folder);
        }
        for entry in archive.entries()? {
            let entry = entry?;
            let path = entry.path()?;
            let mut parts = path.strip_prefix(NODE_FOLDERS).unwrap_or(Path::new("")).iter();
            if let (Some(node), Some(file)) = (parts.next(), parts.next()) {
                self.warn(&lost_files_warning(&format!("{file:?} in {}", node.display())));
                break;
            }
        }
        Ok(())
    }
}
