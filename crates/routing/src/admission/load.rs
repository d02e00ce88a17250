//! The air time that is reserved around one node, and the choice of the calls to shed.
//!
//! A node reports its bookings to its neighbours whenever they change, and again every second. So each node knows every
//! call around it, with its age. It keeps the oldest that fit under its limit, sheds those of the rest that it sends
//! itself, and names the others in its report.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use airhop_model::{Duration, FlowId, Instant, RandomStream, SlotNegotiation};
use tracing::debug;

use super::monitor::Monitor;
use super::{Booking, LoadReport, PathKey, Ppm, Stamp, WHOLE, seniority};

/// The unit of the times below, unless hops are slow. A node reports a change within a tenth of it.
const MIN_REACTION_TIME: Duration = Duration::from_millis(100);
/// Reports are repeated after at most this many reaction times, and hold for three and a half such intervals.
const REPORT_INTERVAL: u64 = 10;
/// After a call has been shed, the others have this many reaction times to recover.
const RECOVERY_TIME: u64 = 5;
/// How long a node keeps to the lower limit that a suffering call has taught it.
const CEILING_LIFETIME: Duration = Duration::from_secs(60);
/// Below this load, it is not the amount of reserved traffic that makes a call suffer.
const MIN_CEILING: Ppm = WHOLE / 10;
/// A call this young is suspected of the trouble that an older one has, whatever the load.
const PROBATION: Duration = Duration::from_secs(5);
/// One suffering call has at most this many others shed. Then it goes itself, since its own link may be at fault.
const MAX_SHED_FOR_ONE: u8 = 3;
/// A monitor is forgotten when its path has been silent for this long.
const MONITOR_LIFETIME: Duration = Duration::from_secs(10);
/// The spare air time of a node that has no limit.
const UNLIMITED: Ppm = 1 << 29;

/// A reserved packet that has reached this node.
pub(crate) struct Passing {
    pub(crate) key: PathKey,
    pub(crate) from: Ipv4Addr,
    pub(crate) stamp: Stamp,
    pub(crate) delay_bound: Option<Duration>,
}

/// What a node must do after a check.
pub(crate) struct Verdict {
    /// The paths that it must shed.
    pub(crate) shed: Vec<PathKey>,
    /// What it must broadcast.
    pub(crate) report: Option<LoadReport>,
}

/// A neighbour's last report.
struct Heard {
    bookings: Vec<Booking>,
    expires: Instant,
}

/// One node's knowledge of the calls around it.
pub(crate) struct LoadControl {
    /// What may be reserved around the node.
    limit: Option<Ppm>,
    /// A lower limit, and until when it holds.
    ceiling: Option<(Ppm, Instant)>,
    reaction_time: Duration,
    negotiation: Option<SlotNegotiation>,
    random: RandomStream,
    own: Vec<Booking>,
    heard: BTreeMap<Ipv4Addr, Heard>,
    /// The sum of all that for each flow, oldest first.
    calls: Vec<Booking>,
    /// The paths that neighbours have asked to be shed since the last check.
    named: Vec<PathKey>,
    /// The neighbours that this node has failed to reach since its last report.
    stalled: Vec<Ipv4Addr>,
    /// The path that this node has blamed for a call's suffering.
    blamed: Option<PathKey>,
    /// The flow that was last blamed, and until when it is shed again if it comes back by another path.
    barred: Option<(FlowId, Instant)>,
    /// When to name the neighbours' paths that are over the limit, if their senders have not shed them by then.
    name_at: Option<Instant>,
    monitors: BTreeMap<PathKey, Monitor>,
    /// Until then, suffering is put down to a load that has already been dealt with.
    recovers_until: Instant,
    /// How many reports are still to be sent for the last change. A broadcast is easily lost.
    repeats: u8,
    next_report: Instant,
    next_check: Instant,
}

/// Adds up bookings for each flow, and sorts the sums oldest first. A flow sends on one path at a time, so only the
/// largest of its paths counts.
fn sum_by_flow<'a>(bookings: impl Iterator<Item = &'a Booking>) -> Vec<Booking> {
    let mut paths = BTreeMap::<PathKey, Booking>::new();
    for booking in bookings {
        let sum = paths.entry(booking.key).or_insert(Booking { share: 0, ..*booking });
        sum.share += booking.share;
        sum.since = sum.since.min(booking.since);
    }
    let paths: Vec<_> = paths.into_values().collect();
    let flows = paths.chunk_by(|a, b| a.key.flow == b.key.flow);
    let mut calls: Vec<_> = flows.filter_map(|paths| paths.iter().max_by_key(|path| path.share).copied()).collect();
    calls.sort_by_key(|call| call.since);
    calls
}

