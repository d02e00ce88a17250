//! `pingall`: real echo requests between all nodes, sent from inside each.

use std::collections::BTreeMap;
use std::io;
use std::time::Duration;

use airhop_model::NodeId;
use serde_json::json;
use tokio::task::JoinSet;
use tokio::time::{Instant, timeout_at};

use super::CommandResult;
use super::ping::EchoSocket;
use crate::control::Response;
use crate::network::Network;

/// A node goes on to its next target when it has an answer, or after so long.
const TARGET_INTERVAL: Duration = Duration::from_millis(200);
/// A request is repeated after so long, since the first may be lost while a route is found.
const RETRY_INTERVAL: Duration = Duration::from_secs(1);

pub(super) async fn pingall(network: &Network, timeout: Duration) -> CommandResult {
    let scenario = &network.scenario;
    let mut senders = JoinSet::new();
    let count = scenario.node_count();
    let failed = |error| format!("cannot ping: {error}");
    for node in scenario.nodes() {
        let socket = EchoSocket::open(network, node).map_err(failed)?;
        senders.spawn(async move { (node, ping_from(node, &socket, count, timeout).await) });
    }
    let mut text = String::new();
    let mut unreached = Vec::new();
    for (node, answered) in BTreeMap::from_iter(senders.join_all().await) {
        let from = scenario.node_name(node);
        let answered = answered.map_err(failed)?;
        text += &format!("{from} ->");
        for target in scenario.nodes().filter(|&target| target != node) {
            let to = scenario.node_name(target);
            text += &format!(" {}", if answered[target.index()] { to } else { "X" });
            unreached.extend((!answered[target.index()]).then_some([from, to]));
        }
        text += "\n";
    }
    let pairs = count * (count - 1);
    let received = pairs - unreached.len();
    text += &format!("{}% dropped ({received}/{pairs} received)\n", (100 * unreached.len()).div_ceil(pairs.max(1)));
    Ok(Response::new(json!({"pairs": pairs, "received": received, "unreached": unreached}), text))
}

/// Pings every other node from `node`, and returns for each node whether it answered.
async fn ping_from(node: NodeId, socket: &EchoSocket, count: usize, timeout: Duration) -> io::Result<Vec<bool>> {
    // Each starts with another, so that no node is asked by all at once.
    let mut targets = (1..count).map(|step| NodeId(((node.index() + step) % count) as u32)).peekable();
    // When to ask again, and when to give up.
    let mut waiting = BTreeMap::<NodeId, (Instant, Instant)>::new();
    let mut answered = vec![false; count];
    let mut next_start = Instant::now();
    loop {
        let now = Instant::now();
        waiting.retain(|_, &mut (_, deadline)| deadline > now);
        if let Some(target) = targets.next_if(|_| waiting.is_empty() || now >= next_start) {
            waiting.insert(target, (now, now + timeout));
            next_start = now + TARGET_INTERVAL;
        }
        for (target, (retry_at, _)) in waiting.iter_mut().filter(|(_, (retry_at, _))| *retry_at <= now) {
            socket.send(*target, 1, &[]).await;
            *retry_at = now + RETRY_INTERVAL;
        }
        let times = waiting.values().map(|&(retry_at, deadline)| retry_at.min(deadline));
        let Some(wake) = times.chain(targets.peek().map(|_| next_start)).min() else { return Ok(answered) };
        if let Ok(answer) = timeout_at(wake, socket.receive()).await {
            let (target, _) = answer?;
            answered[target.index()] = true;
            waiting.remove(&target);
        }
    }
}
