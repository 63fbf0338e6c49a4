//! Each side proves that it holds the token, before anything else is said.
//!
//! Noise has already bound the connection to two peer ids. Each side sends a greeting with a fresh
//! nonce, then an HMAC under the token over its direction, both ids and both greetings. A proof
//! cannot be replayed, reflected or passed on to a third party, and tells nothing of the token.

use std::io;

use futures::{AsyncRead, AsyncWrite, AsyncWriteExt};
use hmac::Mac;
use libp2p::PeerId;
use serde::{Deserialize, Serialize};

use crate::{
    Config,
    frame::{STRANGER_BYTES_MAX, read_frame, write_message},
};

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Refusal {
    #[error("wrong token: the two sides hold different tokens")]
    Token,
    #[error(
        "wrong protocol version: this side speaks {ours} and the other {theirs}; use one Swarmfront release on both"
    )]
    Version { ours: u32, theirs: u32 },
    #[error("the process there is a peer, not a run")]
    NoCoordinator,
    #[error("the process there is a relay, not a run; give its address to --relay")]
    OnlyRelay,
    #[error("the process there is no relay")]
    NoRelay,
}

impl Refusal {
    /// Whether the other side only came to the wrong process.
    pub(crate) fn is_mix_up(&self) -> bool {
        matches!(self, Self::NoCoordinator | Self::OnlyRelay | Self::NoRelay)
    }
}

/// What a process is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Role {
    Peer,
    /// A peer that may come to have a coordinator, on a [`crate::Seat`].
    Standby,
    Run,
    Relay,
}

/// What a side has connected for.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) enum Seeks {
    Member,
    Coordinator,
    Relay,
}

impl Seeks {
    fn check(self, found: Role) -> Result<(), Refusal> {
        match (self, found) {
            (Self::Relay, Role::Relay) => Ok(()),
            (Self::Relay, _) => Err(Refusal::NoRelay),
            (_, Role::Relay) => Err(Refusal::OnlyRelay),
            (Self::Coordinator, Role::Peer) => Err(Refusal::NoCoordinator),
            _ => Ok(()),
        }
    }
}

/// The version comes first in every release, so that any two can tell that they differ.
#[derive(Serialize, Deserialize)]
struct Greeting {
    version: u32,
    role: Role,
    seeks: Seeks,
    nonce: [u8; 32],
}

/// One side of a new connection.
#[derive(Clone, Copy)]
pub(crate) struct Side {
    pub own: PeerId,
    pub other: PeerId,
    pub dialled: bool,
    pub seeks: Seeks,
    pub is_relayed: bool,
}

/// Returns what the other side is, or why the two cannot work together.
pub(crate) async fn admit(
    stream: &mut (impl AsyncRead + AsyncWrite + Unpin),
    config: &Config,
    side: Side,
) -> io::Result<Result<Role, Refusal>> {
    let mut nonce = [0; 32];
    getrandom::fill(&mut nonce).map_err(|error| io::Error::other(error.to_string()))?;
    let Config { version, role, ref token, .. } = *config;
    let greeting = Greeting { version, role, seeks: side.seeks, nonce };
    let said = postcard::to_stdvec(&greeting).map_err(io::Error::other)?;
    let heard = exchange(stream, &said).await?;
    let (theirs, _) = postcard::take_from_bytes::<u32>(&heard).map_err(io::Error::other)?;
    if theirs != version {
        return Ok(Err(Refusal::Version { ours: version, theirs }));
    }
    let other: Greeting = postcard::from_bytes(&heard).map_err(io::Error::other)?;
    if let Err(refusal) = side.seeks.check(other.role).and(other.seeks.check(role)) {
        return Ok(Err(refusal));
    }
    let (own_id, other_id) = (side.own.to_bytes(), side.other.to_bytes());
    let proof = token.mac(&[&[side.dialled.into()], &own_id, &other_id, &said, &heard]);
    let expected = token.mac(&[&[(!side.dialled).into()], &other_id, &own_id, &heard, &said]);
    let shown = exchange(stream, &proof.finalize().into_bytes()).await?;
    Ok(expected.verify_slice(&shown).map(|()| other.role).map_err(|_| Refusal::Token))
}

async fn exchange(
    stream: &mut (impl AsyncRead + AsyncWrite + Unpin),
    said: &[u8],
) -> io::Result<Vec<u8>> {
    write_message(stream, said).await?;
    stream.flush().await?;
    let mut heard = Vec::new();
    if read_frame(stream, &mut heard, STRANGER_BYTES_MAX).await? {
        Ok(heard)
    } else {
        Err(io::Error::new(io::ErrorKind::InvalidData, "a long message before admission"))
    }
}
