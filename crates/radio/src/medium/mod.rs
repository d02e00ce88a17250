//! The shared medium. It decides what each receiver makes of a frame, whatever the MAC intended.
//!
//! Overlap is judged by times, not by the order of calls: a frame may begin at the very instant that another ends.

mod sinr;
#[cfg(test)]
mod tests;
mod unit_disc;

use airhop_model::{BitRate, DropReason, Duration, Instant, Milliwatts, NodeId};

use crate::context::MacContext;
use crate::topology::Reuse;
use crate::{Connectivity, Network, PhyConfig, SignalPath};

/// A frame as the physical layer sees it (a PHY protocol data unit).
#[derive(Clone, Copy, Debug)]
pub(crate) struct Ppdu {
    pub(crate) rate: BitRate,
    /// The air time of the preamble and header, which are sent at the base rate and tell a receiver that a frame has
    /// begun.
    pub(crate) header_duration: Duration,
    /// The air time of the whole frame, including the header.
    pub(crate) duration: Duration,
}

/// What became of a frame at one receiver.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum RxOutcome {
    Decoded,
    /// It would have been decoded, but it overlapped another frame, or one that the receiver sent.
    Collided,
    /// It was too weak for its rate.
    TooWeak,
}

/// One frame at one receiver.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Signal {
    pub(crate) node: NodeId,
    pub(crate) outcome: RxOutcome,
    /// Whether the receiver decoded the header, and so knows that it got or missed a frame.
    pub(crate) is_detected: bool,
    pub(crate) power: Milliwatts,
}

/// For each sender, the signal of its last frame at each receiver.
type Signals = [Vec<Signal>];

/// The position of one signal in [`Signals`].
#[derive(Clone, Copy)]
struct SignalId {
    sender: NodeId,
    index: usize,
}

impl SignalId {
    fn get_mut(self, signals: &mut Signals) -> &mut Signal {
        &mut signals[self.sender.index()][self.index]
    }
}

/// The rule that decides whether a frame is decoded.
enum ReceptionModel {
    UnitDisc(unit_disc::UnitDisc),
    Sinr(Box<sinr::Sinr>),
}

/// The medium that all nodes share, with the frames that are on it.
pub(crate) struct Medium {
    model: ReceptionModel,
    signals: Vec<Vec<Signal>>,
    paths: Vec<SignalPath>,
}

impl Medium {
    pub(crate) fn new(network: &Network, phy: &PhyConfig) -> Self {
        let model = match &phy.connectivity {
            Connectivity::Propagation(config) => ReceptionModel::Sinr(Box::new(sinr::Sinr::new(config, network, phy))),
            _ => ReceptionModel::UnitDisc(unit_disc::UnitDisc::new(network.nodes.len())),
        };
        Self { model, signals: vec![Vec::new(); network.nodes.len()], paths: Vec::new() }
    }

    /// Starts a transmission. Its receivers are fixed now, from where the nodes are.
    pub(crate) fn transmit(&mut self, context: &mut MacContext, sender: NodeId, ppdu: Ppdu) {
        self.transmit_to(context, sender, ppdu, |_| true);
    }

    /// Starts a transmission on a frequency that only some nodes listen to.
    pub(crate) fn transmit_to(
        &mut self,
        context: &mut MacContext,
        sender: NodeId,
        ppdu: Ppdu,
        is_listening: impl Fn(NodeId) -> bool,
    ) {
        context.count_tx(sender, ppdu.duration);
        context.topology.signal_paths(context.now, sender, &mut self.paths);
        self.paths.retain(|path| is_listening(path.node));
        self.signals[sender.index()].clear();
        match &mut self.model {
            ReceptionModel::UnitDisc(unit_disc) => {
                unit_disc.transmit(context.now, sender, ppdu, &self.paths, &mut self.signals)
            }
            ReceptionModel::Sinr(sinr) => sinr.transmit(context.now, sender, ppdu, &self.paths, &mut self.signals),
        }
    }

    /// Sends busy tones, which take this time in all. Returns the nodes that sense them: those that the sender
    /// interferes with. Tones have times of their own, so they meet no frame.
    pub(crate) fn send_tones(
        &mut self,
        context: &mut MacContext,
        sender: NodeId,
        duration: Duration,
    ) -> impl Iterator<Item = NodeId> + use<'_> {
        context.counters[sender.index()].air_time += duration;
        context.topology.signal_paths(context.now, sender, &mut self.paths);
        self.paths.retain(|path| context.topology.is_interference(path, Reuse::ByLink));
        self.paths.iter().map(|path| path.node)
    }

    /// Ends a node's transmission. The MAC must call this at the end of the frame, after which its
    /// [`signals`](Self::signals) are final.
    pub(crate) fn end_transmission(&mut self, context: &MacContext, sender: NodeId) {
        if let ReceptionModel::Sinr(sinr) = &mut self.model {
            sinr.end_transmission(context.now, sender, &mut self.signals);
        }
        self.signals[sender.index()].retain(|signal| context.topology.is_up(signal.node));
    }

    /// Returns the signal of a node's last frame at each receiver, in the order of their ids.
    pub(crate) fn signals(&self, sender: NodeId) -> &[Signal] {
        &self.signals[sender.index()]
    }

    /// Returns the nodes that decoded a node's last frame, each with the received power.
    pub(crate) fn decoded_by(&self, sender: NodeId) -> impl Iterator<Item = (NodeId, Milliwatts)> {
        self.signals(sender)
            .iter()
            .filter(|signal| signal.outcome == RxOutcome::Decoded)
            .map(|signal| (signal.node, signal.power))
    }

    /// Returns the power at which the addressee decoded a node's last frame, or why it did not. A collision is added to
    /// the addressee's counters.
    pub(crate) fn unicast_result(
        &self,
        context: &mut MacContext,
        sender: NodeId,
        addressee: NodeId,
    ) -> Result<Milliwatts, DropReason> {
        match self.signals(sender).iter().find(|signal| signal.node == addressee) {
            Some(Signal { outcome: RxOutcome::Decoded, power, .. }) => Ok(*power),
            Some(Signal { outcome: RxOutcome::Collided, .. }) => {
                context.counters[addressee.index()].collisions += 1;
                Err(DropReason::Collision)
            }
            _ if context.topology.link_rate(context.now, sender, addressee).is_some() => Err(DropReason::WeakSignal),
            _ => Err(DropReason::LinkBroken),
        }
    }

    /// Counts the collisions of a node's last frame, which was a broadcast. Returns the reason to give if nobody
    /// decoded it.
    pub(crate) fn broadcast_result(&self, context: &mut MacContext, sender: NodeId) -> DropReason {
        let mut cause = DropReason::LinkBroken;
        for signal in self.signals(sender).iter().filter(|signal| signal.outcome == RxOutcome::Collided) {
            context.counters[signal.node.index()].collisions += 1;
            cause = DropReason::Collision;
        }
        cause
    }

    /// Returns the time until which a node sends, receives or senses a carrier, given the frames that have begun so
    /// far.
    pub(crate) fn busy_until(&self, node: NodeId) -> Instant {
        match &self.model {
            ReceptionModel::UnitDisc(unit_disc) => unit_disc.busy_until(node),
            ReceptionModel::Sinr(sinr) => sinr.busy_until(node),
        }
    }
}
