//! A published UDP port. Each client has a socket of its own inside the node, so that the app can tell them apart.

use std::collections::HashMap;
use std::io::{self, ErrorKind};
use std::net::SocketAddr;
use std::os::fd::AsFd;
use std::sync::Arc;
use std::time::Instant;

use nix::sys::socket::{setsockopt, sockopt};
use tokio::net::UdpSocket;
use tokio::task::AbortHandle;

use super::Target;
use crate::sys;

/// With more clients than this, the one that has been silent for longest is forgotten.
const MAX_CLIENTS: usize = 256;
const MAX_DATAGRAM_BYTES: usize = 1 << 16;
/// Room for a burst. Without root, the host's `net.core.rmem_max` limits it.
const RECEIVE_BUFFER_BYTES: usize = 8 << 20;

pub(super) fn prepare(socket: &std::net::UdpSocket) -> io::Result<()> {
    setsockopt(socket, sockopt::RcvBufForce, &RECEIVE_BUFFER_BYTES)
        .or_else(|_| setsockopt(socket, sockopt::RcvBuf, &RECEIVE_BUFFER_BYTES))?;
    socket.set_nonblocking(true)
}

struct Client {
    socket: Arc<UdpSocket>,
    answers: AbortHandle,
    last_datagram: Instant,
}

/// When it is dropped, it warns if its sockets have overflowed.
struct Server {
    listener: Arc<UdpSocket>,
    target: Arc<Target>,
    clients: HashMap<SocketAddr, Client>,
    /// The datagrams that the sockets of forgotten clients had no room for.
    overflow: u64,
}

pub(super) async fn serve(listener: UdpSocket, target: Arc<Target>) {
    let mut server = Server { listener: Arc::new(listener), target, clients: HashMap::new(), overflow: 0 };
    let mut buffer = vec![0; MAX_DATAGRAM_BYTES];
    loop {
        if let Ok((length, client)) = server.listener.recv_from(&mut buffer).await {
            server.pass_on(client, &buffer[..length]).await;
        }
    }
}

impl Server {
    async fn pass_on(&mut self, address: SocketAddr, datagram: &[u8]) {
        if let Some(client) = self.clients.get_mut(&address).filter(|client| !client.answers.is_finished())
            && client.socket.send(datagram).await.is_ok()
        {
            client.last_datagram = Instant::now();
            return;
        }
        self.forget(address);
        let Ok(socket) = send_first(&self.target, datagram).map(Arc::new) else { return self.target.warn_of_refusal() };
        let answers = tokio::spawn(relay_answers(socket.clone(), self.listener.clone(), address)).abort_handle();
        self.clients.insert(address, Client { socket, answers, last_datagram: Instant::now() });
        if self.clients.len() > MAX_CLIENTS
            && let Some((&oldest, _)) = self.clients.iter().min_by_key(|(_, client)| client.last_datagram)
        {
            self.forget(oldest);
        }
    }

    fn forget(&mut self, address: SocketAddr) {
        if let Some(client) = self.clients.remove(&address) {
            client.answers.abort();
            self.overflow += sys::socket_drops(client.socket.as_fd());
        }
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        for address in Vec::from_iter(self.clients.keys().copied()) {
            self.forget(address);
        }
        if let lost @ 1.. = self.overflow + sys::socket_drops(self.listener.as_fd()) {
            self.target.warn(&format!("lost {lost} datagrams, which came faster than airhop could pass them on"));
        }
    }
}

/// Sends a client's first datagram, and gives the socket for the later ones. Within a node, a refusal comes at once.
fn send_first(target: &Target, datagram: &[u8]) -> io::Result<UdpSocket> {
    let send_to = |address: SocketAddr| {
        let socket = std::net::UdpSocket::bind((address.ip(), 0))?;
        prepare(&socket)?;
        socket.connect(address)?;
        socket.send(datagram)?;
        socket.take_error()?.map_or(Ok(socket), Err)
    };
    let find = || target.addresses().into_iter().find_map(|address| send_to(address).ok());
    UdpSocket::from_std(target.in_node(|| find().ok_or(ErrorKind::ConnectionRefused.into()))?)
}

/// Ends when the app has closed its port.
async fn relay_answers(socket: Arc<UdpSocket>, listener: Arc<UdpSocket>, client: SocketAddr) {
    let mut buffer = vec![0; MAX_DATAGRAM_BYTES];
    while let Ok(length) = socket.recv(&mut buffer).await {
        _ = listener.send_to(&buffer[..length], client).await;
    }
}
