//! What the dispatcher needs from the run folder.

use bytes::Bytes;
use pareto::Rows;
use problem::model::Answer;

use crate::wire::{Candidate, Key};

#[derive(Clone, Copy, Debug, Default)]
pub struct Counts {
    pub paid: u64,
    pub failed: u64,
    pub last_id: u64,
}

/// A model's results and files. An error is a message for the user, and ends the run.
pub trait ResultStore: Send {
    /// The outputs of an earlier evaluation; NaN if it failed.
    fn recall(&self, key: Key) -> Option<&[f64]>;
    /// Stores answers so that they survive this process, before anything uses them.
    fn record(
        &mut self,
        peer: &str,
        leased: &[(Key, Candidate)],
        answers: &[Answer],
    ) -> Result<(), String>;
    fn counts(&self) -> Counts;
    /// What a streaming deme should know of the results so far: rows of variables, then outputs.
    fn history(&self) -> Result<Rows, String>;
    /// A piece of one of the model's files.
    fn chunk(&self, file: u32, offset: u64) -> Option<Bytes>;
    /// Stores a piece of a file that an evaluation sent back.
    fn keep(&mut self, id: u64, path: &str, offset: u64, bytes: &[u8]) -> Result<(), String>;
}
