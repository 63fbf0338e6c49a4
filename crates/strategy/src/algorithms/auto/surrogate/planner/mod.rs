//! Choosing each candidate of a very small budget by its expected gain in hypervolume.
//!
//! Every `output` is fitted again for every candidate, on the `scale` that suits it. A candidate's
//! `promise` is its expected `gain` times its chance of being feasible. `seek` rates many candidates, and
//! the best of them take an `ascent` along its slope.

mod ascent;
mod gain;
mod output;
mod promise;
mod scale;
mod seek;

use gain::OpenSpace;
use output::Output;
use pareto::{Bounds, Rows};
use problem::{Batch, Gene, Penalties, Schema, Scores};
use promise::{Limit, Promise};

use super::kernel::caps;
use crate::algorithms::auto::{
    algebra::distance,
    moves::Breeder,
    population::{self, Population},
};
use crate::operators::variation::Memory;

const BUDGET_MAX: u64 = 150;
const GENES_MAX: usize = 40;
const OBJECTIVES_MAX: usize = 5;
const CONSTRAINTS_MAX: usize = 20;
/// With more results than this, as when a run is extended, the ordinary surrogate takes over.
const RESULTS_MAX: usize = 200;
/// The latest candidates in flight, and refusals, that it allows for.
const IN_FLIGHT_MAX: usize = 64;
const REFUSALS_MAX: usize = 60;
/// The fewest results with objectives that are worth a fit.
const RESULTS_MIN: usize = 3;
const START_MIN: usize = 5;
/// Until this share of the budget, every other candidate explores.
const EXPLORE_UNTIL: f64 = 0.8;
/// How far the reference point lies beyond the front, in the front's size. A candidate that explores
/// has the wide margin, which finds the front's ends and its distant parts.
const MARGIN: f64 = 0.3;
const WIDE_MARGIN: f64 = 3.0;
/// The others count only this share of each objective's deviation. Doubt is greatest in the corners of
/// the space, and there are far more of those than a small budget can visit.
const SOBER_HOPE: f64 = 0.3;

pub struct Planner {
    caps: Vec<f64>,
    kinds: Vec<Gene>,
    bands: Vec<[f64; 2]>,
    genes: Rows,
    /// Minimised objectives, then constraints. NaN where unknown.
    outputs: Rows,
    violations: Vec<f64>,
    in_flight: Rows,
    objectives: Vec<Output>,
    constraints: Vec<Output>,
    failure: Output,
}

impl Planner {
    pub fn suits(schema: &Schema, budget: u64) -> bool {
        budget <= BUDGET_MAX
            && (1..=GENES_MAX).contains(&schema.space.genes().len())
            && schema.objectives.len() <= OBJECTIVES_MAX
            && schema.constraints.len() <= CONSTRAINTS_MAX
            && schema.space.permutations().next().is_none()
    }

    /// The size of the start sample.
    pub fn start(schema: &Schema, budget: u64) -> usize {
        let (size, budget) = (1 + 3 * schema.space.genes().len() / 2, budget as usize);
        size.min(budget / 3).max(START_MIN).min(budget)
    }

    pub fn new(schema: &Schema) -> Self {
        let caps = caps(&schema.space);
        let blank = |count: usize| (0..count).map(|_| Output::new(&caps)).collect();
        Self {
            kinds: schema.space.genes().into(),
            bands: schema.constraints.iter().map(|limit| [limit.min, limit.max]).collect(),
            genes: Rows::new(caps.len()),
            outputs: Rows::new(schema.outputs()),
            violations: Vec::new(),
            in_flight: Rows::new(caps.len()),
            objectives: blank(schema.objectives.len()),
            constraints: blank(schema.constraints.len()),
            failure: Output::new(&caps),
            caps,
        }
    }

    fn count(&self, is_counted: impl Fn(f64) -> bool) -> usize {
        self.violations.iter().filter(|&&violation| is_counted(violation)).count()
    }

    pub fn is_full(&self) -> bool {
        self.count(|violation| !is_refusal(violation)) > RESULTS_MAX
    }

    /// Notes a candidate that has been asked for, whoever chose it.
    pub fn expect(&mut self, genes: &[f64]) {
        self.in_flight.push(genes);
        if self.in_flight.len() > IN_FLIGHT_MAX {
            self.in_flight = without(&self.in_flight, 0);
        }
    }

    /// Takes one row of a batch. `may_have_moved` from where it was asked for.
    pub fn learn(&mut self, batch: &Batch, row: usize, may_have_moved: bool) {
        let (genes, violation) = (batch.genes.row(row), batch.scores.violations[row]);
        let distances = self.in_flight.iter().map(|asked| distance(asked, genes)).enumerate();
        let nearest = distances.min_by(|a, b| a.1.total_cmp(&b.1));
        if let Some((at, _)) = nearest.filter(|(_, distance)| may_have_moved || *distance < 1e-20) {
            self.in_flight = without(&self.in_flight, at);
        }
        let mut outputs = batch.outputs.row(row).to_vec();
        let own = &mut outputs[..self.objectives.len()];
        own.copy_from_slice(batch.scores.objectives.row(row));
        if violation >= Scores::SCREENED {
            own.fill(f64::NAN);
        }
        self.genes.push(genes);
        self.outputs.push(&outputs);
        self.violations.push(violation);
        if self.count(is_refusal) > REFUSALS_MAX
            && let Some(oldest) =
                self.violations.iter().position(|&violation| is_refusal(violation))
        {
            (self.genes, self.outputs) =
                (without(&self.genes, oldest), without(&self.outputs, oldest));
            self.violations.remove(oldest);
        }
    }

