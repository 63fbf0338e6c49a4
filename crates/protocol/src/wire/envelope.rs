//! What crosses a link.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{
    address::{Address, AttemptId},
    delivery::Frame,
    deme::DemeMessage,
    model::ModelMessage,
    standby::{StandbyPacket, StandbyPlaces},
};

/// How often a host says that it is alive.
pub const HEARTBEAT: Duration = Duration::from_millis(500);
/// The timeout for a coordinator that has not yet stated its own, and the most that it may state.
pub(crate) const FIRST_TIMEOUT: Duration = Duration::from_secs(8);
pub const TIMEOUT_MAX: Duration = Duration::from_secs(86_400);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Envelope {
    pub from: Address,
    pub to: Address,
    pub packet: Packet,
}

impl Envelope {
    pub fn encode(&self) -> postcard::Result<Vec<u8>> {
        postcard::to_stdvec(self)
    }

    pub fn decode(bytes: &[u8]) -> postcard::Result<Self> {
        postcard::from_bytes(bytes)
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Packet {
    /// A host is alive. With the first one, it asks to join.
    Heartbeat(Capabilities),
    /// The answer to a heartbeat, with the silence after which either side gives the other up.
    HeartbeatReply {
        timeout: Duration,
        standbys: Option<StandbyPlaces>,
    },
    /// The coordinator no longer counts on this session. With `keep_working`, the run may still
    /// want the results of what the host is evaluating. A run that `is_over` gets no other coordinator.
    Dismiss {
        why: String,
        keep_working: bool,
        is_over: bool,
    },
    /// Part of a reliable, ordered channel that lasts for one attempt.
    Demes(AttemptId, Frame<DemeMessage>),
    /// Part of such a channel between the dispatcher and a host. It lasts for the host's session.
    Model(Frame<ModelMessage>),
    Standby(StandbyPacket),
}

/// What a host offers.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Capabilities {
    pub name: String,
    pub slots: u32,
    pub cores: u32,
    pub memory_bytes: u64,
    /// Steps a second of a short fixed loop on one slot, after any throttle.
    pub speed: f64,
    /// The share of its time that a slot may use.
    pub throttle: f64,
    pub addresses: Vec<String>,
    /// The shortest time yet from a heartbeat to its answer.
    pub round_trip: Duration,
    /// A time that is seldom exceeded, of late.
    pub long_round_trip: Duration,
    /// Whether it reaches its coordinator through the relay, if it has one.
    pub is_relayed: Option<bool>,
    /// The host wants to hand its work back and go.
    pub leaving: Option<Leaving>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Leaving {
    /// When its running evaluations have finished.
    WhenDone,
    /// Within moments.
    Soon,
}
