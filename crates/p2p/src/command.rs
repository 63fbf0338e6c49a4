//! What the link's users and its connections ask of the driver.

use std::io;

use libp2p::{Multiaddr, swarm::ConnectionId};
use protocol::wire::NodeId;

use crate::admission::Refusal;

pub(crate) enum Command {
    Dial(NodeId, Vec<String>),
    Resolved(io::Result<Vec<Multiaddr>>),
    Admitted(ConnectionId),
    Ended(ConnectionId, Option<Refusal>),
    Close,
}
