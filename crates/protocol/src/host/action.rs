//! What a host asks of its process, and tells its owner.

use std::sync::Arc;

use crate::{
    RunId,
    wire::{AttemptId, PlacedDeme, TaskId, ToDeme, ToWorkers, Traffic},
};

pub enum Action {
    Traffic(Traffic),
    /// Make the job with this text, start these demes, and call [`super::Host::demes_started`].
    StartDemes {
        attempt: AttemptId,
        job: Arc<str>,
        demes: Vec<PlacedDeme>,
    },
    ToDeme(u32, ToDeme),
    StopDemes,
    /// Start workers for the model of the job with this text. What they say carries this number.
    StartWorkers {
        number: u32,
        job: Arc<str>,
    },
    ToWorkers(u32, ToWorkers),
    /// End these workers, with whatever they are evaluating.
    StopWorkers(u32),
    /// Take a task's results off the disk.
    Forget(RunId, TaskId),
    Tell(Event),
}

/// What a peer's owner may want to know.
#[derive(Clone, Debug, PartialEq)]
pub enum Event {
    Joined,
    /// In a process with a relay, it reaches its run through that, or directly.
    Linked {
        is_relayed: bool,
    },
    Working {
        demes: usize,
    },
    /// The user's model is loaded.
    Evaluating,
    Unable(String),
    Parted(String),
    /// It is out of its run, and goes on with so many tasks in case the run comes back.
    CarryingOn {
        running: usize,
    },
    /// It leaves when so many tasks have finished.
    Draining {
        running: usize,
    },
    /// It was asked to leave, and has no work left.
    Left,
}