/// The calls that do not fit under a limit beside the older ones. They must be sorted oldest first.
pub(super) fn excess(calls: &[Booking], limit: Ppm) -> Vec<PathKey> {
    let mut spare = limit;
    let mut excess = Vec::new();
    for call in calls {
        if call.share <= spare { spare -= call.share } else { excess.push(call.key) }
    }
    excess
}

fn is_on_probation(now: Instant, call: &Booking) -> bool {
    call.since >= seniority((now.elapsed() - PROBATION).into())
}

impl LoadControl {
    pub(crate) fn new(limit: Option<Ppm>, hop_time: Duration, random: RandomStream) -> Self {
        Self::idle(limit, MIN_REACTION_TIME.max(hop_time * 4), random)
    }

    /// Allows for the delays of a MAC that negotiates its slots.
    pub(crate) fn allowing_for(self, negotiation: Option<SlotNegotiation>) -> Self {
        Self { negotiation, ..self }
    }

    fn idle(limit: Option<Ppm>, reaction_time: Duration, random: RandomStream) -> Self {
        Self {
            limit,
            ceiling: None,
            reaction_time,
            negotiation: None,
            random,
            own: Vec::new(),
            heard: BTreeMap::new(),
            calls: Vec::new(),
            named: Vec::new(),
            stalled: Vec::new(),
            blamed: None,
            barred: None,
            name_at: None,
            monitors: BTreeMap::new(),
            recovers_until: Instant::ZERO,
            repeats: 0,
            next_report: Instant::NEVER,
            next_check: Instant::NEVER,
        }
    }

    /// The node is switched off.
    pub(crate) fn reset(&mut self) {
        *self = Self::idle(self.limit, self.reaction_time, self.random.clone()).allowing_for(self.negotiation);
    }

    /// What is reserved around this node.
    pub(crate) fn load(&self) -> Ppm {
        self.calls.iter().map(|call| call.share).sum()
    }

    fn current_limit(&self) -> Ppm {
        self.limit.unwrap_or(UNLIMITED).min(self.ceiling.map_or(UNLIMITED, |(ceiling, _)| ceiling))
    }

    /// What may still be reserved around this node.
    pub(crate) fn spare(&self) -> Ppm {
        self.current_limit() - self.load()
    }

    /// What this node has reserved for sending the flows other than `except`.
    pub(crate) fn own_load(&self, except: Option<FlowId>) -> Ppm {
        sum_by_flow(self.own.iter().filter(|booking| Some(booking.key.flow) != except)).iter().map(|it| it.share).sum()
    }

    /// What a flow holds at this node, whose address is `own`, and at each neighbour.
    pub(crate) fn held_by(&self, flow: FlowId, own: Ipv4Addr) -> Vec<(Ipv4Addr, Ppm)> {
        let Some(call) = self.calls.iter().find(|call| call.key.flow == flow) else { return Vec::new() };
        let senders = self.heard.iter().map(|(&node, heard)| (node, &heard.bookings)).chain([(own, &self.own)]);
        let bookings = senders.flat_map(|(node, bookings)| bookings.iter().map(move |booking| (node, booking)));
        bookings.filter(|(_, booking)| booking.key == call.key).map(|(node, booking)| (node, booking.share)).collect()
    }

    fn add_up(&mut self) {
        self.calls = sum_by_flow(self.own.iter().chain(self.heard.values().flat_map(|heard| &heard.bookings)));
    }

    /// A random time from half of `reaction_times` to all of them, so that neighbours do not act at once.
    fn jittered(&mut self, now: Instant, reaction_times: u64) -> Instant {
        let longest = self.reaction_time * reaction_times;
        now + (longest - self.random.time_below(longest / 2))
    }

    fn report_soon(&mut self, now: Instant) {
        self.repeats = 2;
        self.next_report = self.next_report.min(now + self.random.time_below(self.reaction_time / 10));
        self.next_check = self.next_check.min(self.next_report);
    }

