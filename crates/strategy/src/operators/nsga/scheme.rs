//! The settings by which a population may depart from NSGA-II: its archive and kinds of operator.

use problem::{Invalid, Keys};

use crate::{Sizes, operators::variation::SelfAdaptive};

/// The settings `archive`, `crossover`, `mutation` and `step`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Scheme {
    /// How many members outlast a generation, and so are the parents of the next.
    pub archive: usize,
    /// One-point crossover, in place of simulated binary crossover.
    pub one_point: bool,
    /// The first step size of self-adaptive mutation, in place of polynomial mutation.
    pub step: Option<f64>,
}

impl Scheme {
    pub const KEYS: [&str; 4] = ["archive", "crossover", "mutation", "step"];

    /// NSGA-II itself.
    pub fn usual(population: usize) -> Self {
        Self { archive: population, one_point: false, step: None }
    }

    pub fn read(keys: &Keys, sizes: Sizes) -> Result<Self, Invalid> {
        let archive = keys.count("archive", 1..=Sizes::POPULATION_MAX)?;
        let one_point = keys.word("crossover", &[("sbx", false), ("one-point", true)])?;
        let adaptive = keys.word("mutation", &[("polynomial", false), ("self-adaptive", true)])?;
        let (one_point, adaptive) = (one_point == Some(true), adaptive == Some(true));
        let step = keys.number_in("step", SelfAdaptive::STEP_MIN..=1.0)?;
        if step.is_some() && !adaptive {
            return Err(keys.invalid("step", "applies only with mutation = \"self-adaptive\""));
        }
        if one_point && keys.value("crossover_index").is_some() {
            return Err(keys.invalid("crossover_index", "applies only with crossover = \"sbx\""));
        }
        let step = adaptive.then_some(step.unwrap_or(0.1));
        Ok(Self { archive: archive.unwrap_or(sizes.population), one_point, step })
    }

    /// How many values a member's row has for each gene: step sizes follow the genes.
    pub fn columns(&self) -> usize {
        1 + usize::from(self.step.is_some())
    }

    /// The individuals of all demes, with step sizes weighing as much as genes.
    pub fn individuals(&self, sizes: Sizes) -> u64 {
        let population = sizes.population.max(self.archive) * self.columns();
        Sizes { population, ..sizes }.individuals()
    }
}
