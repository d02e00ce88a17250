//! `routing: qolsr` adds admission control to OLSR. It follows Cerdà, Voorhaen, Guimarães, Barceló, García, Morillo and
//! Blondia, "A Reservation Scheme Satisfying Bandwidth QoS Constraints for Multirate Ad-hoc Networks".
//!
//! Each node advertises how much of the air time is reserved around it. A source admits a flow if it knows a path with
//! enough air time left. The flow's packets carry that path in an IP option, and make the reservation at each relay.
//!
//! Section and equation numbers in this module are the paper's. Its symbols have these names here:
//!
//! | symbol | name | meaning |
//! | --- | --- | --- |
//! | Q | `limit`, `air_time` | The share of the air time that may be reserved around any node. |
//! | x | `reserved` | The share that a node has reserved for what it sends. |
//! | MAB | `spare` | The limit, less what the node and its neighbours have reserved. |
//! | AB | `available` | The smallest MAB among the node and its neighbours. |

mod admission;
mod config;
mod relay;
mod shedding;
mod source;
#[cfg(test)]
mod tests;
mod wire;

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use airhop_model::{BitRate, Demand, Duration, FixedSlots, FlowId, Instant, MediumAccess, Packet, RandomStream, Share};
use tracing::debug;

pub use config::Config;
use config::{Admission, Measure};
use relay::Reservation;
use source::{AdmittedFlow, FailedPath, SpareBound};
use wire::{Notice, ReservationOption, TYPICAL_OPTION_LENGTH};

use crate::admission::{AirTimeModel, LoadControl, SendFailures, WHOLE, own_limit, to_ppm};
use crate::common::DuplicateCache;
use crate::olsr::Olsr;
use crate::olsr::wire::AirTimeShares;
use crate::reserving::{Context, ReservingRouter, Signalling, Timeouts};
use crate::{
    AirTime, Capabilities, ChannelInfo, Diagnostic, HopLimit, LinkReservation, Malformed, Reception, Request, Router,
    RoutingProtocol, Setup,
};

impl RoutingProtocol for Config {
    const NAME: &str = "qolsr";

    fn router(&self, setup: Setup) -> Box<dyn Router> {
        Box::new(ReservingRouter::new(setup, |setup, random| Qolsr::new(self, setup, random)))
    }

    fn capabilities() -> Capabilities {
        Capabilities { reserves: true, willingness: true, proactive: true, ..Capabilities::default() }
    }

    fn assumes(&self, _: &ChannelInfo) -> Vec<&'static str> {
        ["true_link_rates"].into_iter().chain(self.enforce.then_some("synchronised_clocks")).collect()
    }

    fn check(&self, channel: &ChannelInfo) -> Vec<Diagnostic> {
        let error = Diagnostic::error("\"limit\" and \"air_time\" are two measures of one limit, so state just one")
            .at("limit")
            .with_hint("\"air_time\" counts all that the MAC spends, and \"limit\" only the bits of IP packets");
        let olsr = self.olsr.check(channel).into_iter().map(|diagnostic| diagnostic.at("olsr"));
        self.limit.and(self.air_time).map(|_| error).into_iter().chain(olsr).collect()
    }

    fn hop_limit(&self, is_reserved: bool) -> Option<HopLimit> {
        is_reserved.then_some(HopLimit { hops: wire::MAX_RELAYS as u32 + 1, key: None })
    }

    fn max_bandwidth(&self, demand: &Demand, channel: &ChannelInfo) -> Option<BitRate> {
        let rate = channel.max_rate?;
        let Measure { model, limit } = self.measure(channel.mac_timing.as_ref());
        let own_limit = channel.max_fixed_slots.map_or(1.0, |slots| own_limit(slots) as f64 / WHOLE as f64);
        let share = limit.map_or(own_limit, |limit| limit.0.min(own_limit));
        Some(match model {
            Some(model) => model.max_bandwidth(rate, share, demand.packet, TYPICAL_OPTION_LENGTH),
            None => BitRate((share * rate.0 as f64) as u64),
        })
    }

    fn air_time_limit(&self, channel: &ChannelInfo) -> Option<Share> {
        self.measure(channel.mac_timing.as_ref()).limit.or(Some(Share(1.0)))
    }
}