    /// Replaces this node's own bookings.
    pub(crate) fn set_own(&mut self, now: Instant, own: Vec<Booking>) {
        if own != self.own {
            self.own = own;
            self.add_up();
            self.report_soon(now);
        }
    }

    /// Tells a neighbour by broadcast that packets for it keep failing. If it answers, the link is only congested.
    pub(super) fn report_stall(&mut self, now: Instant, neighbour: Ipv4Addr) {
        if !self.stalled.contains(&neighbour) {
            self.stalled.push(neighbour);
        }
        self.report_soon(now);
    }

    /// Answers a neighbour that cannot reach this node. A call that has just begun here is the likely cause.
    ///
    /// The same collisions may have hidden that call's reports, so the node names itself to ask for them again.
    fn handle_stall(&mut self, now: Instant, own: Ipv4Addr, from: Ipv4Addr) {
        self.report_stall(now, own);
        let bookings = self.heard.get(&from).into_iter().flat_map(|heard| &heard.bookings);
        let Some(oldest) = bookings.map(|booking| booking.since).min() else { return };
        if let Some(youngest) = self.calls.last().filter(|call| call.since > oldest && is_on_probation(now, call))
            && self.limit.is_some()
            && now >= self.recovers_until
        {
            debug!(neighbour = %from, shed = youngest.key.flow.0, "a neighbour cannot reach this node");
            self.blame(now, youngest.key, self.load() > MIN_CEILING);
        }
    }

    /// Takes in a neighbour's report. `own` is this node's address.
    pub(crate) fn handle_report(&mut self, now: Instant, own: Ipv4Addr, from: Ipv4Addr, report: LoadReport) {
        let LoadReport { bookings, mut victims, stalled, .. } = report;
        let expires = now + self.reaction_time * REPORT_INTERVAL * 7 / 2;
        let previous = self.heard.remove(&from).map(|heard| heard.bookings).unwrap_or_default();
        let has_changed = previous != bookings;
        if !bookings.is_empty() {
            self.heard.insert(from, Heard { bookings, expires });
            self.next_check = self.next_check.min(expires);
        }
        if has_changed {
            self.add_up();
        }
        if !victims.is_empty() {
            self.allow_recovery(now);
        }
        if stalled.contains(&own) {
            self.handle_stall(now, own, from);
        } else if stalled.contains(&from) && self.own.iter().any(|booking| is_on_probation(now, booking)) {
            self.report_soon(now);
        }
        victims.retain(|&victim| self.own.iter().any(|booking| booking.key == victim));
        if !victims.is_empty() || (has_changed && (self.spare() < 0 || self.barred.is_some())) {
            self.named.append(&mut victims);
            self.next_check = now;
        }
    }

    fn allow_recovery(&mut self, now: Instant) {
        self.recovers_until = now + self.reaction_time * RECOVERY_TIME;
    }

    /// Counts a packet towards its call's health. Returns its stamp with a mark, if it must carry one from here.
    pub(crate) fn observe(&mut self, now: Instant, packet: &Passing) -> Option<Stamp> {
        if !self.monitors.contains_key(&packet.key) {
            self.monitors.retain(|_, monitor| now - monitor.last_packet < MONITOR_LIFETIME);
        }
        let monitor = self
            .monitors
            .entry(packet.key)
            .or_insert_with(|| Monitor::new(now, packet.stamp).allowing_for(self.negotiation));
        let suffers = monitor.observe(now, packet.stamp, packet.delay_bound);
        let mark = monitor.is_troubled().then(|| packet.stamp.marked());
        if now < self.recovers_until {
            monitor.restart();
        } else if suffers {
            monitor.alarms = monitor.alarms.saturating_add(1);
            let may_blame_others = monitor.alarms <= MAX_SHED_FOR_ONE;
            let is_unserved = monitor.is_unserved();
            self.relieve(now, packet, may_blame_others, is_unserved);
        }
        mark
    }

