//! What a network tells a process, and what a process asks of it.

use super::{address::NodeId, envelope::Envelope};

#[derive(Clone, Debug)]
pub enum LinkEvent {
    /// A peer proved that it holds the token.
    Up {
        node: NodeId,
        coordinates: bool,
    },
    /// The connection closed, or could not be made.
    Down(NodeId),
    /// Part of a long message arrived. Heartbeats queue behind it, so this stands in for them.
    Heard(NodeId),
    Message {
        from: NodeId,
        bytes: Vec<u8>,
    },
}

#[derive(Debug)]
pub enum Traffic {
    /// `via` is the receiver's node, or the coordinator's when it must pass the envelope on.
    Send {
        via: NodeId,
        envelope: Envelope,
    },
    Dial(NodeId, Vec<String>),
    Disconnect(NodeId),
}
