//! The life of one connection's stream: admission, then messages both ways.

use std::{
    collections::HashMap,
    io, mem,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering},
    },
    time::Duration,
};

use futures::{
    AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt,
    io::{BufReader, BufWriter},
};
use libp2p::{Stream, swarm::ConnectionId};
use protocol::wire::{LinkEvent, NodeId};
use tokio::sync::{Notify, mpsc};

use crate::{
    Shared,
    admission::{Side, admit},
    command::Command,
    frame::{FRAME_BYTES_MAX, read_frame, write_message},
    lock, node_id,
};

/// When this much waits for one peer, further messages to it are dropped. The swarm sends again
/// what the peer misses, or gives the peer up.
const QUEUED_BYTES_MAX: usize = 256 << 20;
/// How long a closing stream waits for the other side to have read its last words.
const LINGER: Duration = Duration::from_millis(300);

/// The way to each admitted peer. Two peers that dial each other have two; the newest is used.
#[derive(Default)]
pub(crate) struct Outlets(HashMap<NodeId, Vec<Outlet>>);

struct Outlet {
    connection: ConnectionId,
    queue: mpsc::UnboundedSender<Vec<u8>>,
    queued_bytes: Arc<AtomicUsize>,
    cut: Arc<Notify>,
}

impl Outlets {
    pub fn send(&self, to: NodeId, message: Vec<u8>) {
        let Some(outlet) = self.0.get(&to).and_then(|outlets| outlets.last()) else { return };
        if outlet.queued_bytes.load(Ordering::Relaxed) < QUEUED_BYTES_MAX {
            outlet.queued_bytes.fetch_add(message.len(), Ordering::Relaxed);
            _ = outlet.queue.send(message);
        }
    }

    pub fn reaches(&self, node: NodeId) -> bool {
        self.0.contains_key(&node)
    }

    /// Ends a peer's connections at once.
    pub fn cut(&self, node: NodeId) {
        self.0.get(&node).into_iter().flatten().for_each(|outlet| outlet.cut.notify_one());
    }

    /// Lets every connection send what it has queued, and end.
    pub fn drain(&mut self) {
        self.0.clear();
    }

    /// Returns whether that was the peer's last connection.
    fn remove(&mut self, node: NodeId, connection: ConnectionId) -> bool {
        let Some(outlets) = self.0.get_mut(&node) else { return false };
        outlets.retain(|outlet| outlet.connection != connection);
        outlets.is_empty() && self.0.remove(&node).is_some()
    }
}

pub(crate) async fn serve(
    shared: Arc<Shared>,
    connection: ConnectionId,
    side: Side,
    mut stream: Stream,
) {
    let ending = match admit(&mut stream, &shared.config, side).await {
        Ok(Ok(coordinates)) => {
            _ = shared.commands.send(Command::Admitted(connection));
            let carried =
                carry(&shared, connection, node_id(side.other), coordinates, stream).await;
            tracing::debug!(peer = %side.other, ?carried, "connection ended");
            None
        }
        Ok(Err(refusal)) => {
            let linger = async {
                stream.close().await?;
                stream.read(&mut [0]).await
            };
            _ = tokio::time::timeout(LINGER, linger).await;
            Some(refusal)
        }
        Err(error) => {
            tracing::debug!(peer = %side.other, %error, "handshake failed");
            None
        }
    };
    _ = shared.commands.send(Command::Ended(connection, ending));
}

async fn carry(
    shared: &Shared,
    connection: ConnectionId,
    node: NodeId,
    coordinates: bool,
    stream: Stream,
) -> io::Result<()> {
    let (queue, queued) = mpsc::unbounded_channel();
    let (queued_bytes, cut) = (Arc::<AtomicUsize>::default(), Arc::<Notify>::default());
    let outlet = Outlet { connection, queue, queued_bytes: queued_bytes.clone(), cut: cut.clone() };
    lock(&shared.outlets).0.entry(node).or_default().push(outlet);
    _ = shared.events.send(LinkEvent::Up { node, coordinates }).await;
    let (reader, writer) = stream.split();
    let outcome = tokio::select! {
        outcome = read(BufReader::new(reader), node, &shared.events) => outcome,
        outcome = write(BufWriter::new(writer), queued, &queued_bytes) => outcome,
        () = cut.notified() => Ok(()),
    };
    if lock(&shared.outlets).remove(node, connection) {
        _ = shared.events.send(LinkEvent::Down(node)).await;
    }
    outcome
}

async fn read(
    mut stream: impl AsyncRead + Unpin,
    from: NodeId,
    events: &mpsc::Sender<LinkEvent>,
) -> io::Result<()> {
    let mut message = Vec::new();
    loop {
        let event = if read_frame(&mut stream, &mut message, FRAME_BYTES_MAX).await? {
            LinkEvent::Message { from, bytes: mem::take(&mut message) }
        } else {
            LinkEvent::Heard(from)
        };
        // With nobody left to tell, read on: the writer may still have a farewell to send.
        _ = events.send(event).await;
    }
}

async fn write(
    mut stream: impl AsyncWrite + Unpin,
    mut queue: mpsc::UnboundedReceiver<Vec<u8>>,
    queued_bytes: &AtomicUsize,
) -> io::Result<()> {
    while let Some(message) = queue.recv().await {
        write_message(&mut stream, &message).await?;
        queued_bytes.fetch_sub(message.len(), Ordering::Relaxed);
        if queue.is_empty() {
            stream.flush().await?;
        }
    }
    stream.close().await?;
    tokio::time::sleep(LINGER).await;
    Ok(())
}
