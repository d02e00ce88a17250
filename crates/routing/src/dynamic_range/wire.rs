//! The messages as bytes. The paper gives their fields, and the layout is ours. Each message begins with its type and
//! its flow, and each list begins with its length.

use std::net::Ipv4Addr;

use airhop_model::{BitRate, Demand, Duration, FlowId, SlotSet};
use bytes::{BufMut, Bytes};

use crate::Malformed;
use crate::common::Reader;
use crate::reserving::wire::{put_demand, put_list, put_rate, put_slots};

/// One of the ports that are free for private use.
pub(super) const PORT: u16 = 49_654;
/// The lowest message type. AODV's types are all lower still, which tells the two protocols apart.
const QREQ: u8 = 64;
const QREP: u8 = 65;
const UPA: u8 = 66;
const RUPA: u8 = 67;
const DP: u8 = 68;
const RELEASE: u8 = 69;
const PATH_ERROR: u8 = 70;
const PATH_RATE: u8 = 71;

/// A message of this protocol.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Message {
    /// QREQ, which looks for a path and allocates slots on it.
    Request(Request),
    /// QREP, which reserves the slots of the chosen path.
    Reply(CandidatePath),
    /// UPA, which allocates more slots along a reserved path.
    Upgrade(Upgrade),
    /// RUPA, which reserves those slots.
    UpgradeReply(Upgrade),
    /// DP, which lowers the level of a path.
    Downgrade {
        downgrade: Downgrade,
        /// The node of the path that the message is on its way to, or `None` once it travels along the path.
        target: Option<Ipv4Addr>,
    },
    /// Frees a path's slots towards the destination. The paper has no such message.
    Release(FlowId),
    /// Reports a break towards the source. The paper has no such message.
    PathError(FlowId),
    /// Reports a change of rate towards the source. The paper has no such message.
    PathRate {
        flow: FlowId,
        /// The rate of the slowest link from the sender to the destination.
        bottleneck_rate: BitRate,
    },
}

/// A path from a source, with slots that are allocated but not yet reserved.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct CandidatePath {
    pub(super) flow: FlowId,
    /// The id of the request that found the path. It is 0 in an upgrade.
    pub(super) id: u32,
    pub(super) source: Ipv4Addr,
    pub(super) destination: Ipv4Addr,
    /// The range that the flow asks for (b_min and b_max).
    pub(super) demand: Demand,
    /// The level that all links so far can carry (b_cur).
    pub(super) level: u32,
    /// The links so far, from the source on (PATH).
    pub(super) hops: Vec<Hop>,
}

/// A QoS request (QREQ, section IV.A).
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Request {
    /// The path from the source to the sender.
    pub(super) path: CandidatePath,
    /// The total time that the request has spent in pending queues.
    pub(super) waited: Duration,
    /// The neighbours that may extend the path (NH).
    pub(super) next_hops: Vec<NextHopCandidate>,
}

/// A link by which a path could go on.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct NextHopCandidate {
    pub(super) hop: Hop,
    /// The level that the path would have with this link.
    pub(super) level: u32,
}

/// A link of a path. Its sender is the receiver of the link before it.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Hop {
    pub(super) to: Ipv4Addr,
    pub(super) rate: BitRate,
    /// How many slots the link has already reserved for the flow. It is 0 except in an upgrade.
    pub(super) reserved_count: u16,
    /// The slots that are allocated to the link.
    pub(super) slots: SlotSet,
    /// What another path must give up before those slots are all free.
    pub(super) downgrade: Option<Downgrade>,
}

/// What UPA and RUPA carry.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Upgrade {
    /// The links with their additional slots, and the level that those give.
    pub(super) path: CandidatePath,
    /// The level of the reserved path when the upgrade started.
    pub(super) old_level: u32,
}

/// An order to lower the level of a flow's path.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Downgrade {
    pub(super) flow: FlowId,
    /// The new level. The paper states the number of slots to give up (NS), but then an order that arrived twice
    /// would count twice.
    pub(super) level: u32,
    /// The nodes that must give up particular slots, each with those slots (DNL).
    pub(super) vacate: Vec<(Ipv4Addr, SlotSet)>,
}

impl Message {
    /// Whether the bytes are a message of this protocol, and not of the best-effort router.
    pub(super) fn is_qos_message(bytes: &[u8]) -> bool {
        bytes.first().is_some_and(|&message_type| message_type >= QREQ)
    }

