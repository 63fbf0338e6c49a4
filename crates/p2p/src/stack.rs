//! How libp2p is set up and asked to dial: TCP, Noise, Yamux, mDNS and circuits, with their limits.

use std::time::Duration;

use libp2p::{
    Multiaddr, PeerId, Swarm, Transport,
    connection_limits::{self, ConnectionLimits},
    core::{transport::OptionalTransport, upgrade::Version},
    dcutr, identify,
    identity::Keypair,
    mdns, noise, relay,
    swarm::{
        DialError, NetworkBehaviour,
        behaviour::toggle::Toggle,
        dial_opts::{DialOpts, PeerCondition},
    },
    tcp, yamux,
};

use crate::{Error, Role, Shared, one_stream::OneStream};

/// The time for Noise, and then again for the token.
pub(crate) const HANDSHAKE: Duration = Duration::from_secs(4);
/// Connections in each of those two steps. More are closed at once, and honest peers try again.
/// Both together stay under the 256 open files that macOS allows by default.
pub(crate) const STRANGERS_MAX: usize = 96;
/// Streams that one connection may be opening at a time: ours, and with a relay those of circuits.
const OPENING_MAX: (usize, usize) = (2, 16);

#[derive(NetworkBehaviour)]
pub(crate) struct Behaviour {
    limits: connection_limits::Behaviour,
    streams: OneStream,
    mdns: Toggle<mdns::tokio::Behaviour>,
    /// Tells each member the address at which the relay sees it, for hole punching.
    identify: Toggle<identify::Behaviour>,
    relay: Toggle<relay::Behaviour>,
    circuits: Toggle<relay::client::Behaviour>,
    hole_punching: Toggle<dcutr::Behaviour>,
}

pub(crate) fn build(keypair: Keypair, shared: &Shared) -> Result<Swarm<Behaviour>, Error> {
    let (peer, lan) = (shared.peer, shared.config.lan);
    let (is_relay, has_relay) = (shared.config.role == Role::Relay, shared.config.relay.is_some());
    let (through_relay, circuits) = has_relay.then(|| relay::client::new(peer)).unzip();
    let noise = noise::Config::new(&keypair).map_err(|error| Error::Start(error.to_string()))?;
    let transport = through_relay
        .map_or_else(OptionalTransport::none, OptionalTransport::some)
        .or_transport(tcp::tokio::Transport::new(tcp::Config::default().nodelay(true)))
        .upgrade(Version::V1)
        .authenticate(noise)
        .multiplex(yamux::Config::default())
        .timeout(HANDSHAKE)
        .boxed();
    let (ttl, query_interval) = (Duration::from_secs(30), Duration::from_secs(5));
    let announce =
        || mdns::Behaviour::new(mdns::Config { ttl, query_interval, enable_ipv6: false }, peer);
    let limits = ConnectionLimits::default().with_max_pending_incoming(Some(STRANGERS_MAX as u32));
    let identify = identify::Config::new("/swarmfront".into(), keypair.public())
        .with_hide_listen_addrs(true)
        .with_cache_size(0);
    let behaviour = Behaviour {
        limits: connection_limits::Behaviour::new(limits),
        streams: OneStream::default(),
        mdns: lan.then(announce).transpose()?.into(),
        identify: (is_relay || has_relay).then(|| identify::Behaviour::new(identify)).into(),
        relay: is_relay.then(|| relay::Behaviour::new(peer, shared.members.relay_config())).into(),
        circuits: circuits.into(),
        hole_punching: has_relay.then(|| dcutr::Behaviour::new(peer)).into(),
    };
    let opening_max = if is_relay || has_relay { OPENING_MAX.1 } else { OPENING_MAX.0 };
    let config = libp2p::swarm::Config::with_tokio_executor()
        .with_max_negotiating_inbound_streams(opening_max);
    Ok(Swarm::new(transport, behaviour, peer, config))
}

pub(crate) fn dial_address(address: Multiaddr) -> DialOpts {
    DialOpts::unknown_peer_id().address(address).allocate_new_port().build()
}

/// From the port that we listen on, so that a NAT's entry for it is what the relay sees.
pub(crate) fn dial_relay(address: Multiaddr) -> DialOpts {
    DialOpts::unknown_peer_id().address(address).build()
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