/// The state of one node. Shares of the air time are in millionths.
struct Qolsr {
    config: Config,
    olsr: Olsr,
    address: Ipv4Addr,
    measure: Measure,
    /// This node's slots under a fixed schedule.
    fixed_slots: Option<FixedSlots>,
    /// The calls around this node, if it enforces the limit.
    load: Option<LoadControl>,
    /// Whether this node's packets carry a stamp, by which others see how they fare.
    stamps_packets: bool,
    /// The flows that this node transmits, as their source or as a relay.
    reservations: BTreeMap<FlowId, Reservation>,
    /// The flows that this node has admitted as their source.
    admitted: BTreeMap<FlowId, AdmittedFlow>,
    /// The identifier of the last path that this node chose.
    last_path_id: u8,
    failed_path: Option<FailedPath>,
    /// What this node's recent admissions leave of each node's MAB, until that node's own messages show it.
    spare_bounds: BTreeMap<Ipv4Addr, SpareBound>,
    /// The paths, by flow and path identifier, that were recently released or that this node rejected.
    closed_paths: DuplicateCache<(FlowId, u8)>,
    failures: SendFailures,
}

impl Qolsr {
    fn new(config: &Config, setup: Setup, random: RandomStream) -> Self {
        // The exact rule must know every link and every node's load, so TCs list all neighbours by default.
        let mut config = config.clone();
        config.olsr.tc_redundancy.get_or_insert(if config.admission == Admission::Exact { 2 } else { 0 });
        let measure = config.measure(setup.mac_timing.as_ref());
        let limit = measure.limit.map(|limit| to_ppm(limit.0));
        let air_time = AirTimeModel::new(setup.mac_timing.as_ref(), setup.packet_overhead);
        Self {
            address: setup.address,
            measure,
            fixed_slots: None,
            load: config
                .enforce
                .then(|| LoadControl::new(limit, setup.hop_time, random).allowing_for(air_time.negotiation())),
            stamps_packets: config.enforce && air_time.access() != MediumAccess::Wires,
            olsr: Olsr::new(&config.olsr, setup),
            config,
            reservations: BTreeMap::new(),
            admitted: BTreeMap::new(),
            last_path_id: 0,
            failed_path: None,
            spare_bounds: BTreeMap::new(),
            closed_paths: DuplicateCache::new(Duration::from_millis(500)),
            failures: SendFailures::new(air_time.access()),
        }
    }

    /// The share of the air time that a flow takes on a link of this rate.
    fn share(&self, option: &ReservationOption, rate: BitRate) -> i64 {
        self.measure.share(option.bits_per_second, option.packet_length.length(), rate)
    }

    /// What this node has reserved, and what its neighbours have by their HELLOs.
    fn reserved(&self, now: Instant) -> (i64, i64) {
        let neighbours = self.olsr.link_set(now).filter_map(|(_, link)| link.shares);
        let own = self.active_reservations(now).map(|reservation| reservation.share).sum();
        (own, neighbours.map(|shares| i64::from(shares.reserved)).sum())
    }

    fn active_reservations(&self, now: Instant) -> impl Iterator<Item = &Reservation> {
        self.reservations.values().filter(move |reservation| reservation.expires > now)
    }

    /// This node's x, MAB and AB (equations 1, 3, 4 and 6).
    fn shares(&self, now: Instant) -> AirTimeShares {
        let (reserved, reserved_by_neighbours) = self.reserved(now);
        let own_spare = self.fixed_slots.map_or(WHOLE, own_limit) - reserved;
        let (spare, available) = match self.measure.limit {
            Some(limit) => {
                // The load control has heard of changes sooner than HELLOs tell, and may have lowered the limit.
                let by_hellos = to_ppm(limit.0) - reserved - reserved_by_neighbours;
                let spare = self.load.as_ref().map_or(by_hellos, LoadControl::spare);
                let neighbours = self.olsr.link_set(now).filter_map(|(_, link)| link.shares);
                (spare, neighbours.map(|shares| shares.spare.into()).fold(spare.min(own_spare), i64::min))
            }
            None => (own_spare, own_spare),
        };
        // These bounds let a receiver subtract one share from another without overflow.
        let narrow = |share: i64| share.clamp(-1 << 30, 1 << 29) as i32;
        AirTimeShares { reserved: narrow(reserved), spare: narrow(spare), available: narrow(available) }
    }
}

