//! The link of a coordinator that a standby starts.
//!
//! It has an id of its own, so that to all others it is a new process. It uses the standby's
//! connections, which are made in advance, so it needs no port and is found at once.

use std::sync::Arc;

use protocol::wire::{LinkEvent, NodeId};
use swarm::Link;
use tokio::sync::mpsc;

use crate::{Error, Shared, lock};

/// Dropping it tells the others that it has gone.
pub struct Seat {
    id: NodeId,
    shared: Arc<Shared>,
}

impl Seat {
    pub(crate) fn open(shared: Arc<Shared>) -> Result<(Self, mpsc::Receiver<LinkEvent>), Error> {
        let mut id = NodeId([0; 16]);
        getrandom::fill(&mut id.0).map_err(|error| Error::Start(error.to_string()))?;
        let (events, inbox) = mpsc::channel(swarm::INBOX_MAX);
        lock(&shared.outlets).set_seat(Some((id, events)));
        Ok((Self { id, shared }, inbox))
    }
}

impl Drop for Seat {
    fn drop(&mut self) {
        let mut outlets = lock(&self.shared.outlets);
        if outlets.has_seat(self.id) {
            outlets.set_seat(None);
        }
    }
}

impl Link for Seat {
    fn id(&self) -> NodeId {
        self.id
    }

    fn addresses(&self) -> Vec<String> {
        Vec::new()
    }

    fn send(&self, to: NodeId, message: Vec<u8>) {
        lock(&self.shared.outlets).send_from_seat(self.id, to, message);
    }

    /// The standby's own host keeps the connections.
    fn dial(&self, _: NodeId, _: Vec<String>) {}

    fn disconnect(&self, node: NodeId) {
        lock(&self.shared.outlets).cut(node);
    }

    fn is_relayed(&self, _: NodeId) -> Option<bool> {
        None
    }
}