    /// Picks the call to shed for one that suffers.
    fn relieve(&mut self, now: Instant, sufferer: &Passing, may_blame_others: bool, is_unserved: bool) {
        let (youngest, is_loaded) = if self.limit.is_some() {
            (self.calls.last(), self.load() > MIN_CEILING && self.calls.len() > 1)
        } else {
            // Under a fixed schedule, a call competes only with those of the node that it has come from.
            let bookings = self.heard.get(&sufferer.from).into_iter().flat_map(|heard| &heard.bookings);
            (bookings.max_by_key(|booking| booking.since), true)
        };
        let is_suspect = |call: &&Booking| {
            if call.key.flow == sufferer.key.flow {
                is_loaded && self.limit.is_some()
            } else {
                is_loaded || is_on_probation(now, call)
            }
        };
        let suspect = youngest.filter(|_| may_blame_others).filter(is_suspect);
        // Shedding the call itself then helps no other, so it stays for as long as it is of use.
        if suspect.is_none() && !is_unserved {
            return;
        }
        let victim = suspect.map_or(sufferer.key, |call| call.key);
        debug!(flow = sufferer.key.flow.0, shed = victim.flow.0, load_ppm = self.load(), "a call suffers");
        self.blame(now, victim, suspect.is_some() && is_loaded && self.limit.is_some());
    }

    /// Has a path shed. If the load is the likely cause of the trouble, the node also lowers its limit to just under that
    /// load, so that the call is not admitted again.
    fn blame(&mut self, now: Instant, victim: PathKey, is_overloaded: bool) {
        if is_overloaded {
            self.ceiling = Some(((self.load() - 1).min(self.current_limit()), now + CEILING_LIFETIME));
        }
        self.blamed = Some(victim);
        self.barred = Some((victim.flow, now + PROBATION));
        self.name_at = Some(now);
        self.next_check = now;
        self.allow_recovery(now);
    }

    /// When [`check`](Self::check) is next due.
    pub(crate) fn deadline(&self) -> Instant {
        self.next_check
    }

    /// Finds the calls that do not fit around this node, or in its `own_limit`.
    pub(crate) fn check(&mut self, now: Instant, own_limit: Option<Ppm>) -> Verdict {
        self.heard.retain(|_, heard| heard.expires > now);
        self.ceiling.take_if(|(_, expires)| *expires <= now);
        self.add_up();

        let mut victims = excess(&self.calls, self.current_limit());
        victims.extend(own_limit.into_iter().flat_map(|limit| excess(&sum_by_flow(self.own.iter()), limit)));
        self.barred.take_if(|(_, until)| *until <= now);
        let barred = self.barred.and_then(|(flow, _)| self.calls.iter().find(|call| call.key.flow == flow));
        let blamed = self.blamed.take().or(barred.map(|call| call.key));
        victims.extend(blamed.filter(|blamed| !victims.contains(blamed)));
        let named = std::mem::take(&mut self.named);
        let is_victim = |booking: &mut Booking| victims.contains(&booking.key) || named.contains(&booking.key);
        let shed: Vec<_> = self.own.extract_if(.., is_victim).map(|booking| booking.key).collect();
        if !shed.is_empty() {
            self.add_up();
            self.report_soon(now);
        }
        if !shed.is_empty() || !victims.is_empty() {
            self.allow_recovery(now);
        }

        // A path that is shed here ends at its other nodes too. Their senders usually see the excess for themselves, so
        // the rest are named only after a while.
        victims.retain(|victim| !shed.contains(victim));
        let must_name = !victims.is_empty() && self.name_at.is_some_and(|due| due <= now);
        if victims.is_empty() {
            self.name_at = None;
        } else if must_name || self.name_at.is_none() {
            self.name_at = Some(self.jittered(now, 4));
        }
        let mut report = None;
        if must_name || self.next_report <= now {
            self.repeats = self.repeats.saturating_sub(1);
            self.next_report = match self.repeats {
                0 if self.own.is_empty() => Instant::NEVER,
                0 => self.jittered(now, REPORT_INTERVAL),
                _ => self.jittered(now, 2),
            };
            let stalled = std::mem::take(&mut self.stalled);
            report = Some(LoadReport { stalled, ..LoadReport::new(self.spare(), self.own.clone(), victims) });
        }
        let expiries = self.heard.values().map(|heard| heard.expires).chain(self.ceiling.map(|(_, expires)| expires));
        self.next_check = expiries.chain(self.name_at).fold(self.next_report, Instant::min);
        Verdict { shed, report }
    }
}
