//! A process that lends its slots to any run with the same token.

use std::{
    path::PathBuf,
    sync::{Arc, Mutex},
};

use p2p::{Endpoint, Network, Token};
use protocol::{host, wire::PROTOCOL_VERSION};
use swarm::{Link, Node, Notice};
use tokio::sync::mpsc::unbounded_channel;

use crate::{
    Error, Stopper,
    setup::{machine, model::HELD, spec::job_loader},
};

/// Where a peer looks for runs, and what it gives them. It needs `join` or `lan`.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct PeerOptions {
    /// The run's address. It is tried again whenever the run is not there.
    pub join: Option<Endpoint>,
    /// Look for runs by mDNS, and listen on every interface unless `listen` is given.
    pub lan: bool,
    /// Where other peers can reach this one. Without it, migrants may go through the coordinator.
    pub listen: Option<Endpoint>,
    /// Its name in a run's messages and summary. The machine's by default.
    pub name: Option<String>,
    /// One for each core by default.
    pub slots: Option<usize>,
    /// The share of each slot's time that may be used.
    pub throttle: Option<f64>,
    /// Run the Python functions and programs that a run sends.
    pub allow_exec: bool,
    /// For received files, working folders, the model's log, and results that no run has
    /// acknowledged yet. By default in the user's cache.
    pub cache: Option<PathBuf>,
    /// The Python to use, whatever the study says.
    pub interpreter: Option<PathBuf>,
    /// The Rust functions and strategies that this peer can run.
    pub registry: crate::Registry,
}

/// What happens to a peer.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum PeerEvent {
    /// No run answers at the `join` address yet.
    Unreachable(String),
    /// A run has admitted it.
    Joined,
    /// It has been given demes.
    Working {
        /// How many; it may be 0.
        demes: usize,
    },
    /// It has loaded the run's model.
    Evaluating,
    /// It cannot do this run's job, and sits idle.
    Unable(String),
    /// It is out of the run, and waits for the next.
    Parted(String),
    /// It goes on evaluating without its run, and holds the results until that is back.
    CarryingOn {
        /// How many slots are at work.
        running: usize,
    },
    /// It leaves when its running evaluations have finished.
    Draining {
        /// How many slots are at work.
        running: usize,
    },
}

/// A process that lends its slots to any run with the same token.
pub struct Peer {
    node: Node,
    network: Arc<Network>,
    stopper: Stopper,
    refusal: Arc<Mutex<Option<String>>>,
}

impl Peer {
    /// Starts to look for a run. `observe` is called on the peer's threads, and must not block.
    pub fn new(
        token: Token,
        options: PeerOptions,
        observe: impl Fn(PeerEvent) + Send + Sync + 'static,
    ) -> Result<Self, Error> {
        let PeerOptions {
            join,
            lan,
            listen,
            name,
            slots,
            throttle,
            allow_exec,
            cache,
            interpreter,
            registry,
        } = options;
        if join.is_none() && !lan {
            return Err(Error::input("a peer needs --join HOST:PORT or --lan"));
        }
        if join.as_ref().is_some_and(|join| join.port() == 0) {
            return Err(Error::input("--join needs the run's real port, not 0"));
        }
        if slots == Some(0) {
            return Err(Error::input("a peer with --slots 0 would have nothing to offer"));
        }
        let (capabilities, throttle) = machine::introduce(name, slots, throttle)?;
        let usual = || {
            dirs::cache_dir().map_or(".swarmfront-cache".into(), |cache| cache.join("swarmfront"))
        };
        let folder = cache.unwrap_or_else(usual);
        let workers = Some(evaluator::WorkerSettings {
            allow_exec,
            source: evaluator::FileSource::Fetched,
            held: evaluator::HeldResults(folder.join(HELD)),
            folder,
            slots: capabilities.slots as usize,
            throttle: throttle.share(),
            interpreter: interpreter.map(machine::program_path),
            caller: None,
        });
        let (stop, commands) = unbounded_channel();
        let (stopper, refusal) = (Stopper(stop), Arc::<Mutex<Option<String>>>::default());
        let observe = Arc::new(observe);
        let notify = {
            let (observe, stopper, refusal) = (observe.clone(), stopper.clone(), refusal.clone());
            let place = join.as_ref().map(ToString::to_string).unwrap_or_default();
            Box::new(move |notice| match notice {
                p2p::Notice::Unreachable(cause) => observe(PeerEvent::Unreachable(cause)),
                p2p::Notice::TurnedAway { from, why } => tracing::debug!(from, %why, "refused"),
                p2p::Notice::Refused(why) => {
                    _ = refusal
                        .lock()
                        .map(|mut slot| *slot = Some(format!("refused by {place}: {why}")));
                    stopper.stop();
                }
            })
        };
        let (listen, version) = (listen.or(lan.then(Endpoint::anywhere)), PROTOCOL_VERSION);
        let config = p2p::Config { token, coordinates: false, listen, join, lan, version, notify };
        let (network, inbox) = Network::start(config)?;
        let node = Node {
            id: network.id(),
            capabilities,
            throttle,
            load_job: job_loader(registry),
            workers,
            coordinator: None,
            network: Some((network.clone(), inbox)),
            commands,
            notify: Box::new(move |notice| match notice {
                Notice::Host(host::Event::Evaluating) => observe(PeerEvent::Evaluating),
                Notice::Host(host::Event::Joined) => observe(PeerEvent::Joined),
                Notice::Host(host::Event::Working { demes }) => {
                    observe(PeerEvent::Working { demes })
                }
                Notice::Host(host::Event::Unable(why)) => observe(PeerEvent::Unable(why)),
                Notice::Host(host::Event::Parted(why)) => observe(PeerEvent::Parted(why)),
                Notice::Host(host::Event::CarryingOn { running }) => {
                    observe(PeerEvent::CarryingOn { running })
                }
                Notice::Host(host::Event::Draining { running }) => {
                    observe(PeerEvent::Draining { running })
                }
                _ => {}
            }),
        };
        Ok(Self { node, network, stopper, refusal })
    }

    /// A handle that makes it hand its work back and leave.
    pub fn stopper(&self) -> Stopper {
        self.stopper.clone()
    }

    /// Serves one run after another, until it is stopped or refused.
    pub fn serve(self) -> Result<(), Error> {
        let Self { node, network, refusal, .. } = self;
        let control = std::thread::Builder::new().name("control".into()).spawn(|| node.run());
        let ended = control.map_err(Error::failure)?.join();
        network.close();
        ended
            .map_err(|_| Error::failure("the peer's control thread panicked"))?
            .map_err(Error::failure)?;
        refusal
            .lock()
            .ok()
            .and_then(|mut why| why.take())
            .map_or(Ok(()), |why| Err(Error::input(why)))
    }
}
