//! Published ports: airhop listens on the host, and passes what comes on to a socket inside the node.
//!
//! The node's app sees a client on its own node, so none of this crosses the radio.

mod tcp;
mod udp;

use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::sync::{Arc, Once};
use std::time::Duration;

use airhop_scenario::{PortProtocol, PublishedPort, Scenario};
use tokio::net::{TcpListener, UdpSocket};
use tokio::sync::mpsc;
use tokio::task::JoinSet;
use tokio::time::timeout;

use crate::error::{Context, Error};
use crate::network::Network;

/// How long clients have, after the apps have ended, to take what those have sent.
const DRAIN_TIME: Duration = Duration::from_secs(5);

enum Listener {
    Tcp(std::net::TcpListener),
    Udp(std::net::UdpSocket),
}

/// The host's sockets, each with the port that it really got.
#[derive(Default)]
pub(crate) struct Ports(Vec<(PublishedPort, Listener)>);

impl Ports {
    pub(crate) fn bind(scenario: &Scenario) -> Result<Self, Error> {
        let bind = |&published: &PublishedPort| {
            let (host, listener) = match published.protocol {
                PortProtocol::Tcp => {
                    let listener = std::net::TcpListener::bind(published.host)?;
                    listener.set_nonblocking(true)?;
                    (listener.local_addr()?, Listener::Tcp(listener))
                }
                PortProtocol::Udp => {
                    let socket = std::net::UdpSocket::bind(published.host)?;
                    udp::prepare(&socket)?;
                    (socket.local_addr()?, Listener::Udp(socket))
                }
            };
            io::Result::Ok((PublishedPort { host, ..published }, listener))
        };
        let ports = scenario.published_ports.iter();
        let bound =
            ports.map(|published| bind(published).context(format!("publish {}", scenario.describe_port(published))));
        bound.collect::<Result<_, _>>().map(Self)
    }

    pub(crate) fn published(&self) -> impl Iterator<Item = &PublishedPort> {
        self.0.iter().map(|(published, _)| published)
    }

    pub(crate) fn serve(self, network: &Arc<Network>) -> io::Result<PortServers> {
        let (open, senders_gone) = mpsc::channel(1);
        let mut servers = JoinSet::new();
        for (published, listener) in self.0 {
            let target = Arc::new(Target { network: network.clone(), published, refusal_warning: Once::new() });
            match listener {
                Listener::Tcp(listener) => {
                    servers.spawn(tcp::serve(TcpListener::from_std(listener)?, target, open.downgrade()))
                }
                Listener::Udp(socket) => servers.spawn(udp::serve(UdpSocket::from_std(socket)?, target)),
            };
        }
        Ok(PortServers { servers, open, senders_gone })
    }
}

pub(crate) struct PortServers {
    servers: JoinSet<()>,
    /// Each connection has a copy until it has passed on all that its app has sent. Nothing is sent on it.
    open: mpsc::Sender<()>,
    senders_gone: mpsc::Receiver<()>,
}

impl PortServers {
    /// Closes the ports, once the apps have ended and the clients have had their data.
    pub(crate) async fn finish(self, network: &Network) {
        let Self { mut servers, open, mut senders_gone } = self;
        drop(open);
        if timeout(DRAIN_TIME, senders_gone.recv()).await.is_err() {
            network.reporter.warn(
                "a client of a published port had not read all its data, and its connection was reset".to_owned(),
            );
        }
        servers.shutdown().await;
    }
}

/// The node's end of a published port.
struct Target {
    network: Arc<Network>,
    published: PublishedPort,
    refusal_warning: Once,
}

impl Target {
    /// Where the node's app may be listening, in the order in which to try.
    fn addresses(&self) -> [SocketAddr; 4] {
        let PublishedPort { node, port, .. } = self.published;
        let addresses: [IpAddr; 4] =
            [node.address().into(), Ipv4Addr::LOCALHOST.into(), node.address_v6().into(), Ipv6Addr::LOCALHOST.into()];
        addresses.map(|address| SocketAddr::new(address, port))
    }

    fn in_node<T: Send>(&self, work: impl FnOnce() -> io::Result<T> + Send) -> io::Result<T> {
        self.network.namespaces.in_node(self.published.node, work)
    }

    /// `words` follow the port's description.
    fn warn(&self, words: &str) {
        self.network
            .reporter
            .warn(format!("the port {} {words}", self.network.scenario.describe_port(&self.published)));
    }

    fn warn_of_refusal(&self) {
        self.refusal_warning
            .call_once(|| self.warn("had a client while no app listened on the node's address or its localhost"));
    }
}
