//! IP packets, and their bytes on the air.

mod ipv4;
mod ipv6;
mod record;
#[cfg(test)]
mod tests;

use std::net::Ipv4Addr;
use std::rc::Rc;

use bytes::Bytes;

pub use record::{DeliveryStatus, PacketRecord};

use crate::{FlowId, NodeId, SUBNET_BROADCAST};

/// The bytes that IPv4 and UDP put before a payload.
pub const IP_UDP_HEADERS: u32 = 28;

/// What comes before the IP packet in a [`Body::Frame`]. It takes no air time: the MAC has a header of its own.
pub const ETHERNET_HEADER: usize = 14;

/// How many bits of an IP header hold a session.
const SESSION_BITS: u32 = 17;
/// The room that IPv4 has for options.
const MAX_OPTION_LENGTH: usize = 40;
/// Generated datagrams are for the discard service.
const DISCARD_PORT: u16 = 9;

/// An IP packet, with its header parsed into fields. Clones share the bytes.
///
/// The next router learns only what the packet's [bytes](Self::to_bytes) say: the addresses, the TTL, the DSCP, the
/// session, the option and the body. `priority`, `precedence` and `failures` concern one node, and are reset at the next.
#[derive(Clone, Debug)]
pub struct Packet {
    /// The node that it comes from. For an IPv6 packet, this is [that node's IPv4 address](NodeId::ipv4_alias).
    pub source: Ipv4Addr,
    /// The node that it is for. For an IPv6 packet, this is that node's IPv4 address.
    pub destination: Ipv4Addr,
    /// Its time to live, or hop limit.
    pub ttl: u8,
    /// Its differentiated services code point, from 0 to 63.
    pub dscp: u8,
    /// Whether the MAC is to give it the highest priority on this hop, for a reservation, whatever its DSCP.
    pub priority: bool,
    /// Its place in the MAC's queue on this hop. With `priority`, it is at least that of a reserved packet.
    pub precedence: Precedence,
    /// An IP option that routers have added. It takes air time, and applications never see it.
    ///
    /// It is one IPv4 option for experiments (RFC 4727): the type 30, 94, 158 or 222, a byte with the option's length,
    /// and the data. Zeros pad it to a multiple of 4 bytes, and it has at most 40. An IPv6 packet carries the same bytes
    /// in a hop-by-hop options header. See [`fits_in_header`](Self::fits_in_header). It does not count against the MTU,
    /// so a packet on the air may be that much longer.
    pub option: Option<Rc<[u8]>>,
    /// The flow that it belongs to, where that has asked for a reservation.
    ///
    /// The source writes it into the IP header as a label of 17 bits: the flow label of IPv6, or the identification of
    /// IPv4. That takes no air time, except in an IPv4 fragment, which needs an option of 4 bytes for it.
    pub session: Option<FlowId>,
    /// What it holds.
    pub body: Body,
    /// How often the MAC of the node that holds it has given up on it.
    pub failures: u8,
    record: Option<Rc<PacketRecord>>,
    /// Where in the record's hops this copy is.
    hop: u32,
}

/// Which data packets of one queue are sent first. These are in rising order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Precedence {
    /// The packet has no reservation.
    BestEffort,
    /// Its flow has reserved bandwidth.
    Reserved,
    /// Its flow's reservation also bounds the delay.
    DelayBounded,
}

/// What a packet holds.
#[derive(Clone, Debug)]
pub enum Body {
    /// A whole IP packet as an application wrote it. The packet's fields replace those of its header.
    Real(Bytes),
    /// A whole Ethernet frame as a kernel wrote it, where nodes run their own routing. It makes one hop.
    Frame(Bytes),
    /// Generated UDP traffic, of which only the length matters.
    Generated {
        /// The bytes after the UDP header.
        payload: u32,
    },
    /// A whole IP packet of a generated TCP flow, in either direction.
    Segment {
        /// The connection at the two ends. It is not on the air, so routers must not act on it.
        flow: FlowId,
        /// The IP packet.
        bytes: Bytes,
    },
    /// A routing message in UDP.
    Control {
        /// The source and destination port.
        port: u16,
        /// The UDP payload.
        message: Bytes,
    },
}

