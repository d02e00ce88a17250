//! The engine's thread, and the way to talk to it.

mod driver;
mod lag_monitor;
mod poller;
mod real_time;
mod route_watch;
mod virtual_time;

use std::sync::atomic::AtomicU64;
use std::sync::{Arc, mpsc};
use std::thread::{self, JoinHandle};

use airhop_engine::{Engine, LogEvent, Snapshot, TimeSeries};
use airhop_metrics::Timing;
use airhop_model::Instant;
use airhop_record::Journal;
use airhop_scenario::{Command, Scenario};
use nix::sys::eventfd::{EfdFlags, EventFd};
use tokio::sync::{mpsc as async_mpsc, oneshot};

use driver::Driver;
use poller::Poller;

use crate::error::{Context, Error};
use crate::namespaces::Interface;

pub(crate) type Stats = (Snapshot, Timing);

/// The kind of clock that the engine follows.
pub(crate) enum Pace {
    /// The wall clock, which does not wait for the engine.
    RealTime,
    /// A guest's clock, which stands still while anything in the guest computes. The counter grows whenever a node
    /// sends packets.
    VirtualTime(Arc<AtomicU64>),
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum StopReason {
    /// At once, by a signal.
    Interrupted,
    /// At once, by a command.
    Exit,
    /// As soon as the apps' last packets have arrived.
    WhenQuiet,
}

enum Request {
    /// Asks for a snapshot with at most this many links.
    Stats(usize, oneshot::Sender<Stats>),
    Query(Box<dyn FnOnce(&mut Engine) + Send>),
    /// Applies a command. Its words go into the recording.
    Apply(Command, Vec<String>, oneshot::Sender<Instant>),
    Stop(StopReason),
}

/// What the engine's thread returns when the run ends.
pub(crate) struct FinalState {
    pub(crate) stats: Stats,
    pub(crate) series: TimeSeries,
    pub(crate) log: Vec<(Instant, LogEvent)>,
    pub(crate) stop: Option<StopReason>,
    pub(crate) written: std::io::Result<()>,
}

pub(crate) struct Pacer {
    pub(crate) handle: EngineHandle,
    /// The clock's time at model time zero.
    pub(crate) origin: std::time::Instant,
    /// Closes when the run has ended.
    pub(crate) warnings: async_mpsc::UnboundedReceiver<String>,
    thread: JoinHandle<nix::Result<FinalState>>,
}

/// Sends requests to the engine's thread.
#[derive(Clone)]
pub(crate) struct EngineHandle {
    requests: mpsc::Sender<Request>,
    wakeup: Arc<EventFd>,
}

impl Pacer {
    pub(crate) async fn start(
        scenario: Arc<Scenario>,
        interfaces: Vec<Interface>,
        journal: Journal,
        pace: Pace,
    ) -> Result<Self, Error> {
        let wakeup =
            Arc::new(EventFd::from_flags(EfdFlags::EFD_CLOEXEC | EfdFlags::EFD_NONBLOCK).context("make an eventfd")?);
        let poller = Poller::new(&interfaces, wakeup.clone()).context("watch the TUN devices")?;
        let (requests, inbox) = mpsc::channel();
        let (warn, warnings) = async_mpsc::unbounded_channel();
        let (started, origin) = oneshot::channel();
        let run = move || {
            let mut driver = Driver::new(&scenario, interfaces, journal, poller, inbox, warn);
            _ = started.send(driver.origin());
            match pace {
                Pace::RealTime => driver.run_in_real_time()?,
                Pace::VirtualTime(packets) => driver.run_in_virtual_time(&packets)?,
            }
            Ok(driver.finish())
        };
        let thread =
            thread::Builder::new().name("engine".to_owned()).spawn(run).context("start the engine's thread")?;
        let origin = origin.await.expect("the engine starts");
        Ok(Self { handle: EngineHandle { requests, wakeup }, origin, warnings, thread })
    }

    /// The final figures, once [`warnings`](Self::warnings) has closed.
    pub(crate) fn finish(self) -> Result<FinalState, Error> {
        self.thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)).context("wait for packets")
    }
}

impl EngineHandle {
    /// Does nothing if the run has ended.
    fn send(&self, request: Request) {
        _ = self.requests.send(request);
        _ = self.wakeup.write(1);
    }

    pub(crate) fn stop(&self, reason: StopReason) {
        self.send(Request::Stop(reason));
    }

    /// Sends a request and awaits its reply. This and the methods below return `None` if the run has ended.
    async fn request<T>(&self, request: impl FnOnce(oneshot::Sender<T>) -> Request) -> Option<T> {
        let (reply, response) = oneshot::channel();
        self.send(request(reply));
        response.await.ok()
    }

    pub(crate) async fn stats(&self, links: usize) -> Option<Stats> {
        self.request(|reply| Request::Stats(links, reply)).await
    }

    /// Asks the engine something. Packets wait meanwhile.
    pub(crate) async fn query<T: Send + 'static>(
        &self,
        query: impl FnOnce(&mut Engine) -> T + Send + 'static,
    ) -> Option<T> {
        self.request(|reply| Request::Query(Box::new(move |engine| _ = reply.send(query(engine))))).await
    }

    /// Gives the model time at which it took effect.
    pub(crate) async fn apply(&self, command: Command, words: Vec<String>) -> Option<Instant> {
        self.request(|reply| Request::Apply(command, words, reply)).await
    }
}
