//! Drives the libp2p swarm: listens, dials, and closes what is not admitted in time.

use std::{
    collections::HashMap,
    io,
    net::Ipv4Addr,
    sync::Arc,
    time::{Duration, Instant},
};

use futures::StreamExt;
use libp2p::{
    Multiaddr, PeerId, Swarm,
    identity::Keypair,
    mdns,
    multiaddr::Protocol,
    swarm::{ConnectionId, SwarmEvent, dial_opts::DialOpts},
};
use protocol::wire::{LinkEvent, NodeId};
use tokio::{sync::mpsc, time::timeout};

use crate::{
    Endpoint, Error, Notice, Refusal, Shared, address,
    admission::Side,
    command::Command,
    connection, lock, node_id,
    seeker::{Seeker, Target},
    stack::{
        self, Behaviour, BehaviourEvent, HANDSHAKE, STRANGERS_MAX, dial_address, dial_peer,
        plain_cause,
    },
};

const TICK: Duration = Duration::from_millis(100);
const CLOSING: Duration = Duration::from_millis(400);

/// Why a connection exists.
#[derive(Clone, Copy, PartialEq)]
enum Origin {
    Inbound,
    Seeking(Target),
    Host(NodeId),
}

struct Connection {
    origin: Origin,
    /// Known once Noise is through.
    remote: Option<(PeerId, Multiaddr, Instant)>,
    /// A task has its stream, and will report its end.
    served: bool,
    admitted: bool,
}

pub(crate) struct Driver {
    shared: Arc<Shared>,
    swarm: Swarm<Behaviour>,
    connections: HashMap<ConnectionId, Connection>,
    seeker: Seeker,
}

impl Driver {
    pub async fn start(shared: Arc<Shared>, keypair: Keypair) -> Result<Self, Error> {
        let swarm = stack::build(keypair, shared.config.lan)?;
        let mut driver =
            Self { shared, swarm, connections: HashMap::new(), seeker: Seeker::default() };
        if let Some(endpoint) = driver.shared.config.listen.clone() {
            driver
                .listen(&endpoint)
                .await
                .map_err(|error| Error::Listen(endpoint, error.to_string()))?;
        }
        if driver.shared.config.join.is_some() {
            driver.seeker.add(Instant::now(), Target::Join, None);
        }
        Ok(driver)
    }

    async fn listen(&mut self, endpoint: &Endpoint) -> io::Result<()> {
        let socket = *endpoint.resolve().await?.first().ok_or(io::ErrorKind::NotFound)?;
        // libp2p sets SO_REUSEPORT, and would share a port with another run. A plain bind does not.
        let socket = std::net::TcpListener::bind(socket)?.local_addr()?;
        self.swarm.listen_on(address::multiaddr(socket)).map_err(io::Error::other)?;
        // libp2p makes a listener on `[::]` take IPv6 alone, and users expect every address.
        if socket.is_ipv6() && socket.ip().is_unspecified() {
            let also = std::net::TcpListener::bind((Ipv4Addr::UNSPECIFIED, socket.port()));
            let also = also.and_then(|free| free.local_addr());
            self.swarm.listen_on(address::multiaddr(also?)).map_err(io::Error::other)?;
        }
        let first = async {
            while lock(&self.shared.listening).is_empty() {
                let event = self.swarm.select_next_some().await;
                self.on_event(event);
            }
        };
        _ = timeout(HANDSHAKE, first).await;
        // The addresses of further interfaces follow within moments.
        let end = tokio::time::Instant::now() + Duration::from_millis(30);
        while socket.ip().is_unspecified()
            && let Ok(event) = tokio::time::timeout_at(end, self.swarm.select_next_some()).await
        {
            self.on_event(event);
        }
        if lock(&self.shared.listening).is_empty() {
            Err(io::ErrorKind::AddrNotAvailable.into())
        } else {
            Ok(())
        }
    }

