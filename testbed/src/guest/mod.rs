//! Real apps in virtual time, inside a User-mode Linux guest.
//!
//! User-mode Linux is a kernel that runs as an ordinary process. With `time-travel=inf-cpu` its clock stands still while
//! anything inside can run, and jumps to the next timer when all is idle. The guest's first process is airhop again,
//! which builds the network there and runs it.
//!
//! The guest sees the host's files but changes none. It sends its host a recording, and the host replays that to make
//! the results. So what the guest does cannot depend on which results are asked for, and the host has them all up to the
//! last checkpoint however the guest ends.

mod confinement;
mod console;
mod inbox;
mod inside;
mod kernel;
mod launch;
mod protocol;
mod watchdog;

use std::io::{self, PipeReader, Read};
use std::panic::{self, AssertUnwindSafe};
use std::path::{Path, PathBuf};
use std::sync::mpsc;
use std::thread;

use airhop_scenario::Scenario;

use inbox::Inbox;
pub use inside::run_as_init;
pub use kernel::{BuildStep, Kernel};
pub use launch::INIT_COMMAND;
use launch::Launch;
use protocol::Job;
pub(crate) use protocol::{Message, MessageWriter};
use watchdog::{Health, Verdict};

use crate::error::{Context, Error};
use crate::image::Images;
use crate::{AppsOutcome, join};

/// The settings of a run in a guest that are not in the scenario.
pub struct Options<'a> {
    /// The guest's kernel.
    pub kernel: &'a Kernel,
    /// The folder for the apps' output. Without one, the output is printed.
    pub app_folder: Option<PathBuf>,
    /// The result folder, which gets the files that apps make. Without one, they are lost.
    pub result_folder: Option<&'a Path>,
    /// Prints a warning, or a line of an app's output.
    pub print: &'a (dyn Fn(&str) + Sync),
    /// Whether the run is to end early, in good order.
    pub should_stop: &'a (dyn Fn() -> bool + Sync),
}

/// How a run in a guest has ended.
pub struct Outcome {
    /// What the apps have come to.
    pub apps: AppsOutcome,
    /// Why the run broke off or cannot be trusted, if that is so.
    pub fault: Option<String>,
    /// The result of writing the apps' output and files.
    pub written: io::Result<()>,
}

/// Runs a scenario with its apps. `replay` reads the recording while the guest makes it.
pub fn run<T>(
    scenario: &Scenario,
    options: &Options,
    replay: impl FnOnce(&mut dyn Read) -> T,
) -> Result<(T, Outcome), Error> {
    if !scenario.published_ports.is_empty() {
        (options.print)(
            "warning: the guest has no way onto the host's network, so only `airhop run` publishes \"ports\"",
        );
    }
    let images = Images::prepare(scenario, options.print)?;
    let job = Job::new(scenario, options.result_folder, &images).context("find the scenario's folder")?;
    let (launch, pipes) = Launch::new(options.kernel, &job, scenario.guest.memory)?;
    let health = Health::default();
    let mut inbox = Inbox::new(scenario, options);

    let (replayed, verdict, log) = thread::scope(|scope| {
        let health = &health;
        let (console_is_open, console) = mpsc::channel::<()>();
        let log = scope.spawn(move || {
            let _open = console_is_open;
            console::Log::read(pipes.console, health)
        });
        scope.spawn(|| inbox.read(health.watch(pipes.messages), health));
        let watchdog = scope.spawn(move || {
            let guest = launch.start()?;
            Ok::<_, Error>(watchdog::watch(
                guest,
                scenario.guest.stall_timeout.into(),
                health,
                options.should_stop,
                &console,
            ))
        });
        let replayed = replay_all(health, pipes.recording, replay);
        (replayed, join(watchdog), join(log))
    });

    let verdict = verdict?;
    let Some(host) = inbox.host.take() else {
        return Err(if verdict == Verdict::Stopped {
            Error::Interrupted
        } else {
            inbox.error.take().unwrap_or_else(|| log.start_error(options.kernel, scenario))
        });
    };
    let fault =
        log.memory_fault(scenario).or_else(|| inbox.error.take().map(|error| error.to_string())).or_else(|| {
            match verdict {
                Verdict::Stalled => {
                    Some(watchdog::stall_message(scenario, log.spinner.as_deref().or(inbox.busy_programs.as_deref())))
                }
                Verdict::Exited if inbox.failures.is_none() => Some(log.crash_message()),
                _ => None,
            }
        });
    let apps = AppsOutcome::new(scenario, &inbox.output, &inbox.failures.unwrap_or_default(), host);
    Ok((replayed, Outcome { apps, fault, written: inbox.written }))
}

/// If `replay` gives up or panics, the guest is stopped, and must not wait for its reader meanwhile.
fn replay_all<T>(health: &Health, recording: PipeReader, replay: impl FnOnce(&mut dyn Read) -> T) -> T {
    let mut recording = health.watch(recording);
    let replayed = panic::catch_unwind(AssertUnwindSafe(|| replay(&mut recording)));
    if recording.read(&mut [0]).is_ok_and(|length| length > 0) {
        health.request_stop();
        _ = io::copy(&mut recording, &mut io::sink());
    }
    replayed.unwrap_or_else(|panic| panic::resume_unwind(panic))
}

/// Starts a guest with one node, to find out whether this machine can.
pub fn check(kernel: &Kernel) -> Result<(), Error> {
    let text = "{duration: 1ms, nodes: {probe: {}}}";
    let scenario =
        Scenario::parse(text, Path::new("probe.yaml"), &[], &Default::default()).expect("this is a scenario");
    let options = Options { kernel, app_folder: None, result_folder: None, print: &|_| (), should_stop: &|| false };
    let (_, outcome) = run(&scenario, &options, |recording| io::copy(recording, &mut io::sink()))?;
    outcome.fault.map_or(Ok(()), |fault| Err(Error::Guest(fault)))
}
