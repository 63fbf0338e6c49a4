//! The paper's sBest and gBest.

use pareto::Rows;
use problem::{Schema, Scores};
use serde::{Deserialize, Serialize};

use crate::{Malformed, Members};

/// For each objective, the best candidate seen. A smaller violation counts first.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Best(Members);

impl Best {
    pub fn new(schema: &Schema) -> Self {
        Self(Members::new(schema))
    }

    /// One for each objective, or none before the first offer.
    pub fn members(&self) -> &Members {
        &self.0
    }

    /// The reference point's value in one objective. There must have been an offer.
    pub fn reference(&self, objective: usize) -> f64 {
        self.0.scores.objectives.row(objective)[objective]
    }

    /// Returns whether any of the candidates was taken.
    pub fn offer(&mut self, genes: &Rows, scores: &Scores) -> bool {
        let mut taken = false;
        for (row, point) in scores.objectives.iter().enumerate() {
            for (objective, &value) in point.iter().enumerate() {
                let held = self.0.scores.violations.get(objective);
                let offered = (scores.violations[row], value);
                if held.is_none_or(|&violation| offered < (violation, self.reference(objective))) {
                    self.0.set(objective, genes, scores, row);
                    taken = true;
                }
            }
        }
        taken
    }

    /// Takes what is better in a received one, or refuses it whole.
    pub fn merge(&mut self, other: &Self) -> Result<(), Malformed> {
        other.0.check(&self.0)?;
        self.offer(&other.0.genes, &other.0.scores);
        Ok(())
    }
}
