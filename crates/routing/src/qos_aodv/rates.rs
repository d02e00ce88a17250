//! Keeping a flow's grant in step with the rates of its links. The paper's links have one rate that never changes.

use std::net::Ipv4Addr;

use airhop_model::{BitRate, FlowId, Instant};
use tracing::debug;

use super::QosAodv;
use super::wire::Message;
use crate::reserving::Context;
use crate::{Grant, ReservationEvent};

impl QosAodv {
    /// Tells the upstream neighbour of the slowest rate from here on, unless it knows. The source tells its flow.
    pub(super) fn report_rate(&mut self, context: &mut Context, flow: FlowId) {
        let Some(entry) = self.routes.get_mut(&flow).filter(|entry| entry.reaches_destination()) else { return };
        let Some(bottleneck_rate) = entry.downstream.map(|link| link.bottleneck_rate()) else { return };
        if entry.reported_rate == Some(bottleneck_rate) || self.lost_reports.contains(context.now, flow) {
            return;
        }
        entry.reported_rate = Some(bottleneck_rate);
        debug!(flow = flow.0, %bottleneck_rate, "rate reported");
        match entry.upstream {
            Some(upstream) => self.send(context, Some(upstream), Message::Rate { flow, bottleneck_rate }),
            None => {
                let grant = Grant::new(&self.frame, &entry.demand, entry.demand.least, bottleneck_rate);
                context.notify(flow, ReservationEvent::Granted(grant));
            }
        }
    }

    /// Takes note of the next hop's report, and passes it on if it changes the slowest rate.
    pub(super) fn handle_rate(&mut self, context: &mut Context, from: Ipv4Addr, flow: FlowId, rate_beyond: BitRate) {
        let link = self.routes.get_mut(&flow).and_then(|entry| entry.downstream.as_mut());
        if let Some(link) = link.filter(|link| link.next_hop == from) {
            link.rate_beyond = rate_beyond;
            self.report_rate(context, flow);
        }
    }

    /// The MAC has given up on a report. After a pause, the next packet or RT_HLD from upstream causes a new one.
    pub(super) fn handle_lost_report(&mut self, now: Instant, flow: FlowId) {
        if let Some(entry) = self.routes.get_mut(&flow).filter(|entry| entry.upstream.is_some()) {
            entry.reported_rate = None;
            self.lost_reports.insert(now, flow);
        }
    }
}
