//! A published TCP port.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use rustix::net::sockopt::set_socket_linger;
use tokio::io::AsyncWriteExt;
use tokio::net::tcp::{ReadHalf, WriteHalf};
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::sync::mpsc;
use tokio::task::JoinSet;

use super::Target;

pub(super) async fn serve(listener: TcpListener, target: Arc<Target>, open: mpsc::WeakSender<()>) {
    let mut connections = JoinSet::new();
    loop {
        tokio::select! {
            accepted = listener.accept() => match accepted {
                Ok((client, _)) => _ = connections.spawn(relay(client, target.clone(), open.upgrade())),
                // Out of descriptors, most likely. That passes.
                Err(_) => tokio::time::sleep(Duration::from_millis(100)).await,
            },
            Some(_) = connections.join_next() => {}
        }
    }
}

async fn connect(target: &Target) -> Option<TcpStream> {
    for address in target.addresses() {
        if let Ok(socket) = target.in_node(if address.is_ipv4() { TcpSocket::new_v4 } else { TcpSocket::new_v6 })
            && let Ok(stream) = socket.connect(address).await
        {
            return Some(stream);
        }
    }
    target.warn_of_refusal();
    None
}

/// Each end is reset unless it has been given all that the other has sent, so that a part never passes for the whole.
async fn relay(mut client: TcpStream, target: Arc<Target>, open: Option<mpsc::Sender<()>>) -> io::Result<()> {
    client.set_zero_linger()?;
    let Some(mut app) = connect(&target).await else { return Ok(()) };
    app.set_zero_linger()?;
    client.set_nodelay(true)?;
    app.set_nodelay(true)?;
    let (from_client, to_client) = client.split();
    let (from_app, to_app) = app.split();
    let to_the_client = async {
        let _open = open;
        copy_to_end(from_app, to_client).await
    };
    tokio::try_join!(copy_to_end(from_client, to_app), to_the_client).map(drop)
}

async fn copy_to_end(mut from: ReadHalf<'_>, mut to: WriteHalf<'_>) -> io::Result<()> {
    tokio::io::copy(&mut from, &mut to).await?;
    set_socket_linger(to.as_ref(), None)?;
    to.shutdown().await
}
