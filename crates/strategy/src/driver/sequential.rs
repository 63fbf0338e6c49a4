//! A whole search of a cheap problem on one thread, for experiments and tests.

use problem::{Batch, Problem, Scores};

use super::{
    inputs::{Evaluation, Inputs},
    round_robin::{RoundRobin, Turn},
};
use crate::{Deme, Malformed, Strategy};

/// A [`RoundRobin`] whose problem evaluates in place, a generation at a time.
pub struct Sequential<'a> {
    strategy: &'a dyn Strategy,
    inputs: Inputs<'a>,
    search: RoundRobin,
}

impl<'a> Sequential<'a> {
    pub fn new(strategy: &'a dyn Strategy, problem: &'a dyn Problem, budget: Option<u64>) -> Self {
        let inputs = Inputs { problem, starts: &[], evaluation: Evaluation::InPlace };
        Self { strategy, inputs, search: RoundRobin::new(strategy, budget) }
    }

    /// See [`RoundRobin::serialised`].
    pub fn serialised(self) -> Self {
        Self { search: self.search.serialised(), ..self }
    }

    pub fn evaluations(&self) -> u64 {
        self.search.evaluations()
    }

    /// The generations completed.
    pub fn generation(&self) -> u64 {
        self.search.generation()
    }

    /// What each deme holds. There are no demes before the first step.
    pub fn holdings(&self) -> Vec<Scores> {
        self.search.holdings()
    }

    /// Steps until the budget is spent or no deme has anything left to try.
    pub fn run(&mut self, mut observe: impl FnMut(usize, &Batch)) -> Result<(), Malformed> {
        while self.step(&mut observe)? {}
        Ok(())
    }

    /// Runs one generation, and shows `observe` each evaluated batch with the number of its deme.
    /// Returns false, and runs none, once the run is over.
    pub fn step(&mut self, mut observe: impl FnMut(usize, &Batch)) -> Result<bool, Malformed> {
        let observe = |number, _: &dyn Deme, batch: &Batch| observe(number, batch);
        let turn = self.search.advance(self.strategy, self.inputs, observe)?;
        Ok(matches!(turn, Turn::GenerationEnded))
    }
}