    pub async fn run(mut self, mut commands: mpsc::UnboundedReceiver<Command>) {
        let mut ticks = tokio::time::interval(TICK);
        ticks.set_missed_tick_behavior(tokio::time::MissedTickBehavior::Delay);
        let mut closing: Option<Instant> = None;
        while closing
            .is_none_or(|end| Instant::now() < end && self.connections.values().any(|c| c.admitted))
        {
            tokio::select! {
                event = self.swarm.select_next_some() => self.on_event(event),
                Some(command) = commands.recv() => {
                    if matches!(command, Command::Close) {
                        closing.get_or_insert(Instant::now() + CLOSING);
                    }
                    self.on_command(command);
                }
                _ = ticks.tick() => if closing.is_none() { self.tick() },
            }
        }
    }

    fn tick(&mut self) {
        let late = |connection: &Connection| {
            !connection.admitted
                && connection.remote.as_ref().is_some_and(|r| r.2.elapsed() > HANDSHAKE)
        };
        for (id, _) in self.connections.iter().filter(|(_, connection)| late(connection)) {
            self.swarm.close_connection(*id);
        }
        for (target, addresses) in self.seeker.due(Instant::now()) {
            if let Target::Announced(peer) = target {
                self.dial(Origin::Seeking(target), dial_peer(peer, addresses));
            } else if let Some(endpoint) = self.shared.config.join.clone() {
                let commands = self.shared.commands.clone();
                tokio::spawn(async move {
                    let found = endpoint.resolve().await;
                    commands.send(Command::Resolved(
                        found.map(|all| all.into_iter().map(address::multiaddr).collect()),
                    ))
                });
            }
        }
    }

    fn on_command(&mut self, command: Command) {
        match command {
            Command::Dial(node, addresses) => {
                let addresses: Vec<Multiaddr> =
                    addresses.iter().take(16).filter_map(|a| a.parse().ok()).collect();
                match addresses.first().and_then(|address| address.iter().last()) {
                    Some(Protocol::P2p(peer)) if node_id(peer) == node => {
                        self.dial(Origin::Host(node), dial_peer(peer, addresses));
                    }
                    _ => self.failed(Origin::Host(node), "it has no address"),
                }
            }
            Command::Resolved(Ok(addresses)) if !addresses.is_empty() => {
                // A name may have several addresses; take them in turn.
                let address = addresses
                    [self.seeker.failures(Target::Join) as usize % addresses.len()]
                .clone();
                self.dial(Origin::Seeking(Target::Join), dial_address(address));
            }
            Command::Resolved(_) => {
                self.failed(Origin::Seeking(Target::Join), "the name was not found")
            }
            Command::Admitted(id) => {
                if let Some(connection) = self.connections.get_mut(&id) {
                    connection.admitted = true;
                    if let Origin::Seeking(target) = connection.origin {
                        self.seeker.admitted(target);
                    }
                }
            }
            Command::Ended(id, refusal) => self.ended(id, refusal, "the connection closed"),
            Command::Close => lock(&self.shared.outlets).drain(),
        }
    }

