//! Resolves the `image` and `ports` of each entry of `nodes`.

use std::collections::HashMap;
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::ops::RangeInclusive;

use airhop_model::NodeId;

use super::Context;
use crate::diagnostic::KeyPath;
use crate::spec::Spec;
use crate::{Image, PortProtocol, PublishedPort};

/// Each takes a descriptor.
const MAX_PUBLISHED_PORTS: usize = 4096;
const PORT_HINT: &str = "write \"8080:80\", \"5060:5060/udp\", \"6000-6009:6000-6009/udp\" or \"192.168.1.5:8080:80\"";

pub(super) fn images(spec: &Spec, context: &mut Context) -> Vec<Image> {
    let mut images = Vec::new();
    for (key, node) in &spec.nodes {
        let Some((path, nodes)) = node.image.as_ref().zip(context.names.entry(key)) else { continue };
        if path.is_empty() || path.contains(char::is_control) {
            context
                .diagnostics
                .error(KeyPath::top("nodes").join(key).join("image"), "this is no path of a folder or an archive");
        }
        images.push(Image { path: path.into(), nodes, entry: key.clone() });
    }
    images
}

/// One entry of `ports`.
#[derive(Debug, PartialEq)]
struct PortMapping {
    address: IpAddr,
    host_ports: RangeInclusive<u16>,
    node_ports: RangeInclusive<u16>,
    protocol: PortProtocol,
}

impl PortMapping {
    fn parse(text: &str) -> Result<Self, String> {
        let (text, protocol) = match text.rsplit_once('/') {
            None => (text, PortProtocol::Tcp),
            Some((text, "tcp")) => (text, PortProtocol::Tcp),
            Some((text, "udp")) => (text, PortProtocol::Udp),
            Some((_, other)) => return Err(format!("{other:?} is neither \"tcp\" nor \"udp\"")),
        };
        let (host, node_ports) = text.rsplit_once(':').ok_or("this needs the host's port and the node's")?;
        let (address, host_ports) = match host.rsplit_once(':') {
            Some((address, ports)) => (parse_address(address)?, ports),
            None => (Ipv4Addr::LOCALHOST.into(), host),
        };
        let host_ports = parse_range(host_ports)?;
        let node_ports = parse_range(node_ports)?;
        if node_ports.contains(&0) {
            Err("a node has no port 0".to_owned())
        } else if host_ports.len() != node_ports.len() {
            Err("the host's range of ports must be as long as the node's".to_owned())
        } else {
            Ok(Self { address, host_ports, node_ports, protocol })
        }
    }
}

fn parse_address(text: &str) -> Result<IpAddr, String> {
    let address = match text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
        Some(inner) => inner.parse().map(IpAddr::V6),
        None => text.parse().map(IpAddr::V4),
    };
    address.map_err(|_| format!("{text:?} is no IPv4 address, and no IPv6 address in square brackets"))
}

fn parse_range(text: &str) -> Result<RangeInclusive<u16>, String> {
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    match (first.parse(), last.parse()) {
        (Ok(first), Ok(last)) if first == last || (1..last).contains(&first) => Ok(first..=last),
        _ => Err(format!("{text:?} is no port, and no range of ports")),
    }
}

pub(super) fn published_ports(spec: &Spec, context: &mut Context) -> Vec<PublishedPort> {
    let mut published = Vec::new();
    let mut taken: HashMap<_, Vec<IpAddr>> = HashMap::new();
    let entries = spec.nodes.iter().flat_map(|(key, node)| node.ports.iter().enumerate().map(move |port| (key, port)));
    for (key, (index, text)) in entries {
        let path = KeyPath::top("nodes").join(key).join("ports").join(index);
        let nodes = context.names.entry(key).unwrap_or_default();
        let PortMapping { address, host_ports, node_ports, protocol } = match PortMapping::parse(text) {
            Ok(mapping) => mapping,
            Err(message) => {
                context.diagnostics.error(path, message).hint(PORT_HINT);
                continue;
            }
        };
        let is_any_free = host_ports.contains(&0);
        if nodes.len() > 1 && !is_any_free {
            context
                .diagnostics
                .error(path, "the members of a group cannot all have the same port of the host")
                .hint("with the host's port 0, each gets a free one");
            continue;
        }
        if published.len() + nodes.len() * host_ports.len() > MAX_PUBLISHED_PORTS {
            context.diagnostics.error(path, format!("a scenario may publish {MAX_PUBLISHED_PORTS} ports"));
            continue;
        }
        let overlaps = |other: &IpAddr| {
            *other == address
                || (other.is_ipv4() == address.is_ipv4() && (other.is_unspecified() || address.is_unspecified()))
        };
        for (host_port, port) in host_ports.zip(node_ports) {
            let addresses = taken.entry((host_port, protocol)).or_default();
            if !is_any_free && addresses.iter().any(overlaps) {
                context.diagnostics.error(path, format!("the host's port {host_port}/{protocol} is published twice"));
                break;
            }
            addresses.push(address);
            let host = SocketAddr::new(address, host_port);
            published.extend(nodes.clone().map(|node| PublishedPort {
                host,
                node: NodeId(node as u32),
                port,
                protocol,
            }));
        }
    }
    published
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mapping_is_on_loopback_and_for_tcp_unless_it_says_otherwise() {
        let mapping = |address: &str, host_ports, node_ports, protocol| {
            Ok(PortMapping { address: address.parse().unwrap(), host_ports, node_ports, protocol })
        };
        assert_eq!(PortMapping::parse("8080:80"), mapping("127.0.0.1", 8080..=8080, 80..=80, PortProtocol::Tcp));
        assert_eq!(PortMapping::parse("0.0.0.0:0:80/tcp"), mapping("0.0.0.0", 0..=0, 80..=80, PortProtocol::Tcp));
        assert_eq!(PortMapping::parse("[::1]:6-7:8-9/udp"), mapping("::1", 6..=7, 8..=9, PortProtocol::Udp));
    }

    #[test]
    fn a_mapping_that_could_be_misread_is_refused() {
        for text in [
            "80",
            ":80",
            ":8080:80",
            "8080:0",
            "65536:80",
            "::1:8080:80",
            "eth0:1:2",
            "1:2/sctp",
            "1-2:3",
            "0-1:1-2",
            "2-1:2-1",
        ] {
            assert!(PortMapping::parse(text).is_err(), "{text}");
        }
    }
}
