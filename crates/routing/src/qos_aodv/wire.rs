//! The messages as bytes.
//!
//! RREQ, RREP and RERR are AODV's messages, each followed by one extension (RFC 3561, section 9). The extension's type
//! is one that a plain AODV node may not skip. AODV's sequence numbers are not used, and are zero.

use std::net::Ipv4Addr;

use airhop_model::{BitRate, Demand, Duration, FlowId, SlotSet};
use bytes::{BufMut, Bytes};

use super::bandwidth::{LastLinks, Link};
use crate::Malformed;
use crate::aodv::wire::{self as aodv, SequenceNumber};
use crate::common::Reader;
use crate::reserving::wire::{put_demand, put_rate, put_slots};

const RREQ: u8 = 1;
const RREP: u8 = 2;
const RERR: u8 = 3;
const RT_HLD: u8 = 32;
const RT_RLS: u8 = 33;
const RT_RATE: u8 = 34;
/// The type of the extension that holds this protocol's fields.
const QOS_EXTENSION: u8 = 200;

/// A message of this protocol.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Message {
    Request(Request),
    Reply(Reply),
    /// A route error (RERR), which reports a break towards the source.
    Error {
        flow: FlowId,
        destination: Ipv4Addr,
    },
    /// A route hold packet (RT_HLD), which keeps a route in RESV without data.
    Hold(FlowId),
    /// A route release packet (RT_RLS), which frees a route's slots.
    Release(FlowId),
    /// A rate report, which travels towards the source. The paper has no such message.
    Rate {
        flow: FlowId,
        /// The rate of the slowest link from the sender to the destination.
        bottleneck_rate: BitRate,
    },
}

/// A route request (RREQ).
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Request {
    pub(super) source: Ipv4Addr,
    pub(super) destination: Ipv4Addr,
    pub(super) flow: FlowId,
    pub(super) id: u32,
    pub(super) hop_count: u8,
    pub(super) demand: Demand,
    /// The state of the forward algorithm for the path up to the sender.
    pub(super) last_links: LastLinks,
    /// The slots in which the sender may transmit (SRT).
    pub(super) free_to_send: SlotSet,
}

/// A route reply (RREP).
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Reply {
    pub(super) source: Ipv4Addr,
    pub(super) destination: Ipv4Addr,
    pub(super) flow: FlowId,
    /// The id of the request that it answers.
    pub(super) id: u32,
    /// The slots (TS) of the link that the reply is crossing, and those of the next link downstream.
    pub(super) slots: [SlotSet; 2],
    /// The rate of the slowest link from the sender to the destination.
    pub(super) bottleneck_rate: BitRate,
}

/// The length in bytes of the part before this protocol's fields, or `None` if the message is not of this protocol.
fn header_length(bytes: &[u8]) -> Option<usize> {
    let length = match *bytes.first()? {
        RREQ => 24,
        RREP => 20,
        // A longer RERR lists more than one destination, and is plain AODV's.
        RERR if bytes.get(3) == Some(&1) => 12,
        RT_HLD | RT_RLS | RT_RATE => return Some(4),
        _ => return None,
    };
    (bytes.get(length) == Some(&QOS_EXTENSION)).then_some(length)
}

impl Message {
    /// Whether the bytes are a message of this protocol, and not of plain AODV, which uses the same port.
    pub(super) fn is_qos_message(bytes: &[u8]) -> bool {
        header_length(bytes).is_some()
    }