    fn on_event(&mut self, event: SwarmEvent<BehaviourEvent>) {
        match event {
            SwarmEvent::NewListenAddr { address, .. } => lock(&self.shared.listening).push(address),
            SwarmEvent::ExpiredListenAddr { address, .. } => {
                lock(&self.shared.listening).retain(|known| *known != address);
            }
            SwarmEvent::ConnectionEstablished { peer_id, connection_id, endpoint, .. } => {
                let strangers = self
                    .connections
                    .values()
                    .filter(|c| c.origin == Origin::Inbound && !c.admitted);
                if endpoint.is_listener() && strangers.count() >= STRANGERS_MAX {
                    self.swarm.close_connection(connection_id);
                    return;
                }
                let connection = self
                    .connections
                    .entry(connection_id)
                    .or_insert(Connection::new(Origin::Inbound));
                connection.remote =
                    Some((peer_id, endpoint.get_remote_address().clone(), Instant::now()));
            }
            SwarmEvent::ConnectionClosed { connection_id, .. } => {
                let unserved = self.connections.get(&connection_id).is_some_and(|c| !c.served);
                if unserved {
                    self.ended(connection_id, None, "it did not answer as Swarmfront does");
                }
            }
            SwarmEvent::OutgoingConnectionError { connection_id, error, .. } => {
                self.ended(connection_id, None, &plain_cause(&error));
            }
            SwarmEvent::Behaviour(BehaviourEvent::Streams((id, stream))) => {
                let Some(connection) = self.connections.get_mut(&id) else { return };
                let Some((other, ..)) = connection.remote else { return };
                connection.served = true;
                let dialled = connection.origin != Origin::Inbound;
                let seeks_coordinator = matches!(connection.origin, Origin::Seeking(_));
                let side = Side { own: self.shared.peer, other, dialled, seeks_coordinator };
                tokio::spawn(connection::serve(self.shared.clone(), id, side, stream));
            }
            SwarmEvent::Behaviour(BehaviourEvent::Mdns(event))
                if !self.shared.config.coordinates =>
            {
                match event {
                    mdns::Event::Discovered(found) => {
                        found.into_iter().for_each(|(peer, address)| {
                            self.seeker.add(Instant::now(), Target::Announced(peer), Some(address));
                        })
                    }
                    mdns::Event::Expired(gone) => {
                        gone.iter().for_each(|(peer, address)| {
                            self.seeker.expire(Target::Announced(*peer), address)
                        });
                    }
                }
            }
            _ => {}
        }
    }

    fn dial(&mut self, origin: Origin, options: DialOpts) {
        let id = options.connection_id();
        match self.swarm.dial(options) {
            Ok(()) => _ = self.connections.insert(id, Connection::new(origin)),
            Err(error) => self.failed(origin, &plain_cause(&error)),
        }
    }

    fn ended(&mut self, id: ConnectionId, refusal: Option<Refusal>, cause: &str) {
        self.swarm.close_connection(id);
        let Some(Connection { origin, remote, admitted, .. }) = self.connections.remove(&id) else {
            return;
        };
        let notify = &self.shared.config.notify;
        match (origin, refusal) {
            (Origin::Inbound, Some(why)) if why != Refusal::NoCoordinator => {
                let from = remote.and_then(|(_, address, _)| Endpoint::from_multiaddr(&address));
                notify(Notice::TurnedAway {
                    from: from.map(|from| from.to_string()).unwrap_or_default(),
                    why,
                });
            }
            (Origin::Seeking(Target::Join), Some(why)) => notify(Notice::Refused(why)),
            (Origin::Seeking(_), Some(why @ Refusal::Version { .. })) => {
                tracing::warn!("passed over a process on the network: {why}");
            }
            (Origin::Seeking(_), Some(why)) => {
                tracing::debug!(%why, "passed over an announced process")
            }
            (Origin::Seeking(target), None) if admitted => {
                _ = self.seeker.failed(Instant::now(), target)
            }
            (Origin::Host(_), _) if admitted => {}
            _ => self.failed(origin, cause),
        }
    }

    fn failed(&mut self, origin: Origin, cause: &str) {
        match origin {
            Origin::Seeking(target) => {
                let failures = self.seeker.failed(Instant::now(), target);
                if failures == 1 && target == Target::Join {
                    (self.shared.config.notify)(Notice::Unreachable(cause.into()));
                }
            }
            // If the queue is full this is lost, and the host's own time limit takes its place.
            Origin::Host(node) if !lock(&self.shared.outlets).reaches(node) => {
                _ = self.shared.events.try_send(LinkEvent::Down(node));
            }
            _ => {}
        }
    }
}

impl Connection {
    fn new(origin: Origin) -> Self {
        Self { origin, remote: None, served: false, admitted: false }
    }
}
