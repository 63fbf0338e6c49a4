//! The names of processes, of the parties in them, and of attempts.

use std::fmt;

use serde::{Deserialize, Serialize};

/// One process. A process that starts again has a new id.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct NodeId(pub [u8; 16]);

impl fmt::Debug for NodeId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0[..4].iter().try_for_each(|byte| write!(f, "{byte:02x}"))
    }
}

/// A coordinator (session 0) or a host. A host begins a new session whenever it is out of a run, so
/// that nothing said to or by it before can be mistaken for the present.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Address {
    pub node: NodeId,
    pub session: u32,
}

impl Address {
    pub fn coordinator(node: NodeId) -> Self {
        Self { node, session: 0 }
    }

    pub fn is_coordinator(self) -> bool {
        self.session == 0
    }
}

/// One placement of the demes by one coordinator. Each recovery or move begins a new attempt.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct AttemptId {
    pub coordinator: NodeId,
    pub number: u32,
}