impl Packet {
    /// A packet that nobody accounts for.
    pub fn new(source: Ipv4Addr, destination: Ipv4Addr, ttl: u8, body: Body) -> Self {
        Self {
            source,
            destination,
            ttl,
            dscp: 0,
            priority: false,
            precedence: Precedence::BestEffort,
            option: None,
            session: None,
            body,
            failures: 0,
            record: None,
            hop: 0,
        }
    }

    /// Broadcast and multicast go to the sender's neighbours, and no further.
    pub fn is_broadcast_or_multicast(&self) -> bool {
        self.destination.is_broadcast() || self.destination.is_multicast() || self.destination == SUBNET_BROADCAST
    }

    /// Whether it is a routing message.
    pub fn is_control(&self) -> bool {
        matches!((&self.body, &self.record), (Body::Control { .. }, _) | (Body::Frame(_), None))
    }

    /// The IP packet as it was written, if an application sent it.
    pub fn real_bytes(&self) -> Option<&[u8]> {
        match &self.body {
            Body::Real(bytes) => Some(bytes),
            Body::Frame(bytes) => ip_packet_in_frame(bytes).or(bytes.get(ETHERNET_HEADER..)),
            _ => None,
        }
    }

    /// The length in bytes on the air, from the start of the IP header.
    pub fn size(&self) -> u32 {
        let option = self.option.as_ref().map_or(0, |option| option.len());
        let length = match &self.body {
            Body::Real(bytes) if ipv6::is_ipv6(bytes) => bytes.len() + ipv6::added_length(self),
            Body::Real(bytes) => bytes.len() + ipv4::added_length(self, bytes),
            Body::Segment { bytes, .. } => bytes.len() + option,
            Body::Frame(bytes) => bytes.len().saturating_sub(ETHERNET_HEADER) + option,
            Body::Generated { payload } => (IP_UDP_HEADERS + payload) as usize + option,
            Body::Control { message, .. } => IP_UDP_HEADERS as usize + message.len() + option,
        };
        length as u32
    }
}

/// The IP packet in an Ethernet frame. It may be within a unicast packet of batman-adv, which has an Ethernet frame of its own.
pub fn ip_packet_in_frame(frame: &[u8]) -> Option<&[u8]> {
    const BATMAN_UNICAST_HEADER: usize = 10;
    const BATMAN_4ADDR_HEADER: usize = 18;
    let inner = match frame.get(12..)? {
        [0x43, 0x05, 0x40, ..] => frame.get(ETHERNET_HEADER + BATMAN_UNICAST_HEADER..)?,
        [0x43, 0x05, 0x42, ..] => frame.get(ETHERNET_HEADER + BATMAN_4ADDR_HEADER..)?,
        _ => frame,
    };
    match inner.get(12..)? {
        [0x08, 0x00, packet @ ..] | [0x86, 0xdd, packet @ ..] => Some(packet),
        _ => None,
    }
}

/// The bytes on the air.
impl Packet {
    /// Whether the [`session`](Self::session) and the [`option`](Self::option) can be written into the IP header.
    ///
    /// They cannot if the option is not well formed, or if the application's own options leave no room. A host sends
    /// such a packet without them.
    pub fn fits_in_header(&self) -> bool {
        if self.session.is_none() && self.option.is_none() {
            return true;
        }
        let has_room = match &self.body {
            Body::Real(bytes) if ipv6::is_ipv6(bytes) => ipv6::has_room(self, bytes),
            Body::Real(bytes) | Body::Segment { bytes, .. } => ipv4::has_room(self, bytes),
            Body::Generated { .. } | Body::Control { .. } => true,
            Body::Frame(_) => false,
        };
        has_room
            && self.session.is_none_or(|FlowId(flow)| flow >> SESSION_BITS == 0)
            && self.option.as_deref().is_none_or(is_well_formed)
    }