impl Signalling for Qolsr {
    fn best_effort(&self) -> &dyn Router {
        &self.olsr
    }

    fn best_effort_mut(&mut self) -> &mut dyn Router {
        &mut self.olsr
    }

    fn is_signalling(message: &[u8]) -> bool {
        Notice::is_notice(message) || wire::is_load_report(message)
    }

    fn timeouts(&self) -> Timeouts {
        let setup = self.config.olsr.hello_interval;
        Timeouts { setup, retry: setup, linger: Duration::from_millis(200) }
    }

    fn request_path(&mut self, context: &mut Context, request: &Request) {
        self.admit(context, request);
    }

    fn release(&mut self, context: &mut Context, flow: FlowId) {
        self.release_path(context, flow);
    }

    fn route(
        &mut self,
        context: &mut Context,
        flow: FlowId,
        from: Option<Ipv4Addr>,
        packet: &mut Packet,
    ) -> Option<Ipv4Addr> {
        let Some(from) = from else { return self.route_at_source(context, flow, packet) };
        let mut option = ReservationOption::parse(packet.option.as_ref()?, packet.source, packet.destination).ok()?;
        self.observe(context.now, flow, from, &mut option, packet);
        self.route_by_option(context, flow, &option, packet)
    }

    fn handle_send_failure(&mut self, context: &mut Context, next_hop: Ipv4Addr, packet: Packet) {
        self.retry_or_break(context, next_hop, packet);
    }

    fn handle_message(&mut self, context: &mut Context, reception: Reception, message: &[u8]) -> Result<(), Malformed> {
        if Notice::is_notice(message) {
            self.handle_notice(context, Notice::parse(message)?);
        } else if let Some(load) = &mut self.load {
            self.failures.note_report(reception.from);
            load.handle_report(context.now, self.address, reception.from, wire::parse_load_report(message)?);
        }
        Ok(())
    }

    /// This runs just before each of OLSR's timers, so every HELLO and TC carries current shares.
    fn handle_timer(&mut self, context: &mut Context) {
        self.reservations.retain(|flow, reservation| {
            let is_active = reservation.expires > context.now;
            if !is_active {
                debug!(flow = flow.0, "reservation expired");
            }
            is_active
        });
        self.fixed_slots = context.fixed_slots();
        self.check_load(context);
        self.olsr.shares = Some(self.shares(context.now));
    }

    fn end_call(&mut self, now: Instant) {
        self.update_bookings(now);
    }

    fn poll_timer(&self) -> Instant {
        self.load.as_ref().map_or(Instant::NEVER, LoadControl::deadline)
    }

    fn session_states(&self) -> Vec<(FlowId, &'static str)> {
        self.reservations.keys().map(|&flow| (flow, "reserved")).collect()
    }

    fn air_time(&self, now: Instant) -> Option<AirTime> {
        let shares = self.shares(now);
        let (own, by_neighbours) = self.reserved(now);
        let fraction = |millionths: i64| millionths as f64 / f64::from(AirTimeShares::WHOLE);
        Some(AirTime {
            reserved: fraction(shares.reserved.into()),
            load: fraction(own + by_neighbours),
            spare: fraction(shares.spare.into()),
            available: fraction(shares.available.into()),
        })
    }

    fn link_reservations(&self, now: Instant) -> Vec<LinkReservation> {
        self.active_reservations(now)
            .map(|reservation| LinkReservation {
                next_hop: reservation.next_hop(),
                bits_a_second: match self.measure.model {
                    Some(_) => reservation.link_bits_per_second(),
                    None => reservation.option.bits_per_second,
                },
            })
            .collect()
    }

    fn reset(&mut self) {
        self.reservations.clear();
        self.admitted.clear();
        self.spare_bounds.clear();
        self.failures.reset();
        if let Some(load) = &mut self.load {
            load.reset();
        }
    }
}
