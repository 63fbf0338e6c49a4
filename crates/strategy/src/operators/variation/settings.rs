//! The rates and indices of crossover and mutation.

use problem::{Invalid, Keys, Space};

/// The settings of [`Variation`](super::Variation). A higher index keeps children closer to their
/// parents.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Operators {
    /// The share of pairs that are crossed.
    pub crossover_rate: f64,
    pub crossover_index: f64,
    /// The chance that each gene mutates.
    pub mutation_rate: f64,
    pub mutation_index: f64,
    /// A step that would pass a bound ends somewhere on the way to it, instead of on it.
    pub approach_bounds: bool,
}

impl Operators {
    pub const KEYS: [&str; 4] =
        ["crossover_rate", "crossover_index", "mutation_rate", "mutation_index"];

    /// The usual values for NSGA-II: about one mutation in each child.
    pub fn usual(space: &Space) -> Self {
        Self {
            crossover_rate: 0.9,
            crossover_index: 20.0,
            mutation_rate: 1.0 / space.genes().len().max(2) as f64,
            mutation_index: 20.0,
            approach_bounds: false,
        }
    }

    /// These values, overridden by any that the study gives.
    pub fn read(self, keys: &Keys) -> Result<Self, Invalid> {
        let read = |key, max, default| Ok(keys.number_in(key, 0.0..=max)?.unwrap_or(default));
        Ok(Self {
            crossover_rate: read("crossover_rate", 1.0, self.crossover_rate)?,
            crossover_index: read("crossover_index", 1000.0, self.crossover_index)?,
            mutation_rate: read("mutation_rate", 1.0, self.mutation_rate)?,
            mutation_index: read("mutation_index", 1000.0, self.mutation_index)?,
            ..self
        })
    }
}
