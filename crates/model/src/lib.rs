//! The vocabulary that all of airhop shares: time, units, ids, packets, random streams and drop reasons.

mod deprecated;
mod drop;
mod geometry;
mod id;
mod mac_timing;
mod packet;
mod quantity;
mod queue;
mod random;
mod random_variable;
mod reservation;
mod slot_set;
mod time;
mod units;

#[allow(deprecated)]
pub use deprecated::{Draw, Fate, Journey, LinkTerms, Stream};
pub use drop::{DropCounts, DropReason};
pub use geometry::{Motion, Vector};
pub use id::{FlowId, NodeId, SUBNET_BROADCAST, SUBNET_PREFIX};
pub use mac_timing::{FixedSlots, MacTiming, MediumAccess, SlotNegotiation};
pub use packet::{
    Body, DeliveryStatus, ETHERNET_HEADER, IP_UDP_HEADERS, Packet, PacketRecord, Precedence, ip_packet_in_frame,
};
pub use quantity::{Quantity, QuantityError};
pub use queue::EventQueue;
pub use random::{Purpose, RandomStream};
pub use random_variable::RandomVariable;
pub use reservation::{Claim, Demand, LinkMetrics, Neighbour, Neighbourhood, Reservation, SlotFrame};
pub use slot_set::SlotSet;
pub use time::{Duration, Instant};
pub use units::{BitRate, Cost, Db, Dbm, Degrees, Hertz, Memory, Metres, Milliwatts, PerSecond, Share, Size, Speed};
