//! Everything below the router: nodes and their movement, channels, and the interfaces that join the two.
//!
//! ```text
//! node = position + interfaces        channel = propagation + MAC + the interfaces on it
//! ```
//!
//! A [`Network`] describes the nodes, and a [`ChannelConfig`] describes each channel. [`Radio`] runs them all. Packets
//! go in by [`Radio::send`], time passes by [`Radio::step`], and what happened comes out as [`RadioEvent`]s.

mod channel;
mod config;
mod context;
mod mac;
mod medium;
pub mod mobility;
mod modulation;
mod nodes;
pub mod propagation;
mod radio;
#[cfg(test)]
mod testing;
mod topology;

pub use channel::Channel;
pub use config::{
    ChannelConfig, Connectivity, DEFAULT_CHANNEL, DEFAULT_TX_POWER, InterfaceConfig, Link, LinkChange, Network,
    NodeConfig, PhyConfig,
};
pub use context::{CapturedFrame, MacCounters, MacDestination, RadioEvent, RxInfo};
pub use mac::{DEFAULT_QUEUE_LIMIT, MacConfig, dcf, ideal, tdma};
pub use nodes::Nodes;
pub use radio::Radio;
pub use topology::{SignalPath, Topology};
