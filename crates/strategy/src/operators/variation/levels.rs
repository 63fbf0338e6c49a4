//! Genes that stand for integers and choices.
//!
//! They are kept in the middle of their level, so that equal candidates have equal genes.

use problem::{Domain, Gene, Space};
use serde::{Deserialize, Serialize};

use crate::Random;

/// The levels of one gene that is not a continuum.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub enum Levels {
    Ordered(u64),
    Category(u64),
    /// Whole numbers on a logarithmic scale, whose levels narrow as they rise.
    Logarithmic {
        min: i64,
        max: i64,
    },
}

impl Levels {
    /// The genes of a space that have levels, with their positions, in order.
    pub fn of(space: &Space) -> Vec<(usize, Self)> {
        let free = space.variables().iter().filter(|variable| variable.domain.levels() != Some(1));
        let levels =
            free.zip(space.genes()).map(|(variable, gene)| match (gene, &variable.domain) {
                (&Gene::Ordered(count), _) => Some(Self::Ordered(count)),
                (&Gene::Category(count), _) => Some(Self::Category(count)),
                (Gene::Real, &Domain::Integer { min, max, .. }) => {
                    Some(Self::Logarithmic { min, max })
                }
                (Gene::Real, _) => None,
            });
        levels.enumerate().filter_map(|(at, levels)| Some((at, levels?))).collect()
    }

    pub fn last(self) -> u64 {
        match self {
            Self::Ordered(count) | Self::Category(count) => count - 1,
            Self::Logarithmic { min, max } => max.abs_diff(min),
        }
    }

    fn level(self, gene: f64) -> u64 {
        let level = match self {
            Self::Ordered(count) | Self::Category(count) => gene * count as f64,
            Self::Logarithmic { min, max } => {
                Domain::Integer { min, max, log: true }.decode(gene) - min as f64
            }
        };
        (level as u64).min(self.last())
    }

    pub fn middle(self, level: u64) -> f64 {
        let middle = level as f64 + 0.5;
        let gene = match self {
            Self::Ordered(count) | Self::Category(count) => middle / count as f64,
            Self::Logarithmic { min, .. } => {
                let end = self.last() as f64 + 1.0;
                libm::log1p(middle / min as f64) / libm::log1p(end / min as f64)
            }
        };
        gene.min(1.0)
    }

    pub fn snap(self, gene: f64) -> f64 {
        self.middle(self.level(gene))
    }

    /// Another level: any other for a category, and otherwise the one a `step` away, or the
    /// neighbour when the step is too short to leave.
    pub fn mutate(self, gene: f64, step: f64, random: &mut Random) -> f64 {
        let from = self.level(gene);
        if let Self::Category(count) = self {
            return self.middle((from + 1 + random.below(count as usize - 1) as u64) % count);
        }
        self.middle(match self.level(gene + step) {
            to if to != from => to,
            _ if from == 0 || (step > 0.0 && from < self.last()) => from + 1,
            _ => from - 1,
        })
    }
}
