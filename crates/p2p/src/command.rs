//! What the link's users and its connections ask of the driver.

use std::io;

use libp2p::{Multiaddr, swarm::ConnectionId};
use protocol::wire::NodeId;
use tokio::sync::watch;

use crate::{admission::Refusal, directory::Directory, seeker::Target};

pub(crate) enum Command {
    Dial(NodeId, Vec<String>),
    Resolved(Target, io::Result<Vec<Multiaddr>>),
    Admitted(ConnectionId),
    /// From the relay on this connection. The driver sets the flag when we have a reservation.
    Directory(ConnectionId, Directory, watch::Sender<bool>),
    Ended(ConnectionId, Option<Refusal>),
    Close,
}
