//! The swarm's link over libp2p: TCP, Noise and Yamux, with admission by token.
//!
//! libp2p runs on a thread of its own. Each connection carries one stream: the admission
//! handshake, then frames. On a connection to a `relay`, the frames say who is there.

mod address;
mod admission;
mod command;
mod connection;
mod directory;
mod driver;
mod frame;
mod one_stream;
mod outlets;
mod relay;
mod seat;
mod seeker;
mod stack;
mod token;

use std::{
    io,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    thread::JoinHandle,
};

pub use address::Endpoint;
pub use admission::{Refusal, Role};
use libp2p::{PeerId, identity::Keypair};
use protocol::wire::{LinkEvent, NodeId};
pub use seat::Seat;
use sha2::{Digest, Sha256};
use swarm::Link;
pub use token::{BadToken, Token};
use tokio::sync::mpsc;

pub struct Config {
    pub token: Token,
    pub role: Role,
    pub listen: Option<Endpoint>,
    /// A coordinator to connect to, again and again if need be.
    pub join: Option<Endpoint>,
    /// A relay to meet others at. Hole punching needs `listen` too.
    pub relay: Option<Endpoint>,
    /// Announce this process by mDNS and, on a peer, look for coordinators there.
    pub lan: bool,
    /// [`protocol::wire::PROTOCOL_VERSION`], except in tests.
    pub version: u32,
    /// Called on the link's thread, so it must not block.
    pub notify: Box<dyn Fn(Notice) + Send + Sync>,
}

/// What a user may want to know about the network.
#[derive(Clone, Debug, PartialEq)]
pub enum Notice {
    /// A process that connected to us was turned away.
    TurnedAway { from: String, why: Refusal },
    /// The process at the `join` address will not have us. We do not try it again.
    Refused(Refusal),
    /// The first of a series of failures to reach the `join` address.
    Unreachable(String),
    /// Others can reach us through the relay.
    RelayReached,
    /// The first of a series of failures to reach the relay.
    RelayUnreachable(String),
    /// We do not try it again.
    RelayRefused(Refusal),
    /// On a relay: the number of members has changed.
    Members(usize),
}

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("cannot listen on {0}: {1}")]
    Listen(Endpoint, String),
    #[error("cannot start the network: {0}")]
    Start(String),
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        Self::Start(error.to_string())
    }
}

/// A running link. It works until [`Network::close`].
pub struct Network {
    shared: Arc<Shared>,
    thread: Mutex<Option<JoinHandle<()>>>,
}

/// What the link's users, its driver and its connections all reach.
struct Shared {
    peer: PeerId,
    config: Config,
    events: mpsc::Sender<LinkEvent>,
    /// As many as there are connections and hosts, so it needs no bound.
    commands: mpsc::UnboundedSender<command::Command>,
    outlets: Mutex<outlets::Outlets>,
    listening: Mutex<Vec<libp2p::Multiaddr>>,
    /// Empty except on a relay.
    members: Arc<relay::Members>,
}

impl Shared {
    fn endpoints(&self) -> Vec<Endpoint> {
        address::most_useful(&lock(&self.listening))
    }

    fn addresses(&self) -> Vec<String> {
        let named =
            |endpoint: &Endpoint| Some(format!("{}/p2p/{}", endpoint.multiaddr()?, self.peer));
        self.endpoints().iter().filter_map(named).collect()
    }
}

/// No lock here guards a state that a panic could leave half made.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn node_id(peer: PeerId) -> NodeId {
    let digest = Sha256::digest(peer.to_bytes());
    NodeId(std::array::from_fn(|index| digest[index]))
}

impl Network {
    /// Starts the link with a fresh identity, and returns once it listens.
    pub fn start(config: Config) -> Result<(Arc<Self>, mpsc::Receiver<LinkEvent>), Error> {
        let keypair = Keypair::generate_ed25519();
        let (events, inbox) = mpsc::channel(swarm::INBOX_MAX);
        let (commands, orders) = mpsc::unbounded_channel();
        let peer = keypair.public().to_peer_id();
        let (outlets, listening, members) = Default::default();
        let shared =
            Arc::new(Shared { peer, config, events, commands, outlets, listening, members });
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let (started, outcome) = std::sync::mpsc::sync_channel(1);
        let own = shared.clone();
        let thread = std::thread::Builder::new().name("p2p".into()).spawn(move || {
            runtime.block_on(async {
                match driver::Driver::start(own, keypair).await {
                    Ok(driver) => {
                        _ = started.send(Ok(()));
                        driver.run(orders).await;
                    }
                    Err(error) => _ = started.send(Err(error)),
                }
            });
            runtime.shutdown_background();
        })?;
        outcome.recv().map_err(|_| Error::Start("its thread ended".into()))??;
        Ok((Arc::new(Self { shared, thread: Mutex::new(Some(thread)) }), inbox))
    }

    /// Where this process listens, as `--join` takes it. Addresses that other machines can use
    /// come first.
    pub fn endpoints(&self) -> Vec<Endpoint> {
        self.shared.endpoints()
    }

    /// Makes room for a coordinator on this standby's connections, in the place of any earlier one.
    pub fn open_seat(&self) -> Result<(Seat, mpsc::Receiver<LinkEvent>), Error> {
        Seat::open(self.shared.clone())
    }

    /// Sends what is queued, for a moment at most, and closes every connection and the port.
    pub fn close(&self) {
        _ = self.shared.commands.send(command::Command::Close);
        if let Some(thread) = lock(&self.thread).take() {
            _ = thread.join();
        }
    }
}

impl Drop for Network {
    fn drop(&mut self) {
        self.close();
    }
}

impl Link for Network {
    fn id(&self) -> NodeId {
        node_id(self.shared.peer)
    }

    fn addresses(&self) -> Vec<String> {
        self.shared.addresses()
    }

    fn send(&self, to: NodeId, message: Vec<u8>) {
        lock(&self.shared.outlets).send(to, message);
    }

    fn dial(&self, node: NodeId, addresses: Vec<String>) {
        _ = self.shared.commands.send(command::Command::Dial(node, addresses));
    }

    fn disconnect(&self, node: NodeId) {
        lock(&self.shared.outlets).cut(node);
    }

    fn is_relayed(&self, node: NodeId) -> Option<bool> {
        self.shared.config.relay.as_ref()?;
        lock(&self.shared.outlets).is_relayed(node)
    }
}

const _: () =
    assert!(frame::MESSAGE_BYTES_MAX == swarm::MESSAGE_BYTES_MAX + size_of::<outlets::Lane>());
