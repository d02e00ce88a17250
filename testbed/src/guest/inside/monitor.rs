//! The thread that keeps the guest's clock moving, tells the host that it does, and takes the host's requests.

use std::fs::File;
use std::io::{self, Read};
use std::os::fd::AsFd;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use nix::poll::{PollFd, PollFlags, poll};
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use super::polling::PollingThreads;
use super::processes::{Thread, read_again, runnable_threads};
use crate::guest::protocol::{BREAK_STALL, Message, MessageWriter};

/// How often the monitor looks whether anything else could run, after packets and after none. A look costs two system
/// calls, and an app that polls makes thousands in each millisecond until it is found.
const LOOK_INTERVAL_MS: u16 = 8;
const QUIET_LOOK_INTERVAL_MS: u16 = 25;
const LOOKS_PER_HEARTBEAT: u32 = 5;
/// The guest is busy if something could run at each of three looks this far apart.
const SECOND_LOOK: Duration = Duration::from_micros(300);
/// The user is warned after so many looks in a row at which the guest was busy and nothing could be paused.
const CRAWLING_LOOKS: u32 = 20;
/// The user is warned of a thread that seems to poll for so long, since it may be computing.
const LONG_POLL: Duration = Duration::from_secs(10);
const MAX_NAMED_PROCESSES: usize = 3;

pub(super) struct Monitor {
    host: Arc<MessageWriter>,
    requests: File,
    /// Grows whenever a node sends packets.
    packets: Arc<AtomicU64>,
    load: File,
    polling: PollingThreads,
    idle_looks: u32,
    busy_looks_in_a_row: u32,
    has_warned_of_crawl: bool,
    has_warned_of_polling: bool,
}

impl Monitor {
    pub(super) fn new(host: Arc<MessageWriter>, requests: &File, packets: Arc<AtomicU64>) -> io::Result<Self> {
        Ok(Self {
            host,
            requests: requests.try_clone()?,
            packets,
            load: File::open("/proc/loadavg")?,
            polling: PollingThreads::default(),
            idle_looks: 0,
            busy_looks_in_a_row: 0,
            has_warned_of_crawl: false,
            has_warned_of_polling: false,
        })
    }

    pub(super) fn start(mut self) {
        std::thread::spawn(move || {
            if let Err(error) = self.run() {
                self.host.send(&Message::Error(format!("the guest cannot listen to its host: {error}")), &[]);
            }
            _ = kill(Pid::this(), Signal::SIGINT);
        });
    }

    /// Returns when the run is to end.
    fn run(&mut self) -> io::Result<()> {
        let mut known_packets = 0;
        let mut interval = LOOK_INTERVAL_MS;
        while !matches!(poll(&mut [PollFd::new(self.requests.as_fd(), PollFlags::POLLIN)], interval), Ok(1..)) {
            let packets = self.packets.load(Ordering::Relaxed);
            let has_packets = std::mem::replace(&mut known_packets, packets) != packets;
            self.look(has_packets);
            interval = match (self.polling.is_empty(), has_packets) {
                (false, _) => 0,
                (true, true) => LOOK_INTERVAL_MS,
                (true, false) => QUIET_LOOK_INTERVAL_MS,
            };
        }
        let mut request = [0];
        self.requests.read_exact(&mut request)?;
        if request == [BREAK_STALL] {
            let threads = runnable_threads();
            self.host.send(&Message::Busy(describe(threads.iter())), &[]);
            for thread in threads {
                _ = kill(thread.process, Signal::SIGKILL);
            }
        }
        Ok(())
    }

    fn look(&mut self, has_packets: bool) {
        let is_heartbeat_due = if self.polling.hurry(&self.packets, || is_busy(&self.load)) {
            self.busy_looks_in_a_row += 1;
            // A crawl is progress too, as long as it makes traffic.
            has_packets
        } else {
            self.busy_looks_in_a_row = 0;
            self.idle_looks = self.idle_looks.wrapping_add(1);
            self.idle_looks.is_multiple_of(LOOKS_PER_HEARTBEAT)
        };
        if is_heartbeat_due {
            self.host.send(&Message::Heartbeat, &[]);
        }
        if self.busy_looks_in_a_row == CRAWLING_LOOKS && !std::mem::replace(&mut self.has_warned_of_crawl, true) {
            let names = describe(runnable_threads().iter()).unwrap_or_else(|| "an app".to_owned());
            self.warn(format!("model time moves slowly, because {names} never waits: `airhop run` may be faster"));
        }
        if self.polling.paused > LONG_POLL
            && !self.has_warned_of_polling
            && let Some(names) = describe(self.polling.iter())
        {
            self.has_warned_of_polling = true;
            self.warn(format!(
                "{names} has seemed to wait in a busy loop for {} s, so model time has moved on. If it is computing, \
                 it takes far too long here",
                LONG_POLL.as_secs()
            ));
        }
    }

    fn warn(&self, warning: String) {
        self.host.send(&Message::Warning(warning), &[]);
    }
}

/// Whether other threads than this one can run, and go on doing so for a while. `load` is /proc/loadavg.
fn is_busy(load: &File) -> bool {
    (0..3).all(|look| {
        if look > 0 {
            std::thread::sleep(SECOND_LOOK);
        }
        // The fourth field starts with the number of runnable threads.
        !read_again(load).split(' ').nth(3).is_some_and(|threads| threads.starts_with("1/"))
    })
}

fn describe<'a>(threads: impl Iterator<Item = &'a Thread>) -> Option<String> {
    let mut names: Vec<_> = threads.map(|thread| thread.description.as_str()).collect();
    names.dedup();
    names.truncate(MAX_NAMED_PROCESSES);
    (!names.is_empty()).then(|| names.join(" and "))
}
