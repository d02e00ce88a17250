//! Real IP packets: reading them as they come from apps, and answering those that are dropped.

mod batman;
mod classify;
mod external;
mod flow_table;
mod icmp;
mod link_local;
mod out_of_reach;

pub(crate) use batman::TimerJitter;
pub use batman::{BATMAN_FRAGMENT, BATMAN_MESSAGE};
pub(crate) use classify::{Classifier, Headers};
pub(crate) use external::KernelPackets;
pub(crate) use icmp::Icmp;
pub(crate) use link_local::is_link_local;
pub use link_local::link_local_address;

fn is_v6(packet: &[u8]) -> bool {
    packet.first().is_some_and(|byte| byte >> 4 == 6)
}
