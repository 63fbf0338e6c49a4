//! How libp2p is set up and asked to dial: TCP, Noise, Yamux and mDNS, with their limits.

use std::time::Duration;

use libp2p::{
    Multiaddr, PeerId, Swarm, Transport,
    connection_limits::{self, ConnectionLimits},
    core::upgrade::Version,
    identity::Keypair,
    mdns, noise,
    swarm::{
        DialError, NetworkBehaviour,
        behaviour::toggle::Toggle,
        dial_opts::{DialOpts, PeerCondition},
    },
    tcp, yamux,
};

use crate::{Error, one_stream::OneStream};

/// The time for Noise, and then again for the token.
pub(crate) const HANDSHAKE: Duration = Duration::from_secs(4);
/// Connections in each of those two steps. More are closed at once, and honest peers try again.
/// Both together stay under the 256 open files that macOS allows by default.
pub(crate) const STRANGERS_MAX: usize = 96;

#[derive(NetworkBehaviour)]
pub(crate) struct Behaviour {
    limits: connection_limits::Behaviour,
    streams: OneStream,
    mdns: Toggle<mdns::tokio::Behaviour>,
}

/// With `lan`, the swarm announces itself by mDNS.
pub(crate) fn build(keypair: Keypair, lan: bool) -> Result<Swarm<Behaviour>, Error> {
    let peer = keypair.public().to_peer_id();
    let noise = noise::Config::new(&keypair).map_err(|error| Error::Start(error.to_string()))?;
    let transport = tcp::tokio::Transport::new(tcp::Config::default().nodelay(true))
        .upgrade(Version::V1)
        .authenticate(noise)
        .multiplex(yamux::Config::default())
        .timeout(HANDSHAKE)
        .boxed();
    let (ttl, query_interval) = (Duration::from_secs(30), Duration::from_secs(5));
    let announce =
        || mdns::Behaviour::new(mdns::Config { ttl, query_interval, enable_ipv6: false }, peer);
    let limits = ConnectionLimits::default().with_max_pending_incoming(Some(STRANGERS_MAX as u32));
    let behaviour = Behaviour {
        limits: connection_limits::Behaviour::new(limits),
        streams: OneStream::default(),
        mdns: lan.then(announce).transpose()?.into(),
    };
    let config =
        libp2p::swarm::Config::with_tokio_executor().with_max_negotiating_inbound_streams(2);
    Ok(Swarm::new(transport, behaviour, peer, config))
}

pub(crate) fn dial_address(address: Multiaddr) -> DialOpts {
    DialOpts::unknown_peer_id().address(address).allocate_new_port().build()
}

pub(crate) fn dial_peer(peer: PeerId, addresses: Vec<Multiaddr>) -> DialOpts {
    DialOpts::peer_id(peer)
        .condition(PeerCondition::Always)
        .addresses(addresses)
        .allocate_new_port()
        .build()
}

/// The innermost cause, such as "Connection refused", without libp2p's wrapping.
pub(crate) fn plain_cause(error: &DialError) -> String {
    let first: &dyn std::error::Error = match error {
        DialError::Transport(tries) if !tries.is_empty() => &tries[0].1,
        other => other,
    };
    let causes = std::iter::successors(Some(first), |error| error.source());
    causes.map(ToString::to_string).filter(|text| !text.is_empty()).last().unwrap_or_default()
}
