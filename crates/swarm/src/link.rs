//! What the swarm needs from a network.

use protocol::wire::NodeId;

/// The most events that a link holds for its process.
pub const INBOX_MAX: usize = 256;

pub const MESSAGE_BYTES_MAX: usize = 1 << 30;

/// Carries messages to admitted peers. No call blocks. A message may be lost, delayed or repeated.
pub trait Link: Send + Sync {
    fn id(&self) -> NodeId;
    /// Where other peers may reach this one; empty if it does not listen.
    fn addresses(&self) -> Vec<String>;
    fn send(&self, to: NodeId, message: Vec<u8>);
    /// Connects to another host. It ends in a `LinkEvent::Up` or a `LinkEvent::Down`.
    fn dial(&self, node: NodeId, addresses: Vec<String>);
    fn disconnect(&self, node: NodeId);
    /// Whether messages for a connected node go through the relay, if this process uses one.
    fn is_relayed(&self, node: NodeId) -> Option<bool>;
}