    pub fn disown(&mut self, penalties: &Penalties) {
        for (row, violation) in self.violations.iter_mut().enumerate() {
            if penalties.find(self.outputs.row(row)).is_some() {
                self.outputs.row_mut(row).fill(f64::NAN);
                *violation = Scores::FAILED;
            }
        }
    }

    /// Returns false if the fits are of no use.
    fn fit(&mut self) -> bool {
        let mut genes = self.genes.clone();
        genes.extend(&self.in_flight);
        let column = |k: usize| Vec::from_iter(self.outputs.iter().map(|row| row[k]));
        let first = self.objectives.len();
        let limits = |k: usize| k.checked_sub(first).map_or(&[][..], |at| &self.bands[at]);
        let has_failures = self.violations.contains(&Scores::FAILED);
        let failed = |&violation: &f64| {
            if is_refusal(violation) { f64::NAN } else { f64::from(violation == Scores::FAILED) }
        };
        let mut outputs = self.objectives.iter_mut().chain(&mut self.constraints).enumerate();
        outputs.all(|(k, output)| output.fit(&genes, &column(k), &self.caps, Some(limits(k))))
            && (!has_failures
                || self.failure.fit(
                    &genes,
                    &Vec::from_iter(self.violations.iter().map(failed)),
                    &self.caps,
                    None,
                ))
    }

    /// What the feasible results leave open, and those in flight that are expected to be feasible.
    fn open_space(&mut self, is_wide: bool) -> Option<OpenSpace> {
        let width = self.objectives.len();
        let results = self
            .outputs
            .iter()
            .zip(&self.violations)
            .filter(|(_, violation)| **violation < Scores::SCREENED);
        let all = Rows::from_rows(width, results.clone().map(|(row, _)| &row[..width]));
        let mut points = Rows::from_rows(
            width,
            results.filter(|(_, violation)| **violation == 0.0).map(|(row, _)| &row[..width]),
        );
        let front = pareto::non_dominated(&points);
        let (Bounds { ideal, nadir }, seen) =
            (population::bounds(&points, &front, &vec![0.0; points.len()])?, Bounds::of(&all)?);
        let reference = |k: usize| {
            let (size, to_worst) = (nadir[k] - ideal[k], seen.nadir[k] - nadir[k]);
            let room = if is_wide { (WIDE_MARGIN * size).max(to_worst) } else { MARGIN * size };
            let rooms = [room, seen.nadir[k] - seen.ideal[k]];
            nadir[k] + rooms.into_iter().find(|room| *room > 0.0).unwrap_or(1.0)
        };
        // A best value of 0 is nearly always the least that there can be.
        let floor = |k: usize| {
            let is_zero = seen.ideal[k].abs() <= 1e-12 * (seen.nadir[k] - seen.ideal[k]);
            if is_zero { 0.0 } else { f64::NEG_INFINITY }
        };
        for genes in self.in_flight.iter() {
            let expected = |output: &mut Output| output.scale.undo(output.belief(genes).mean);
            let point = Vec::from_iter(self.objectives.iter_mut().map(expected));
            let mut values = self.constraints.iter_mut().map(expected).zip(&self.bands);
            if point.iter().all(|value| value.is_finite())
                && values.all(|(value, &[min, max])| (min..=max).contains(&value))
            {
                points.push(&point);
            }
        }
        let points = points.subset(&pareto::non_dominated(&points));
        Some(OpenSpace::new(
            &points,
            &Vec::from_iter((0..width).map(floor)),
            &Vec::from_iter((0..width).map(reference)),
        ))
    }

    /// The most promising untried candidate that it finds, once so much `progress` of the budget is made.
    pub fn propose(
        &mut self,
        population: &Population,
        tried: &Memory,
        breeder: &mut Breeder,
        progress: f64,
    ) -> Option<Vec<f64>> {
        if self.count(|violation| violation < Scores::SCREENED) < RESULTS_MIN || !self.fit() {
            return None;
        }
        let explores =
            (self.genes.len() + self.in_flight.len()).is_multiple_of(2) && progress < EXPLORE_UNTIL;
        let (open, has_failures) =
            (self.open_space(explores), self.violations.contains(&Scores::FAILED));
        let on_scale = |(output, band): (&mut Output, &[f64; 2])| {
            band.map(|end| if end.is_finite() { output.scale.apply(end) } else { end })
        };
        let bands = Vec::from_iter(self.constraints.iter_mut().zip(&self.bands).map(on_scale));
        let mut limits: Vec<Limit> = self.constraints.iter_mut().zip(bands).collect();
        limits.extend(has_failures.then_some((&mut self.failure, [f64::NEG_INFINITY, 0.5])));
        let hope = if explores { 1.0 } else { SOBER_HOPE };
        let mut promise = Promise::new(&mut self.objectives, limits, open, hope);
        seek::best(&mut promise, &self.kinds, population, tried, breeder)
    }
}

fn is_refusal(violation: f64) -> bool {
    (Scores::SCREENED..Scores::FAILED).contains(&violation)
}

fn without(rows: &Rows, gone: usize) -> Rows {
    rows.subset(&Vec::from_iter((0..rows.len()).filter(|&row| row != gone)))
}
