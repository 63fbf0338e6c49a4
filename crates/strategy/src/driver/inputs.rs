//! What a deme is driven with, and how far it has come.

use problem::Problem;
use serde::{Deserialize, Serialize};

/// What stays the same for a whole search.
#[derive(Clone, Copy)]
pub struct Inputs<'a> {
    pub problem: &'a dyn Problem,
    /// Points that take the place of the demes' first candidates, dealt out in turn.
    pub starts: &'a [StartRow],
    pub evaluation: Evaluation,
}

/// Who computes a candidate's outputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Evaluation {
    /// The problem, on the deme's own thread.
    InPlace,
    /// The caller.
    External,
    /// The caller, unless the candidate breaks a constraint that needs no model. A deme gives up
    /// when `misses_max` candidates in a row have been screened out so.
    Screened { misses_max: u32 },
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct StartRow {
    pub values: Vec<f64>,
    /// With these, the row costs nothing.
    pub outputs: Option<Vec<f64>>,
}

/// How far a deme has come. Checkpoints store it.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Position {
    /// The generations that it has completed.
    pub generation: u64,
    pub evaluations: u64,
    /// It has nothing left to try.
    pub finished: bool,
    /// Its next row of the `starts`. It takes every `demes`th one.
    pub next_start: u64,
    /// How many demes the strategy has.
    pub demes: u32,
    /// Its latest candidates that were screened out, in a row.
    pub misses: u32,
}

impl Position {
    /// That of a new deme. Only a search's first demes take start rows.
    pub fn new(deme: usize, demes: usize, generation: u64, takes_starts: bool) -> Self {
        let next_start = if takes_starts { deme as u64 } else { u64::MAX };
        Self { generation, next_start, demes: demes as u32, ..Self::default() }
    }
}
