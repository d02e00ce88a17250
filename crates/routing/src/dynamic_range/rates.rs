//! Keeping a flow's grant in step with the rates of its links. The paper's links have one rate that never changes.

use std::net::Ipv4Addr;

use airhop_model::{BitRate, FlowId};
use tracing::debug;

use super::DynamicRange;
use super::wire::{CandidatePath, Message};
use crate::reserving::Context;
use crate::{Grant, ReservationEvent};

impl CandidatePath {
    /// The rate of the slowest link from `node` to the destination. It has no limit at the destination itself.
    pub(super) fn bottleneck_rate_from(&self, node: Ipv4Addr) -> BitRate {
        let links = self.links().skip_while(|&(sender, _)| sender != node);
        links.map(|(_, hop)| hop.rate).fold(BitRate(u64::MAX), Ord::min)
    }
}

impl DynamicRange {
    /// Tells the upstream neighbour of the slowest rate from here on, unless it knows. The source tells its flow of
    /// that, and of a new level.
    pub(super) fn report_grant(&mut self, context: &mut Context, flow: FlowId, has_new_level: bool) {
        let Some(path) = self.paths.get_mut(&flow) else { return };
        let bottleneck_rate = path.rate.min(path.rate_beyond);
        let has_new_rate = path.reported_rate.replace(bottleneck_rate) != Some(bottleneck_rate);
        match path.upstream {
            Some(upstream) if has_new_rate => {
                debug!(flow = flow.0, %bottleneck_rate, "rate reported");
                self.send(context, Some(upstream), Message::PathRate { flow, bottleneck_rate });
            }
            None if has_new_rate || has_new_level => {
                let grant = Grant::new(&self.frame, &path.demand, path.level, bottleneck_rate);
                context.notify(flow, ReservationEvent::Granted(grant));
            }
            _ => {}
        }
    }

    /// Takes note of the next hop's report, and passes it on if it changes the slowest rate.
    pub(super) fn handle_rate(&mut self, context: &mut Context, from: Ipv4Addr, flow: FlowId, rate_beyond: BitRate) {
        if let Some(path) = self.paths.get_mut(&flow).filter(|path| path.next_hop == from) {
            path.rate_beyond = rate_beyond;
            self.report_grant(context, flow, false);
        }
    }

    /// The MAC has given up on a report. The next [check](Self::check_path) of the path makes a new one.
    pub(super) fn handle_lost_report(&mut self, flow: FlowId) {
        if let Some(path) = self.paths.get_mut(&flow) {
            path.reported_rate = None;
        }
    }
}
