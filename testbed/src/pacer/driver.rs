//! What the engine's thread does under either kind of clock: it moves packets, keeps the journal and answers requests.

use std::io::ErrorKind;
use std::sync::mpsc::Receiver;

use airhop_engine::{Delivery, Engine};
use airhop_metrics::Frame;
use airhop_model::{Duration, Instant, NodeId};
use airhop_record::{Entry, Journal};
use airhop_scenario::Scenario;
use bytes::Bytes;
use tokio::sync::mpsc::UnboundedSender;

use super::lag_monitor::LagMonitor;
use super::poller::{Clock, Poller};
use super::route_watch::RouteWatch;
use super::{FinalState, Request, Stats, StopReason};
use crate::namespaces::Interface;

/// How long the apps' last packets may take after the awaited apps have ended.
const DRAIN_TIMEOUT: Duration = Duration::from_millis(500);

pub(super) struct Driver {
    pub(super) engine: Engine,
    interfaces: Vec<Interface>,
    /// What the kernel has dropped at each interface.
    overflows: Vec<u64>,
    pub(super) poller: Poller,
    requests: Receiver<Request>,
    pub(super) lag_monitor: LagMonitor,
    route_watch: RouteWatch,
    pub(super) clock: Clock,
    pub(super) end: Instant,
    stop: Option<StopReason>,
    journal: Journal,
    journal_has_failed: bool,
    buffer: Vec<u8>,
}

impl Driver {
    pub(super) fn new(
        scenario: &Scenario,
        interfaces: Vec<Interface>,
        journal: Journal,
        poller: Poller,
        requests: Receiver<Request>,
        warnings: UnboundedSender<String>,
    ) -> Self {
        _ = nix::sys::prctl::set_timerslack(1);
        Self {
            engine: journal.new_engine(scenario),
            overflows: vec![0; interfaces.len()],
            interfaces,
            poller,
            requests,
            lag_monitor: LagMonitor::new(warnings),
            route_watch: RouteWatch::new(scenario),
            clock: Clock(std::time::Instant::now()),
            end: scenario.end(),
            stop: None,
            journal,
            journal_has_failed: false,
            buffer: vec![0; 1 << 16],
        }
    }

    pub(super) fn origin(&self) -> std::time::Instant {
        self.clock.0
    }

    pub(super) fn is_running(&self) -> bool {
        self.engine.now() < self.end && (self.stop.is_none() || self.engine.carries_real_packets())
    }

    pub(super) fn finish(mut self) -> FinalState {
        self.engine.advance_to(self.engine.now());
        let stats = self.stats(Frame::MAX_LINKS);
        let series = self.engine.series().clone();
        let stop = self.stop;
        FinalState {
            stats,
            series,
            log: self.engine.take_log(),
            stop,
            written: self.journal.finish(&mut self.engine, stop == Some(StopReason::Interrupted)),
        }
    }

    /// Takes the next packet that a node's apps have sent, if there is one.
    pub(super) fn read_packet(&mut self, node: NodeId) -> Option<Bytes> {
        let interface = &self.interfaces[node.index()];
        match interface.tun.read(&mut self.buffer) {
            Ok(length) => Some(Bytes::copy_from_slice(&self.buffer[..length])),
            Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => None,
            Err(error) => {
                self.poller.forget(interface);
                self.lag_monitor.send_warning(format!("the interface of {} is gone: {error}", node.address()));
                None
            }
        }
    }

    /// Counts the packets that the kernel has dropped because the queue of a node's interface was full.
    pub(super) fn count_overflow(&mut self, node: NodeId) {
        if let Some(overflow) = self.interfaces[node.index()].overflow() {
            let known = std::mem::replace(&mut self.overflows[node.index()], overflow);
            self.lag_monitor.timing.host_drops += overflow.saturating_sub(known);
        }
    }

    /// Records a packet and hands it to the engine, which has done all that is due.
    pub(super) fn inject(&mut self, node: NodeId, packet: Bytes) {
        self.journal.record(self.engine.now(), || Entry::Packet(node, packet.clone()));
        self.engine.inject(node, packet);
    }

    pub(super) fn deliver(&self, delivery: &Delivery) {
        // An app may have taken its interface down. The packet did reach the node.
        _ = self.interfaces[delivery.node.index()].tun.write(&delivery.packet);
    }

    pub(super) fn watch_routes(&mut self) {
        if let Some(warning) = self.route_watch.poll(self.engine.now(), &mut self.interfaces) {
            self.lag_monitor.send_warning(warning);
        }
    }

    /// The engine has done all that is due.
    pub(super) fn handle_requests(&mut self) {
        self.journal.sync(&mut self.engine);
        if let Some(error) = self.journal.error().filter(|_| !self.journal_has_failed) {
            self.lag_monitor.send_warning(format!("the run goes on, but is no longer captured or recorded: {error}"));
            self.journal_has_failed = true;
        }
        while let Ok(request) = self.requests.try_recv() {
            let now = self.engine.now();
            match request {
                Request::Stats(links, reply) => _ = reply.send(self.stats(links)),
                Request::Query(query) => query(&mut self.engine),
                Request::Apply(command, words, reply) => {
                    self.journal.record(now, || Entry::Command(words));
                    self.engine.apply(command);
                    self.engine.advance_to(now);
                    _ = reply.send(now);
                }
                Request::Stop(StopReason::WhenQuiet) => {
                    self.stop = self.stop.or(Some(StopReason::WhenQuiet));
                    self.end = self.end.min(self.clock.now() + DRAIN_TIMEOUT);
                }
                Request::Stop(reason) => {
                    self.stop = Some(reason);
                    self.end = now;
                }
            }
        }
    }

    fn stats(&mut self, links: usize) -> Stats {
        (self.engine.snapshot_with_links(links), self.lag_monitor.timing.clone())
    }
}
