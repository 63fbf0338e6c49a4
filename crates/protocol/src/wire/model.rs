//! The messages between the dispatcher and the workers that run the user's model.

use std::sync::Arc;

use bytes::Bytes;
use problem::model::Answer;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::{Xxh3, xxh3_64_with_seed};

/// Names an evaluation by its variables. Journals store it, so the hash must never change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Key(pub u128);

impl Key {
    /// `occasion`, a deme and its count of evaluations, tells repeats of one point apart.
    pub fn new(values: &[f64], occasion: Option<(u32, u64)>) -> Self {
        let mut hasher = Xxh3::new();
        values.iter().for_each(|value| hasher.update(&(value + 0.0).to_le_bytes()));
        if let Some((deme, count)) = occasion {
            hasher.update(&deme.to_le_bytes());
            hasher.update(&count.to_le_bytes());
        }
        Self(hasher.digest128())
    }

    /// A model's seed. It does not depend on where or when the evaluation runs, and fits a C `int`.
    pub fn seed(self, run_seed: u64) -> u32 {
        (xxh3_64_with_seed(&self.0.to_le_bytes(), run_seed) >> 33) as u32
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Candidate {
    pub id: u64,
    /// For a model that draws random numbers.
    pub seed: u32,
    pub values: Vec<f64>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum ModelMessage {
    /// To a host: start workers for the model of the job with this text.
    Load(Arc<str>),
    ToWorkers(ToWorkers),
    FromWorkers(FromWorkers),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum ToWorkers {
    /// Work for one slot, in order.
    Task(Arc<[Candidate]>),
    /// The answer to a [`FromWorkers::Fetch`].
    Chunk(Bytes),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum FromWorkers {
    /// Asks for a piece of the model's file number `file`.
    Fetch { file: u32, offset: u64 },
    /// Every slot has loaded the model.
    Ready,
    /// This process cannot run the model. Its open tasks are for others to do.
    Unable(String),
    /// A piece of a file that `keep` matched. It comes before its task's answers.
    Kept { id: u64, path: String, offset: u64, bytes: Bytes },
    /// The answers to the task whose first candidate has this id.
    Done { first: u64, answers: Vec<Answer> },
}
