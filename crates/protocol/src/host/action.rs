//! What a host asks of its process, and tells its owner.

use std::sync::Arc;

use crate::wire::{AttemptId, PlacedDeme, ToDeme, ToWorkers, Traffic};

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
    ToWorkers(ToWorkers),
    StopWorkers,
    Tell(Event),
}

/// What a peer's owner may want to know.
#[derive(Clone, Debug, PartialEq)]
pub enum Event {
    Joined,
    Working {
        demes: usize,
    },
    /// The user's model is loaded.
    Evaluating,
    Unable(String),
    Parted(String),
    /// It was asked to leave, and has no work left.
    Left,
}
