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

/// How often the monitor looks whether anything else could run. Each look costs two system calls.
const LOOK_INTERVAL_MS: u16 = 20;
const LOOKS_PER_HEARTBEAT: u32 = 5;
/// The guest is busy if something could run at each of a few looks this far apart.
const SECOND_LOOK: Duration = Duration::from_micros(300);
/// The user is warned after so many looks in a row at which the guest was busy and nothing could be paused.
const CRAWLING_LOOKS: u32 = 10;
const MAX_NAMED_PROCESSES: usize = 3;

pub(super) struct Monitor {
    host: Arc<MessageWriter>,
    requests: File,
    /// Grows whenever a node sends packets.
    packets: Arc<AtomicU64>,
    load: File,
    polling: PollingThreads,
}

impl Monitor {
    pub(super) fn new(host: Arc<MessageWriter>, requests: &File, packets: Arc<AtomicU64>) -> io::Result<Self> {
        let load = File::open("/proc/loadavg")?;
        Ok(Self { host, requests: requests.try_clone()?, packets, load, polling: PollingThreads::default() })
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
        let mut idle_looks = 0_u32;
        let mut busy_looks = 0;
        let mut has_warned = false;
        let mut packets = 0;
        while !self.has_request(if self.polling.is_empty() { LOOK_INTERVAL_MS } else { 0 }) {
            let has_packets = std::mem::replace(&mut packets, self.packets.load(Ordering::Relaxed)) != packets;
            let is_heartbeat_due = if self.is_crawling() {
                busy_looks += 1;
                // A crawl is progress too, as long as it makes traffic.
                has_packets
            } else {
                busy_looks = 0;
                idle_looks = idle_looks.wrapping_add(1);
                idle_looks.is_multiple_of(LOOKS_PER_HEARTBEAT)
            };
            if is_heartbeat_due {
                self.host.send(&Message::Heartbeat, &[]);
            }
            if busy_looks == CRAWLING_LOOKS && !std::mem::replace(&mut has_warned, true) {
                let names = describe(&runnable_threads()).unwrap_or_else(|| "an app".to_owned());
                let warning =
                    format!("model time moves slowly, because {names} never waits: `airhop run` may be faster");
                self.host.send(&Message::Warning(warning), &[]);
            }
        }
        let mut request = [0];
        self.requests.read_exact(&mut request)?;
        if request == [BREAK_STALL] {
            let threads = runnable_threads();
            self.host.send(&Message::Busy(describe(&threads)), &[]);
            for thread in threads {
                _ = kill(thread.process, Signal::SIGKILL);
            }
        }
        Ok(())
    }

    fn has_request(&self, timeout_ms: u16) -> bool {
        matches!(poll(&mut [PollFd::new(self.requests.as_fd(), PollFlags::POLLIN)], timeout_ms), Ok(1..))
    }

    /// Hurries the clock past the threads that poll, and returns whether the guest stays busy all the same.
    fn is_crawling(&mut self) -> bool {
        let is_busy = || {
            (0..3).all(|look| {
                if look > 0 {
                    std::thread::sleep(SECOND_LOOK);
                }
                // The fourth field starts with the number of runnable threads, of which this is one.
                !read_again(&self.load).split(' ').nth(3).is_some_and(|threads| threads.starts_with("1/"))
            })
        };
        self.polling.hurry(&self.packets, is_busy)
    }
}

fn describe(threads: &[Thread]) -> Option<String> {
    let mut names: Vec<_> = threads.iter().map(|thread| thread.description.as_str()).collect();
    names.dedup();
    names.truncate(MAX_NAMED_PROCESSES);
    (!names.is_empty()).then(|| names.join(" and "))
}
