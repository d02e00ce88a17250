//! Follows fragments to their datagram, since an app gets none of its payload unless all of them arrive.

use std::net::Ipv4Addr;

use airhop_model::{Duration, Instant, Packet};
use etherparse::IpNumber;
use rustc_hash::FxHashMap;

use crate::real::Headers;

/// How long Linux keeps the fragments of an incomplete datagram.
const TIMEOUT: Duration = Duration::from_secs(30);

struct PartialDatagram {
    first_arrival: Instant,
    /// The bytes of IP payload that have arrived, and their total once the last fragment has told it.
    arrived: usize,
    total: Option<usize>,
    /// The app's share of those that have arrived.
    payload: u32,
}

#[derive(Default)]
pub(super) struct Reassembly {
    /// By source, receiver, identification and protocol.
    partial: FxHashMap<(Ipv4Addr, Ipv4Addr, u32, IpNumber), PartialDatagram>,
    next_sweep: Instant,
}

impl Reassembly {
    /// The bytes that an app can read because this packet, with so much `payload`, has arrived at `receiver`.
    pub(super) fn readable_bytes(&mut self, now: Instant, receiver: Ipv4Addr, packet: &Packet, payload: u32) -> u32 {
        // TCP's bytes are followed by their sequence numbers.
        let is_fragment =
            |ip: &Headers| (ip.has_more_fragments || ip.is_later_fragment()) && ip.protocol != IpNumber::TCP;
        let Some(ip) = packet.real_bytes().and_then(Headers::parse).filter(is_fragment) else { return payload };
        if now >= self.next_sweep {
            self.partial.retain(|_, datagram| now - datagram.first_arrival < TIMEOUT);
            self.next_sweep = now + Duration::from_secs(1);
        }
        let key = (packet.source, receiver, ip.id, ip.protocol);
        let datagram = self.partial.entry(key).or_insert(PartialDatagram {
            first_arrival: now,
            arrived: 0,
            total: None,
            payload: 0,
        });
        datagram.arrived += ip.payload.len();
        datagram.payload += payload;
        if !ip.has_more_fragments {
            datagram.total = Some(ip.fragment_offset + ip.payload.len());
        }
        if datagram.total.is_none_or(|total| datagram.arrived < total) {
            return 0;
        }
        self.partial.remove(&key).map_or(0, |datagram| datagram.payload)
    }
}
