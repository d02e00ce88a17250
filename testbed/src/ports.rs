//! Published ports: airhop listens on the host, and passes what comes on to a socket inside the node.
//!
//! The node's app sees a client on its own node, so none of this crosses the radio.

use std::collections::HashMap;
use std::io::{self, ErrorKind};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::sync::{Arc, Once};
use std::time::{Duration, Instant};

use airhop_scenario::{PortProtocol, PublishedPort, Scenario};
use tokio::net::{TcpListener, TcpSocket, TcpStream, UdpSocket};
use tokio::task::{AbortHandle, JoinSet};

use crate::error::{Context, Error};
use crate::network::Network;

/// With more clients than this at one UDP port, the one that has been silent for longest is forgotten.
const MAX_UDP_CLIENTS: usize = 256;
const MAX_DATAGRAM_BYTES: usize = 1 << 16;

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
                    socket.set_nonblocking(true)?;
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

    /// Serves the ports until the result is dropped.
    pub(crate) fn serve(self, network: &Arc<Network>) -> io::Result<JoinSet<()>> {
        let mut servers = JoinSet::new();
        for (published, listener) in self.0 {
            let target = Arc::new(Target { network: network.clone(), published, warning: Once::new() });
            match listener {
                Listener::Tcp(listener) => servers.spawn(serve_tcp(TcpListener::from_std(listener)?, target)),
                Listener::Udp(socket) => servers.spawn(serve_udp(Arc::new(UdpSocket::from_std(socket)?), target)),
            };
        }
        Ok(servers)
    }
}

/// The node's end of a published port.
struct Target {
    network: Arc<Network>,
    published: PublishedPort,
    warning: Once,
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

    fn warn_of_refusal(&self) {
        self.warning.call_once(|| {
            let port = self.network.scenario.describe_port(&self.published);
            self.network.reporter.warn(format!("a client came to the port {port} while no app was listening there"));
        });
    }

    async fn connect(&self) -> Option<TcpStream> {
        for address in self.addresses() {
            let socket = self.in_node(if address.is_ipv4() { TcpSocket::new_v4 } else { TcpSocket::new_v6 });
            if let Ok(socket) = socket
                && let Ok(stream) = socket.connect(address).await
            {
                return Some(stream);
            }
        }
        self.warn_of_refusal();
        None
    }

    /// Sends a client's first datagram, and gives the socket for the later ones. Within a node, a refusal comes at once.
    fn send_first(&self, datagram: &[u8]) -> io::Result<UdpSocket> {
        let send_to = |address: SocketAddr| {
            let socket = std::net::UdpSocket::bind((address.ip(), 0))?;
            socket.connect(address)?;
            socket.set_nonblocking(true)?;
            socket.send(datagram)?;
            socket.take_error()?.map_or(Ok(socket), Err)
        };
        let find = || self.addresses().into_iter().find_map(|address| send_to(address).ok());
        let socket = self.in_node(|| find().ok_or(ErrorKind::ConnectionRefused.into()));
        UdpSocket::from_std(socket.inspect_err(|_| self.warn_of_refusal())?)
    }
}

async fn serve_tcp(listener: TcpListener, target: Arc<Target>) {
    let mut connections = JoinSet::new();
    loop {
        tokio::select! {
            accepted = listener.accept() => match accepted {
                Ok((client, _)) => _ = connections.spawn(relay_connection(client, target.clone())),
                // Out of descriptors, most likely. That passes.
                Err(_) => tokio::time::sleep(Duration::from_millis(100)).await,
            },
            Some(_) = connections.join_next() => {}
        }
    }
}

async fn relay_connection(mut client: TcpStream, target: Arc<Target>) -> io::Result<()> {
    let Some(mut app) = target.connect().await else { return client.set_zero_linger() };
    client.set_nodelay(true)?;
    app.set_nodelay(true)?;
    if tokio::io::copy_bidirectional(&mut client, &mut app).await.is_err() {
        // One end has been reset, and the other must not take that for an orderly end.
        _ = client.set_zero_linger();
        _ = app.set_zero_linger();
    }
    Ok(())
}

struct UdpClient {
    /// Its own socket inside the node.
    socket: Arc<UdpSocket>,
    answers: AbortHandle,
    last_datagram: Instant,
}

impl Drop for UdpClient {
    fn drop(&mut self) {
        self.answers.abort();
    }
}

async fn serve_udp(listener: Arc<UdpSocket>, target: Arc<Target>) {
    let mut clients = HashMap::<SocketAddr, UdpClient>::new();
    let mut buffer = vec![0; MAX_DATAGRAM_BYTES];
    loop {
        let Ok((length, address)) = listener.recv_from(&mut buffer).await else { continue };
        let datagram = &buffer[..length];
        if let Some(client) = clients.get_mut(&address).filter(|client| !client.answers.is_finished())
            && client.socket.send(datagram).await.is_ok()
        {
            client.last_datagram = Instant::now();
            continue;
        }
        let Ok(socket) = target.send_first(datagram).map(Arc::new) else { continue };
        let answers = tokio::spawn(relay_answers(socket.clone(), listener.clone(), address)).abort_handle();
        clients.insert(address, UdpClient { socket, answers, last_datagram: Instant::now() });
        if clients.len() > MAX_UDP_CLIENTS {
            let oldest = clients.iter().min_by_key(|(_, client)| client.last_datagram).map(|(&address, _)| address);
            clients.remove(&oldest.expect("there are clients"));
        }
    }
}

/// Ends when the app has closed its port.
async fn relay_answers(socket: Arc<UdpSocket>, listener: Arc<UdpSocket>, client: SocketAddr) {
    let mut buffer = vec![0; MAX_DATAGRAM_BYTES];
    while let Ok(length) = socket.recv(&mut buffer).await {
        _ = listener.send_to(&buffer[..length], client).await;
    }
}
