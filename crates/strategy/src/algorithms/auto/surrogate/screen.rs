//! The search on the model for one candidate that is worth evaluating.

use serde::{Deserialize, Serialize};

use super::descent;
use super::model::Model;
use crate::Random;
use crate::algorithms::auto::algebra::add_scaled;
use crate::algorithms::auto::moves::{Breeder, Move};
use crate::algorithms::auto::population::Population;
use crate::algorithms::auto::worth::Front;
use crate::operators::variation::Memory;

/// The promise of a candidate that is expected to be infeasible lies below this.
const INFEASIBLE: f64 = -1e6;
/// The steps that a promising candidate may take back across the borders.
const MENDS: usize = 3;
/// The steps that are tried down a slope, each a quarter of the last, and the longest of them.
const STRIDES: usize = 4;
const STRIDE_MAX: f64 = 0.5;
/// The changes of single genes that are tried in a round.
const NUDGES: usize = 4;
/// The share of children in which one gene changes, drawn by how much it matters.
const RELEVANT: f64 = 0.25;

/// What to make of the model's uncertainty.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Outlook {
    /// Explores, and finds the parts of the front that are missing.
    Hopeful,
    Sober,
    /// Stays near what is known. The best of many predictions is often just the worst error.
    Wary,
    /// Looks at the depth alone. Filling a gap in the front pays better at once, but that front
    /// may be a poor one, so this outlook does not compete.
    Closing,
}

impl Outlook {
    pub const COMPETING: [Self; 3] = [Self::Hopeful, Self::Sober, Self::Wary];

    /// The standard deviations that are added to each expected objective.
    fn doubt(self) -> f64 {
        match self {
            Self::Hopeful => -1.0,
            Self::Closing => 0.0,
            Self::Sober => 0.5,
            Self::Wary => 2.5,
        }
    }

    /// The least standard deviations that a candidate must keep inside the expected borders.
    fn caution(self) -> f64 {
        if self == Self::Hopeful { -1.5 } else { 0.0 }
    }
}

/// What a candidate's promise is worked out from.
#[derive(Clone, Copy, PartialEq)]
enum Basis {
    Objectives,
    /// The direction of the objectives, and the depth.
    Both,
    Depth,
}

/// The best candidate so far, and the means to judge others.
pub struct Screen<'a> {
    model: &'a mut Model,
    /// The front, with what is expected of the candidates in flight.
    front: Option<Front>,
    tried: &'a Memory,
    basis: Basis,
    doubt: f64,
    caution: f64,
    best: Vec<f64>,
    promise: f64,
    trial: Vec<f64>,
    objectives: Vec<f64>,
}

impl<'a> Screen<'a> {
    pub fn new(
        model: &'a mut Model,
        front: Option<Front>,
        tried: &'a Memory,
        outlook: Outlook,
        random: &mut Random,
    ) -> Self {
        let (genes, objectives) = model.shape();
        let basis = match model.trust_in_depth() {
            trust if trust > 0.0 && outlook == Outlook::Closing => Basis::Depth,
            trust if random.chance(trust) => Basis::Both,
            _ => Basis::Objectives,
        };
        Self {
            basis,
            model,
            front,
            tried,
            doubt: outlook.doubt(),
            caution: outlook.caution() + random.unit(),
            best: vec![0.0; genes],
            promise: f64::NEG_INFINITY,
            trial: vec![0.0; genes],
            objectives: vec![0.0; objectives],
        }
    }

    /// Tries one child of `parent`.
    pub fn breed(&mut self, population: &Population, parent: usize, breeder: &mut Breeder) {
        if breeder.random.chance(RELEVANT) {
            self.trial.copy_from_slice(population.genes(parent));
            let gene = self.model.relevant_gene(&mut breeder.random);
            breeder.nudge_gene(&mut self.trial, gene);
        } else {
            let how = Move::ALL[breeder.random.below(Move::ALL.len())];
            breeder.breed(how, population, parent, &mut self.trial);
        }
        self.judge(breeder);
    }

    /// Tries steps down the model's slopes from the best candidate, and changes of single genes.
    pub fn refine(&mut self, breeder: &mut Breeder) {
        if self.promise == f64::NEG_INFINITY {
            return;
        }
        let slopes = match self.basis {
            Basis::Objectives => self.model.slopes(&self.best),
            Basis::Both | Basis::Depth => vec![self.model.depth_slope(&self.best)],
        };
        if let Some(direction) = descent::direction(slopes, &self.best) {
            let mut stride = STRIDE_MAX * (0.3 + 0.7 * breeder.random.unit());
            for _ in 0..STRIDES {
                self.trial.copy_from_slice(&self.best);
                add_scaled(&mut self.trial, stride, &direction);
                breeder.settle(&mut self.trial);
                if self.judge(breeder) {
                    break;
                }
                stride /= 4.0;
            }
        }
        for _ in 0..NUDGES {
            self.trial.copy_from_slice(&self.best);
            breeder.nudge(&mut self.trial);
            self.judge(breeder);
        }
    }

    /// The best candidate, if there is one.
    pub fn finish(mut self) -> Option<Proposal> {
        self.model.predict(&self.best, 0.0, &mut self.objectives);
        let sound = self.objectives.iter().all(|value| value.is_finite());
        let proposal = Proposal { genes: self.best, expected: self.objectives };
        (sound && self.promise > f64::NEG_INFINITY).then_some(proposal)
    }

    /// What the trial is expected to add to the front, if it is feasible.
    fn gain(&mut self, doubt: f64) -> f64 {
        let Some(front) = &self.front else { return 0.0 };
        match self.basis {
            Basis::Objectives => self.model.predict(&self.trial, doubt, &mut self.objectives),
            Basis::Both => self.model.predict_by_depth(&self.trial, doubt, &mut self.objectives),
            Basis::Depth => return (-self.model.depth(&self.trial, doubt)).max(INFEASIBLE / 2.0),
        }
        front.scale(&mut self.objectives);
        front.gain(&self.objectives).max(INFEASIBLE / 2.0)
    }

    /// Keeps the trial if it is new, and the most promising so far.
    fn judge(&mut self, breeder: &Breeder) -> bool {
        // Doubt is slow to work out, and can only lower a gain. So do the borders, as a rule.
        let mut gain = self.gain(self.doubt.min(0.0));
        if gain <= self.promise {
            return false;
        }
        let mut excess = self.model.excess(&self.trial, self.caution);
        let mut mends = 0;
        while excess > 0.0 && mends < MENDS {
            self.model.mend(&mut self.trial, self.caution);
            breeder.settle(&mut self.trial);
            excess = self.model.excess(&self.trial, self.caution);
            mends += 1;
        }
        if excess == 0.0 && (mends > 0 || self.doubt > 0.0) {
            gain = self.gain(self.doubt);
        }
        let promise = if excess == 0.0 { gain } else { INFEASIBLE - excess };
        let better = promise > self.promise && !self.tried.contains(&self.trial);
        if better {
            self.best.copy_from_slice(&self.trial);
            self.promise = promise;
        }
        better
    }
}

/// A candidate, and the objectives that the model expects of it.
pub struct Proposal {
    pub genes: Vec<f64>,
    pub expected: Vec<f64>,
}
