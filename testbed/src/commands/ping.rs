//! `ping A B`: real echo requests from one node's kernel to another's, and their round-trip times.

use std::io;
use std::net::IpAddr;
use std::sync::atomic::{AtomicU16, Ordering};
use std::time::Duration;

use airhop_metrics::human_time;
use airhop_model::NodeId;
use etherparse::{IcmpEchoHeader, Icmpv4Header, Icmpv4Type, SlicedPacket, TransportSlice};
use rustix::net::{AddressFamily, SocketFlags, SocketType, ipproto, socket_with};
use serde_json::json;
use tokio::net::UdpSocket;
use tokio::time::{Instant, timeout_at};

use super::CommandResult;
use crate::control::Response;
use crate::network::Network;

const DEFAULT_COUNT: u16 = 3;
const INTERVAL: Duration = Duration::from_secs(1);
/// How long answers are waited for after the last request.
const TIMEOUT: Duration = Duration::from_secs(6);
/// As much as the program `ping` sends.
const PAYLOAD: [u8; 56] = [0; 56];

/// Tells one command's requests from another's.
static NEXT_ID: AtomicU16 = AtomicU16::new(0xa100);

/// A raw ICMP socket inside a node. The calls that a datagram socket takes are the same for a raw one.
pub(super) struct EchoSocket {
    socket: UdpSocket,
    id: u16,
    node_count: usize,
}

impl EchoSocket {
    pub(super) fn open(network: &Network, node: NodeId) -> io::Result<Self> {
        let flags = SocketFlags::NONBLOCK | SocketFlags::CLOEXEC;
        let open = || Ok(socket_with(AddressFamily::INET, SocketType::RAW, flags, Some(ipproto::ICMP))?);
        Ok(Self {
            socket: UdpSocket::from_std(network.namespaces.in_node(node, open)?.into())?,
            id: NEXT_ID.fetch_add(1, Ordering::Relaxed),
            node_count: network.scenario.node_count(),
        })
    }

    pub(super) async fn send(&self, target: NodeId, sequence: u16, payload: &[u8]) {
        let header = Icmpv4Header::with_checksum(
            Icmpv4Type::EchoRequest(IcmpEchoHeader { id: self.id, seq: sequence }),
            payload,
        );
        // A kernel that has no route refuses it, which is as good as a loss.
        _ = self.socket.send_to(&[&header.to_bytes(), payload].concat(), (target.address(), 0)).await;
    }

    /// Waits for an answer to one of this socket's requests, and gives its sender and its sequence number.
    pub(super) async fn receive(&self) -> io::Result<(NodeId, u16)> {
        let mut buffer = [0; 256];
        loop {
            let (length, sender) = self.socket.recv_from(&mut buffer).await?;
            if let Ok(SlicedPacket { transport: Some(TransportSlice::Icmpv4(message)), .. }) =
                SlicedPacket::from_ip(&buffer[..length])
                && let Icmpv4Type::EchoReply(echo) = message.icmp_type()
                && echo.id == self.id
                && let IpAddr::V4(address) = sender.ip()
                && let Some(node) = NodeId::from_address(address, self.node_count)
            {
                return Ok((node, echo.seq));
            }
        }
    }
}

pub(super) async fn ping(network: &Network, [a, b]: [NodeId; 2], count: Option<&&str>) -> CommandResult {
    let count = count.map_or(Some(DEFAULT_COUNT), |word| word.parse().ok().filter(|&count| count > 0));
    let count = count.ok_or("the count must be a whole number from 1 to 65535")?;
    let times = round_trips(network, a, b, count).await.map_err(|error| format!("cannot ping: {error}"))?;
    let answered: Vec<f64> = times.iter().flatten().copied().collect();
    let received = answered.len();
    let [from, to] = [a, b].map(|node| network.scenario.node_name(node));
    let mut text = format!("{from} -> {to}: {received} of {count} answered");
    if received == 0 {
        text += ". `why` may say more";
    } else {
        let min = answered.iter().copied().fold(f64::INFINITY, f64::min);
        let max = answered.iter().copied().fold(0.0, f64::max);
        let mean = answered.iter().sum::<f64>() / received as f64;
        text += &format!(
            "; round trip {} (least), {} (mean), {} (most)",
            human_time(min),
            human_time(mean),
            human_time(max)
        );
    }
    let result = json!({"sent": count, "received": received, "rtt_s": times, "status": u8::from(received == 0)});
    Ok(Response::new(result, text + "\n"))
}

/// Each request's round-trip time in seconds, if it was answered.
async fn round_trips(network: &Network, a: NodeId, b: NodeId, count: u16) -> io::Result<Vec<Option<f64>>> {
    let socket = EchoSocket::open(network, a)?;
    let mut sent_at = Vec::new();
    let mut times = vec![None; count.into()];
    for sequence in 0..count {
        let now = Instant::now();
        sent_at.push(now);
        socket.send(b, sequence, &PAYLOAD).await;
        let deadline = now + if sequence + 1 == count { TIMEOUT } else { INTERVAL };
        while times.contains(&None)
            && let Ok(answer) = timeout_at(deadline, socket.receive()).await
        {
            let (sender, sequence) = answer?;
            if let Some(sent) = sent_at.get(usize::from(sequence)).filter(|_| sender == b) {
                times[usize::from(sequence)].get_or_insert(sent.elapsed().as_secs_f64());
            }
        }
    }
    Ok(times)
}