    /// The message's name in the statistics.
    pub(super) fn kind(&self) -> &'static str {
        match self {
            Self::Request(_) => "qos_rreq",
            Self::Reply(_) => "qos_rrep",
            Self::Error { .. } => "qos_rerr",
            Self::Hold(_) => "rt_hld",
            Self::Release(_) => "rt_rls",
            Self::Rate { .. } => "rt_rate",
        }
    }

    pub(super) fn parse(bytes: &[u8]) -> Result<Self, Malformed> {
        let mut reader = Reader::new(bytes);
        let header = reader.bytes(header_length(bytes).ok_or(Malformed::Truncated)?)?;
        match header[0] {
            RT_HLD => return reader.flow().map(Self::Hold),
            RT_RLS => return reader.flow().map(Self::Release),
            RT_RATE => return Ok(Self::Rate { flow: reader.flow()?, bottleneck_rate: reader.rate()? }),
            _ => {}
        }
        let [_, length] = reader.array()?;
        let extension = &mut Reader::new(reader.bytes(length.into())?);
        let flow = extension.flow()?;
        match aodv::Message::parse(header)? {
            aodv::Message::Request(request) => Request::read(&request, flow, extension).map(Self::Request),
            aodv::Message::Reply(reply) => Reply::read(&reply, flow, extension).map(Self::Reply),
            aodv::Message::Error(error) => Ok(Self::Error { flow, destination: error.unreachable[0].0 }),
            aodv::Message::ReplyAck => Err(Malformed::UnknownType(header[0])),
        }
    }

    pub(super) fn emit(&self) -> Bytes {
        match *self {
            Self::Request(request) => request.emit(),
            Self::Reply(reply) => reply.emit(),
            Self::Error { flow, destination } => {
                let error = aodv::RouteError { no_delete: false, unreachable: vec![(destination, SequenceNumber(0))] };
                emit_with_extension(aodv::Message::Error(error), &flow.0.to_be_bytes())
            }
            Self::Hold(flow) => [[RT_HLD, 0, 0, 0], flow.0.to_be_bytes()].concat().into(),
            Self::Release(flow) => [[RT_RLS, 0, 0, 0], flow.0.to_be_bytes()].concat().into(),
            Self::Rate { flow, bottleneck_rate } => {
                let mut out = [[RT_RATE, 0, 0, 0], flow.0.to_be_bytes()].concat();
                put_rate(&mut out, bottleneck_rate);
                out.into()
            }
        }
    }
}

fn emit_with_extension(message: aodv::Message, extension: &[u8]) -> Bytes {
    [&message.emit()[..], &[QOS_EXTENSION, extension.len() as u8], extension].concat().into()
}

/// Writes one less than the number of slots that a link needs, so that 256 fits in a byte, and then its slots.
fn put_link(out: &mut Vec<u8>, link: Link) {
    out.put_u8((link.needed - 1) as u8);
    put_slots(out, link.slots);
}

fn read_link(reader: &mut Reader) -> Result<Link, Malformed> {
    Ok(Link { needed: usize::from(reader.u8()?) + 1, slots: reader.slots()? })
}

impl Request {
    /// Reads the fields that follow the flow in the extension.
    fn read(header: &aodv::Request, flow: FlowId, extension: &mut Reader) -> Result<Self, Malformed> {
        let demand = extension.demand()?;
        let earlier = read_link(extension)?;
        let later = read_link(extension)?;
        // The forward algorithm gives two adjacent links disjoint sets, and its next step relies on that.
        if header.hop_count >= 2 && !(earlier.slots & later.slots).is_empty() {
            return Err(Malformed::Impossible("path's slots"));
        }
        Ok(Self {
            source: header.originator,
            destination: header.destination,
            flow,
            id: header.id,
            hop_count: header.hop_count,
            demand,
            last_links: [(header.hop_count >= 2).then_some(earlier), (header.hop_count >= 1).then_some(later)],
            free_to_send: extension.slots()?,
        })
    }

    fn emit(&self) -> Bytes {
        let header = aodv::Request {
            join: false,
            repair: false,
            gratuitous: false,
            destination_only: true,
            unknown_sequence: true,
            hop_count: self.hop_count,
            id: self.id,
            destination: self.destination,
            destination_sequence: SequenceNumber(0),
            originator: self.source,
            originator_sequence: SequenceNumber(0),
        };
        let mut extension = Vec::new();
        extension.put_u32(self.flow.0);
        put_demand(&mut extension, &self.demand);
        for link in self.last_links {
            put_link(&mut extension, link.unwrap_or(Link { slots: SlotSet::EMPTY, needed: 1 }));
        }
        put_slots(&mut extension, self.free_to_send);
        emit_with_extension(aodv::Message::Request(header), &extension)
    }
}

impl Reply {
    /// Reads the fields that follow the flow in the extension.
    fn read(header: &aodv::Reply, flow: FlowId, extension: &mut Reader) -> Result<Self, Malformed> {
        Ok(Self {
            source: header.originator,
            destination: header.destination,
            flow,
            id: extension.u32()?,
            bottleneck_rate: extension.rate()?,
            slots: [extension.slots()?, extension.slots()?],
        })
    }

    fn emit(&self) -> Bytes {
        let header = aodv::Reply::new(self.destination, SequenceNumber(0), 0, self.source, Duration::ZERO);
        let mut extension = Vec::new();
        extension.put_u32(self.flow.0);
        extension.put_u32(self.id);
        put_rate(&mut extension, self.bottleneck_rate);
        for slots in self.slots {
            put_slots(&mut extension, slots);
        }
        emit_with_extension(aodv::Message::Reply(header), &extension)
    }
}