    /// The message's name in the statistics.
    pub(super) fn kind(&self) -> &'static str {
        match self {
            Self::Request(_) => "qreq",
            Self::Reply(_) => "qrep",
            Self::Upgrade(_) => "upa",
            Self::UpgradeReply(_) => "rupa",
            Self::Downgrade { .. } => "dp",
            Self::Release(_) => "release",
            Self::PathError(_) => "path_error",
            Self::PathRate { .. } => "path_rate",
        }
    }

    fn message_type(&self) -> u8 {
        match self {
            Self::Request(_) => QREQ,
            Self::Reply(_) => QREP,
            Self::Upgrade(_) => UPA,
            Self::UpgradeReply(_) => RUPA,
            Self::Downgrade { .. } => DP,
            Self::Release(_) => RELEASE,
            Self::PathError(_) => PATH_ERROR,
            Self::PathRate { .. } => PATH_RATE,
        }
    }

    pub(super) fn parse(bytes: &[u8]) -> Result<Self, Malformed> {
        let reader = &mut Reader::new(bytes);
        match reader.u8()? {
            QREQ => Request::read(reader).map(Self::Request),
            QREP => CandidatePath::read(reader).map(Self::Reply),
            UPA => Upgrade::read(reader).map(Self::Upgrade),
            RUPA => Upgrade::read(reader).map(Self::UpgradeReply),
            DP => {
                let downgrade = Downgrade::read(reader)?;
                let target = Some(reader.address()?).filter(|target| !target.is_unspecified());
                Ok(Self::Downgrade { downgrade, target })
            }
            RELEASE => reader.flow().map(Self::Release),
            PATH_ERROR => reader.flow().map(Self::PathError),
            PATH_RATE => Ok(Self::PathRate { flow: reader.flow()?, bottleneck_rate: reader.rate()? }),
            other => Err(Malformed::UnknownType(other)),
        }
    }

    pub(super) fn emit(&self) -> Bytes {
        let mut out = vec![self.message_type()];
        match self {
            Self::Request(request) => request.put(&mut out),
            Self::Reply(path) => path.put(&mut out),
            Self::Upgrade(upgrade) | Self::UpgradeReply(upgrade) => upgrade.put(&mut out),
            Self::Downgrade { downgrade, target } => {
                downgrade.put(&mut out);
                out.put_u32(target.unwrap_or(Ipv4Addr::UNSPECIFIED).to_bits());
            }
            Self::Release(flow) | Self::PathError(flow) => out.put_u32(flow.0),
            Self::PathRate { flow, bottleneck_rate } => {
                out.put_u32(flow.0);
                put_rate(&mut out, *bottleneck_rate);
            }
        }
        out.into()
    }
}

impl Request {
    fn put(&self, out: &mut Vec<u8>) {
        self.path.put(out);
        out.put_u32((self.waited / Duration::from_millis(1)).try_into().unwrap_or(u32::MAX));
        put_list(out, &self.next_hops, |out, candidate| {
            candidate.hop.put(out);
            out.put_u32(candidate.level);
        });
    }

    fn read(reader: &mut Reader) -> Result<Self, Malformed> {
        let path = CandidatePath::read(reader)?;
        let waited = Duration::from_millis(reader.u32()?.into());
        let next_hops = reader.list(|reader| {
            Ok(NextHopCandidate { hop: Hop::read(reader)?, level: check_level(reader.u32()?, &path.demand)? })
        })?;
        Ok(Self { path, waited, next_hops })
    }
}

impl CandidatePath {
    fn put(&self, out: &mut Vec<u8>) {
        out.put_u32(self.flow.0);
        out.put_u32(self.id);
        out.put_u32(self.source.to_bits());
        out.put_u32(self.destination.to_bits());
        out.put_u32(self.level);
        put_demand(out, &self.demand);
        put_list(out, &self.hops, |out, hop| hop.put(out));
    }

    fn read(reader: &mut Reader) -> Result<Self, Malformed> {
        let flow = reader.flow()?;
        let id = reader.u32()?;
        let source = reader.address()?;
        let destination = reader.address()?;
        let level = reader.u32()?;
        let demand = reader.demand()?;
        let level = check_level(level, &demand)?;
        Ok(Self { flow, id, source, destination, demand, level, hops: reader.list(Hop::read)? })
    }
}

fn check_level(level: u32, demand: &Demand) -> Result<u32, Malformed> {
    if (demand.least..=demand.most).contains(&level) { Ok(level) } else { Err(Malformed::Impossible("level")) }
}

impl Hop {
    fn put(&self, out: &mut Vec<u8>) {
        out.put_u32(self.to.to_bits());
        put_rate(out, self.rate);
        // The lowest bit says whether a downgrade follows the slots.
        out.put_u16(self.reserved_count << 1 | u16::from(self.downgrade.is_some()));
        put_slots(out, self.slots);
        if let Some(downgrade) = &self.downgrade {
            downgrade.put(out);
        }
    }

    fn read(reader: &mut Reader) -> Result<Self, Malformed> {
        let to = reader.address()?;
        let rate = reader.rate()?;
        let count_and_flag = reader.u16()?;
        let slots = reader.slots()?;
        let downgrade = if count_and_flag & 1 == 1 { Some(Downgrade::read(reader)?) } else { None };
        Ok(Self { to, rate, reserved_count: count_and_flag >> 1, slots, downgrade })
    }
}

impl Upgrade {
    fn put(&self, out: &mut Vec<u8>) {
        self.path.put(out);
        out.put_u32(self.old_level);
    }

    fn read(reader: &mut Reader) -> Result<Self, Malformed> {
        Ok(Self { path: CandidatePath::read(reader)?, old_level: reader.u32()? })
    }
}

impl Downgrade {
    fn put(&self, out: &mut Vec<u8>) {
        out.put_u32(self.flow.0);
        out.put_u32(self.level);
        put_list(out, &self.vacate, |out, &(node, slots)| {
            out.put_u32(node.to_bits());
            put_slots(out, slots);
        });
    }

    fn read(reader: &mut Reader) -> Result<Self, Malformed> {
        Ok(Self {
            flow: reader.flow()?,
            level: reader.u32()?,
            vacate: reader.list(|reader| Ok((reader.address()?, reader.slots()?)))?,
        })
    }
}