    /// The IP packet as it is on the air, and as captures show it. A session and an option that do not
    /// [fit](Self::fits_in_header) are left out.
    ///
    /// ```
    /// use airhop_model::{Body, FlowId, NodeId, Packet};
    ///
    /// let mut packet = Packet::new(NodeId(0).address(), NodeId(1).address(), 64, Body::Generated { payload: 100 });
    /// packet.session = Some(FlowId(7));
    /// packet.option = Some([222, 4, 0xab, 0xcd].into());
    /// let bytes = packet.to_bytes();
    /// assert_eq!(bytes.len(), 20 + 4 + 8 + 100);
    ///
    /// let received = Packet::from_bytes(&bytes).unwrap();
    /// assert_eq!((received.session, received.option), (packet.session, packet.option));
    /// ```
    ///
    /// # Panics
    ///
    /// It panics if the body should hold an IP packet, and has no whole IP header.
    pub fn to_bytes(&self) -> Vec<u8> {
        if !self.fits_in_header() {
            return Self { session: None, option: None, ..self.clone() }.to_bytes();
        }
        let mut bytes = match &self.body {
            Body::Frame(frame) => return frame.get(ETHERNET_HEADER..).unwrap_or_default().to_vec(),
            Body::Real(bytes) | Body::Segment { bytes, .. } => bytes.to_vec(),
            Body::Generated { payload } => ipv4::udp(self, DISCARD_PORT, &vec![0; *payload as usize]),
            Body::Control { port, message } => ipv4::udp(self, *port, message),
        };
        if ipv6::is_ipv6(&bytes) {
            ipv6::emit(self, &mut bytes);
        } else {
            ipv4::emit(self, &mut bytes);
        }
        bytes
    }

    /// Reads one whole IP packet from the air. Its body is a [`Body::Real`] without the session and the option. Returns
    /// `None` if the header is damaged.
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        if ipv6::is_ipv6(bytes) { ipv6::parse(bytes) } else { ipv4::parse(bytes) }
    }

    /// For a [`Body::Real`], the IP packet that the receiving application gets: what the sender wrote, with the present
    /// TTL.
    ///
    /// # Panics
    ///
    /// It panics if the body has no whole IP header.
    pub fn to_application_bytes(&self) -> Option<Bytes> {
        let Body::Real(bytes) = &self.body else { return None };
        if bytes[if ipv6::is_ipv6(bytes) { ipv6::HOP_LIMIT } else { ipv4::TTL }] == self.ttl {
            return Some(bytes.clone());
        }
        let mut bytes = bytes.to_vec();
        if ipv6::is_ipv6(&bytes) {
            ipv6::set_ttl(&mut bytes, self.ttl);
        } else {
            ipv4::set_ttl(&mut bytes, self.ttl);
        }
        Some(bytes.into())
    }
}

/// The statistics. None of this is on the air, so it is for hosts, and routers must not act on it.
impl Packet {
    /// The same packet, with a record that all its copies will share.
    pub fn tracked(self, record: PacketRecord) -> Self {
        Self { record: Some(Rc::new(record)), hop: 0, ..self }
    }

    /// A copy that nobody accounts for.
    pub fn untracked(&self) -> Self {
        Self { record: None, ..self.clone() }
    }

    /// The record that all copies of this packet share.
    pub fn record(&self) -> Option<&PacketRecord> {
        self.record.as_deref()
    }

    /// Ends this copy. Gives the record if no other copy is left.
    pub fn finish(self) -> Option<PacketRecord> {
        self.record.and_then(Rc::into_inner)
    }

    /// Notes that this copy has reached `node`, and resets the fields that concerned the last node alone.
    pub fn arrive_at(&mut self, node: NodeId) {
        self.failures = 0;
        self.priority = false;
        self.precedence = Precedence::BestEffort;
        if let Some(record) = &self.record {
            let mut hops = record.hops.borrow_mut();
            hops.push((node, self.hop));
            self.hop = hops.len() as u32 - 1;
        }
    }

    /// The nodes that this copy has visited, the last first.
    pub fn path_backwards(&self) -> impl Iterator<Item = NodeId> {
        let mut next = Some(self.hop);
        std::iter::from_fn(move || {
            let hop = next?;
            let (node, before) = self.record.as_ref()?.hops.borrow()[hop as usize];
            next = (hop != 0).then_some(before);
            Some(node)
        })
    }
}

/// If `options` starts with a whole IPv4 option for experiments, the length of that option without its padding.
fn option_length(options: &[u8]) -> Option<usize> {
    let &[30 | 94 | 158 | 222, length, ..] = options else { return None };
    Some(usize::from(length)).filter(|length| (2..=options.len()).contains(length))
}

/// Whether these bytes are one option for experiments, padded with zeros to a multiple of 4 bytes.
fn is_well_formed(option: &[u8]) -> bool {
    option.len() <= MAX_OPTION_LENGTH
        && option_length(option).is_some_and(|length| {
            option.len() == length.next_multiple_of(4) && option[length..].iter().all(|&byte| byte == 0)
        })
}
