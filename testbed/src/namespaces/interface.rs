//! A node's interface.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, Read, Seek};
use std::net::Ipv4Addr;

use airhop_engine::link_local_address;
use airhop_model::{NodeId, SUBNET_BROADCAST, SUBNET_PREFIX};
use airhop_scenario::Scenario;
use netlink_packet_route::link::LinkAttribute;

use super::netlink::Netlink;
use super::sysctl;
use super::tun::Tun;
use crate::error::{Context, Error};

const NAME: &str = "air0";
const LOOPBACK_INDEX: u32 = 1;
/// The packets that the kernel keeps for airhop while it is held up.
pub(crate) const QUEUE_LENGTH: usize = 4096;

const IPV6_MIN_MTU: u32 = 1280;

pub(crate) struct Interface {
    pub(crate) tun: Tun,
    /// The namespace's /proc/net/dev.
    statistics: File,
    /// The namespace's /proc/net/route, at a flow's source where kernels forward.
    routes: Option<File>,
}

impl Interface {
    /// Creates and configures the interface in the calling thread's network namespace.
    pub(super) fn create(node: NodeId, scenario: &Scenario, warnings: &mut BTreeSet<String>) -> Result<Self, Error> {
        let is_external = scenario.routing.capabilities().kernel_forwarding;
        let mtu = scenario.mtu;
        sysctl::set_defaults(node, scenario, warnings)?;
        let tun = Tun::create(NAME, is_external).context("make a TUN device")?;
        let configure = || -> io::Result<File> {
            let netlink = Netlink::open()?;
            let index = nix::net::if_::if_nametoindex(NAME)?;
            netlink.bring_up(LOOPBACK_INDEX, Vec::new())?;
            let has_ipv6 = mtu >= IPV6_MIN_MTU
                && fs::read("/proc/sys/net/ipv6/conf/air0/disable_ipv6").is_ok_and(|disabled| disabled == b"0\n");
            // A TUN device has no MAC address, so its kernel would choose a random address.
            let needs_link_local = has_ipv6 && !is_external;
            if needs_link_local {
                netlink.generate_no_address(index)?;
            }
            let mut settings = vec![LinkAttribute::Mtu(mtu), LinkAttribute::TxQueueLen(QUEUE_LENGTH as u32)];
            settings.extend(is_external.then(|| LinkAttribute::Address(node.mac_address().to_vec())));
            netlink.bring_up(index, settings)?;
            netlink.add_address(index, node.address().into(), SUBNET_PREFIX, Some(SUBNET_BROADCAST))?;
            netlink.add_route(index, Ipv4Addr::new(224, 0, 0, 0), 4)?;
            netlink.add_route(index, Ipv4Addr::BROADCAST, 32)?;
            if has_ipv6 {
                netlink.add_address(index, node.address_v6().into(), 64, None)?;
            }
            if needs_link_local {
                netlink.add_address(index, link_local_address(node).into(), 64, None)?;
            }
            File::open("/proc/thread-self/net/dev")
        };
        let statistics = configure().context(format!("set up {NAME}"))?;
        sysctl::set_stated(node, scenario)?;
        let is_watched = is_external && scenario.flows.iter().any(|flow| flow.from == node);
        let routes = is_watched.then(|| File::open("/proc/thread-self/net/route").ok()).flatten();
        Ok(Self { tun, statistics, routes })
    }

    /// The kernel's main table of IPv4 routes, as text.
    pub(crate) fn routes(&mut self) -> Option<String> {
        let file = self.routes.as_mut()?;
        let mut text = String::new();
        file.rewind().and_then(|()| file.read_to_string(&mut text)).ok()?;
        Some(text)
    }

    /// How many packets the kernel has dropped because the device's queue was full.
    pub(crate) fn overflow(&mut self) -> Option<u64> {
        const TRANSMIT_DROPS: usize = 11;
        let mut text = String::new();
        self.statistics.rewind().and_then(|()| self.statistics.read_to_string(&mut text)).ok()?;
        let columns = text.lines().find_map(|line| line.trim_start().strip_prefix(NAME)?.strip_prefix(':'))?;
        columns.split_whitespace().nth(TRANSMIT_DROPS)?.parse().ok()
    }
}
