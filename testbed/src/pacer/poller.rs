//! Waiting for a time, a packet or a request, whichever comes first.

use std::mem::MaybeUninit;
use std::os::fd::AsFd;
use std::sync::Arc;

use airhop_model::{Duration, Instant, NodeId};
use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, PollTimeout, ppoll};
use nix::sys::epoll::{Epoll, EpollCreateFlags, EpollEvent, EpollFlags};
use nix::sys::eventfd::EventFd;

use crate::namespaces::Interface;

/// A sleeping thread wakes about 50 us late. For a time that matters it wakes this much early, and spins.
const SPIN_TIME: Duration = Duration::from_micros(150);
const WAKEUP_TOKEN: u64 = u64::MAX;

/// The system's clock, read as model time.
#[derive(Clone, Copy)]
pub(super) struct Clock(pub(super) std::time::Instant);

impl Clock {
    pub(super) fn now(self) -> Instant {
        Duration::from(self.0.elapsed()).into()
    }
}

pub(super) struct Poller {
    epoll: Epoll,
    wakeup: Arc<EventFd>,
    events: Vec<EpollEvent>,
}

impl Poller {
    pub(super) fn new(interfaces: &[Interface], wakeup: Arc<EventFd>) -> nix::Result<Self> {
        let epoll = Epoll::new(EpollCreateFlags::EPOLL_CLOEXEC)?;
        epoll.add(&*wakeup, EpollEvent::new(EpollFlags::EPOLLIN, WAKEUP_TOKEN))?;
        for (index, interface) in (0..).zip(interfaces) {
            epoll.add(&interface.tun, EpollEvent::new(EpollFlags::EPOLLIN, index))?;
        }
        Ok(Self { epoll, wakeup, events: vec![EpollEvent::empty(); interfaces.len() + 1] })
    }

    /// Fills `ready` with the nodes that have packets.
    pub(super) fn wait(
        &mut self,
        clock: Clock,
        until: Instant,
        spin: bool,
        ready: &mut Vec<NodeId>,
    ) -> nix::Result<()> {
        let count = loop {
            let sleep = (until - clock.now()) - if spin { SPIN_TIME } else { Duration::ZERO };
            if sleep > Duration::ZERO {
                let mut watched = [PollFd::new(self.epoll.0.as_fd(), PollFlags::POLLIN)];
                ignore_eintr(ppoll(&mut watched, Some(std::time::Duration::from(sleep).into()), None))?;
            }
            let count = ignore_eintr(self.epoll.wait(&mut self.events, PollTimeout::ZERO))?;
            if count > 0 || clock.now() >= until {
                break count;
            }
        };
        self.list_ready(self.events[..count].iter().map(EpollEvent::data), ready);
        Ok(())
    }

    /// Like [`wait`](Self::wait), but with one system call, which needs Linux 5.11. Returns whether it slept for the
    /// whole `timeout`.
    pub(super) fn wait_once(&self, timeout: Duration, ready: &mut Vec<NodeId>) -> nix::Result<bool> {
        let timeout = std::time::Duration::from(timeout).try_into().map_err(|_| Errno::EINVAL)?;
        let mut events = [MaybeUninit::uninit(); 64];
        match rustix::event::epoll::wait(&self.epoll.0, &mut events, Some(&timeout)) {
            Ok((events, _)) => {
                self.list_ready(events.iter().map(|event| event.data.u64()), ready);
                Ok(events.is_empty())
            }
            Err(rustix::io::Errno::INTR) => {
                ready.clear();
                Ok(false)
            }
            Err(error) => Err(Errno::from_raw(error.raw_os_error())),
        }
    }

    fn list_ready(&self, tokens: impl Iterator<Item = u64>, ready: &mut Vec<NodeId>) {
        ready.clear();
        for token in tokens {
            match token {
                WAKEUP_TOKEN => _ = self.wakeup.read(),
                node => ready.push(NodeId(node as u32)),
            }
        }
    }

    /// Stops watching an interface that has failed: an app with root's rights may delete it.
    pub(super) fn forget(&self, interface: &Interface) {
        _ = self.epoll.delete(&interface.tun);
    }
}

fn ignore_eintr<T: Default>(result: nix::Result<T>) -> nix::Result<T> {
    if matches!(result, Err(Errno::EINTR)) { Ok(T::default()) } else { result }
}
