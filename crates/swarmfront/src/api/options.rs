//! What a caller gives a run, and hears from it.

use std::{path::PathBuf, time::Duration};

use p2p::{Endpoint, Token};
use protocol::{state::Ending, wire::Input};
use tokio::sync::mpsc::UnboundedSender;

use crate::SwarmEvent;

/// How and where to run. None of it but `seed` changes a lockstep strategy's front.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The run folder. By default a new one under `runs/`, named after `label`.
    pub out: Option<PathBuf>,
    /// The name of a default run folder; `study` if absent.
    pub label: Option<String>,
    /// Replace an earlier run in `out`.
    pub overwrite: bool,
    /// Takes the place of the study's seed.
    pub seed: Option<u64>,
    /// One for each core by default; 0 coordinates only.
    pub slots: Option<usize>,
    /// This process's name in `summary.json`. The machine's by default.
    pub name: Option<String>,
    /// The share of each slot's time that may be used.
    pub throttle: Option<f64>,
    /// Needed with `listen`, `lan` or `relay`, and to ask a resumed run's standbys.
    pub token: Option<Token>,
    /// Where peers can join.
    pub listen: Option<Endpoint>,
    /// Announce the run by mDNS, and listen on every interface unless `listen` is given.
    pub lan: bool,
    /// Meet peers at this relay.
    pub relay: Option<Endpoint>,
    /// Begin nothing here: leave the run to the first standby that is ready, and end.
    pub hand_over: bool,
    /// Start only when so many have joined, and give each of them work.
    pub wait_for_peers: usize,
    /// How long a silent peer is waited for; 8 seconds by default.
    pub peer_timeout: Option<Duration>,
    /// Resume even though the model's files have changed.
    pub trust_old_results: bool,
    /// When resuming, evaluate again the designs that have failed. That takes none of the budget.
    pub retry_failed: bool,
    /// Serve the report live on this port of 127.0.0.1; 0 picks a free one.
    pub dashboard: Option<u16>,
    /// The Rust functions and strategies that the study may name.
    pub registry: crate::Registry,
    /// The Python to use in this process, whatever the study says.
    pub interpreter: Option<PathBuf>,
    #[doc(hidden)]
    pub caller: Option<evaluator::Caller>,
}

/// What happens during a run.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// Progress, and the comings and goings of peers.
    Swarm(SwarmEvent),
    /// A process that connected was refused.
    TurnedAway {
        /// Its address.
        from: String,
        /// A wrong token or protocol version.
        why: String,
    },
    /// Peers can find the run at its relay.
    RelayReached,
    /// Why the relay is out of reach. It is tried again and again.
    RelayUnreachable(String),
    /// Why the relay will not have the run, which goes on without it.
    RelayRefused(String),
    /// The first evaluation that failed for some reason: which, where, why, and any traceback.
    EvaluationFailed(String),
    /// A checkpoint is safely on disk.
    Saved {
        /// The evaluations that it holds.
        evaluations: u64,
    },
}

/// Ends a run or a peer from another thread.
#[derive(Clone, Debug)]
pub struct Stopper(pub(crate) UnboundedSender<Input>);

impl Stopper {
    /// A run writes its front and can be resumed. A peer hands its work back.
    pub fn stop(&self) {
        _ = self.0.send(Input::Stop(Ending::Interrupted));
    }

    /// As `stop`, once the model's running evaluations have finished. A later `stop` abandons them.
    pub fn stop_when_idle(&self) {
        _ = self.0.send(Input::Drain);
    }

    /// Leaves a run to its first standby, once this process's own evaluations have finished. Without a
    /// standby that is ready, and on a peer, it is `stop_when_idle`.
    pub fn hand_over(&self) {
        _ = self.0.send(Input::HandOver);
    }

    /// As `stop`, without the second that running evaluations are given to finish.
    pub fn stop_at_once(&self) {
        _ = self.0.send(Input::Abort);
    }

    /// As `stop`, but the run's outcome has this failure.
    pub fn fail(&self, why: impl Into<String>) {
        _ = self.0.send(Input::Stop(Ending::Failed(why.into())));
    }

    /// As `fail`, for a fault in the study or its model.
    pub fn refuse(&self, why: impl Into<String>) {
        _ = self.0.send(Input::Stop(Ending::Refused(why.into())));
    }
}
