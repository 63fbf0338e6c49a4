//! The actix shells around the state machines.
//!
//! The coordinator and the host share one control thread, which never computes; each slot is a
//! thread for deme actors. Mailboxes and demes' inboxes have no bound of their own: the
//! protocol gives one, because a deme has one order at a time and sends mail only within it. What
//! comes from the network waits in a queue of [`INBOX_MAX`] events; when that is full the link
//! stops reading, and TCP holds the sender back.

mod batches;
mod coordinator;
mod deme;
mod host;
mod lodging;
mod slot;

use std::{
    sync::{Arc, OnceLock},
    time::{Duration, Instant},
};

use actix::{Actor, Addr, System};
use evaluator::Site;
pub use slot::{Throttle, measure_speed};
use tokio::sync::mpsc;

use self::{coordinator::CoordinatorActor, host::HostActor};
use crate::{
    Coordinator, Link, LinkEvent, NodeId, Traffic, Workshop,
    coordinator::{Ending, Ledger},
    message::{Card, Envelope},
};

pub const INBOX_MAX: usize = 256;
const TICK: Duration = Duration::from_millis(100);

/// What the actors tell the program around them.
pub enum Notice {
    Coordinator(crate::coordinator::Event),
    Host(crate::host::Event),
    Checkpoint { ledger: Arc<Ledger>, is_last: bool },
    Finished(Ending, Arc<Ledger>),
}

/// What the program around the actors may ask.
#[derive(Clone, Debug)]
pub enum Command {
    /// End the run; or, on a peer, hand the work back and leave.
    Stop(Ending),
}

/// One process of a swarm.
pub struct Node {
    pub id: NodeId,
    pub card: Card,
    pub throttle: Throttle,
    pub workshop: Workshop,
    /// Where models run. Without it, this process runs none.
    pub site: Option<Site>,
    /// Present in the process that runs the study.
    pub coordinator: Option<Coordinator>,
    pub network: Option<(Arc<dyn Link>, mpsc::Receiver<LinkEvent>)>,
    pub commands: mpsc::UnboundedReceiver<Command>,
    /// Called on the control thread, so it must not block.
    pub notify: Box<dyn Fn(Notice) + Send + Sync>,
}

impl Node {
    /// Runs the actors on this thread until the run has finished, or the peer has left.
    pub fn run(self) -> std::io::Result<()> {
        let Self { id, card, throttle, workshop, site, coordinator, network, mut commands, notify } =
            self;
        let (link, inbox) = network.unzip();
        let system = System::new();
        system.block_on(async move {
            let (host_slot, coordinator_slot) = (OnceLock::new(), OnceLock::new());
            let board = Switchboard {
                id,
                link,
                notify,
                epoch: Instant::now(),
                host: host_slot,
                coordinator: coordinator_slot,
            };
            let board = Arc::new(board);
            _ = board
                .host
                .set(HostActor::new(board.clone(), card, throttle, workshop, site).start());
            if let Some(machine) = coordinator {
                _ = board
                    .coordinator
                    .set(CoordinatorActor { machine, board: board.clone() }.start());
                board.tell_host(Input::Up { node: id, coordinates: true });
            }
            let network = board.clone();
            actix::spawn(async move {
                let Some(mut inbox) = inbox else { return };
                while let Some(event) = inbox.recv().await {
                    network.take(event);
                }
            });
            actix::spawn(async move {
                while let Some(Command::Stop(ending)) = commands.recv().await {
                    match board.coordinator.get() {
                        Some(coordinator) => coordinator.do_send(Input::Stop(ending)),
                        None => board.tell_host(Input::Stop(ending)),
                    }
                }
            });
        });
        system.run()
    }
}

/// What the coordinator and host actors are told.
enum Input {
    Up { node: NodeId, coordinates: bool },
    Down(NodeId),
    Heard(NodeId),
    Garbled(NodeId),
    Envelope { via: NodeId, envelope: Envelope },
    Stop(Ending),
}

impl actix::Message for Input {
    type Result = ();
}

/// Joins the actors of this process to each other and to the link.
struct Switchboard {
    id: NodeId,
    link: Option<Arc<dyn Link>>,
    notify: Box<dyn Fn(Notice) + Send + Sync>,
    epoch: Instant,
    host: OnceLock<Addr<HostActor>>,
    coordinator: OnceLock<Addr<CoordinatorActor>>,
}

impl Switchboard {
    fn now(&self) -> Duration {
        self.epoch.elapsed()
    }

    fn tell_host(&self, input: Input) {
        if let Some(host) = self.host.get() {
            host.do_send(input);
        }
    }

    fn tell_both(&self, input: impl Fn() -> Input) {
        self.tell_host(input());
        if let Some(coordinator) = self.coordinator.get() {
            coordinator.do_send(input());
        }
    }

    fn take(&self, event: LinkEvent) {
        match event {
            LinkEvent::Up { node, coordinates } => {
                // A process that runs a study serves no other.
                let coordinates = coordinates && self.coordinator.get().is_none();
                self.tell_host(Input::Up { node, coordinates });
            }
            LinkEvent::Down(node) => self.tell_both(|| Input::Down(node)),
            LinkEvent::Heard(node) => self.tell_both(|| Input::Heard(node)),
            LinkEvent::Message { from, bytes } => match Envelope::decode(&bytes) {
                Ok(envelope) => self.deliver(from, envelope),
                Err(error) => {
                    tracing::debug!(?from, %error, "malformed message");
                    self.tell_both(|| Input::Garbled(from));
                }
            },
        }
    }

    fn deliver(&self, via: NodeId, envelope: Envelope) {
        let for_host = envelope.to.node == self.id && !envelope.to.is_coordinator();
        let input = Input::Envelope { via, envelope };
        match self.coordinator.get() {
            Some(coordinator) if !for_host => coordinator.do_send(input),
            _ => self.tell_host(input),
        }
    }

    /// A message for this process is handed over as it is; any other is serialised.
    fn carry(&self, traffic: Traffic) {
        match (traffic, &self.link) {
            (Traffic::Send { via, envelope }, _) if via == self.id => self.deliver(via, envelope),
            (Traffic::Send { via, envelope }, Some(link)) => match envelope.encode() {
                Ok(bytes) => link.send(via, bytes),
                Err(error) => tracing::error!(%error, "a message could not be serialised"),
            },
            (Traffic::Dial(node, addresses), Some(link)) => link.dial(node, addresses),
            (Traffic::Disconnect(node), Some(link)) => link.disconnect(node),
            (_, None) => {}
        }
    }
}
