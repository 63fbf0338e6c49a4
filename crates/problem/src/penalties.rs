//! Huge values that a model returns to say "failed", such as 1e12 or 9999.

use std::collections::BTreeSet;

use crate::Scores;

const LEAST: f64 = 9999.0;
/// From here on any number may be a penalty, such as the largest that a type can hold.
const HUGE: f64 = 1e18;
/// How near to a round number a penalty is. That admits 9999, and 1e9 plus a violation.
const NEAR: f64 = 1.001e-4;
/// A penalty is so many times as large as all other values, once there are so many different ones.
const GAPS: [(usize, f64); 2] = [(10, 100.0), (2, 1000.0)];

/// The sizes that each objective has had.
#[derive(Clone, Debug, Default)]
pub struct Penalties(Vec<Sizes>);

#[derive(Clone, Debug, Default)]
struct Sizes {
    /// The first few different sizes that are not suspect, and the largest.
    ordinary: Vec<f64>,
    largest: f64,
    /// The bits of round numbers, of which there are under 150.
    suspects: BTreeSet<u64>,
    /// Sizes from here on are penalties.
    threshold: Option<f64>,
}

/// The round number that a size is near, if it could be a penalty.
fn suspect(size: f64) -> Option<f64> {
    if size < LEAST {
        return None;
    }
    if size >= HUGE || size == f64::from(i32::MAX) {
        return Some(size.min(HUGE));
    }
    let unit = libm::exp10(libm::log10(size).floor()).round();
    Some((size / unit).round() * unit).filter(|round| (size - round).abs() <= NEAR * round)
}

impl Sizes {
    fn observe(&mut self, size: f64) {
        let is_news = match suspect(size) {
            Some(round) => self.suspects.insert(round.to_bits()),
            None => {
                let counts = self.ordinary.len() < GAPS[0].0 && !self.ordinary.contains(&size);
                self.ordinary.extend(counts.then_some(size));
                let grows = size > self.largest;
                self.largest = self.largest.max(size);
                counts || grows
            }
        };
        if is_news {
            self.threshold = self.first_beyond_gap();
        }
    }

    fn first_beyond_gap(&self) -> Option<f64> {
        let (_, gap) = GAPS.into_iter().find(|(count, _)| self.ordinary.len() >= *count)?;
        let mut below = self.largest;
        self.suspects.iter().map(|&bits| f64::from_bits(bits)).find(|&round| {
            let is_beyond = round >= gap * below;
            below = below.max(round);
            is_beyond
        })
    }
}

impl Penalties {
    /// Those among some points.
    pub fn among<'a>(points: impl IntoIterator<Item = &'a [f64]>) -> Self {
        let mut all = Self::default();
        points.into_iter().for_each(|point| all.observe(point));
        all
    }

    /// Takes one result's objectives, in either sign.
    pub fn observe(&mut self, objectives: &[f64]) {
        self.0.resize_with(objectives.len(), Sizes::default);
        self.0.iter_mut().zip(objectives).for_each(|(sizes, value)| sizes.observe(value.abs()));
    }

    /// Takes the results in some scores. Returns whether that changes what counts as a penalty.
    pub fn observe_scores(&mut self, scores: &Scores) -> bool {
        let thresholds =
            |all: &Self| Vec::from_iter(all.0.iter().filter_map(|sizes| sizes.threshold));
        let before = thresholds(self);
        let rows = scores.objectives.iter().zip(&scores.violations);
        rows.filter(|(_, violation)| **violation < Scores::SCREENED)
            .for_each(|(point, _)| self.observe(point));
        before != thresholds(self)
    }

    pub fn are_found(&self) -> bool {
        self.0.iter().any(|sizes| sizes.threshold.is_some())
    }

    /// The first of a result's objectives that is a penalty.
    pub fn find(&self, objectives: &[f64]) -> Option<usize> {
        let is_penalty = |(sizes, value): (&Sizes, &f64)| {
            sizes.threshold.is_some_and(|least| value.abs() >= least * (1.0 - NEAR))
        };
        self.0.iter().zip(objectives).position(is_penalty)
    }

    /// Turns the results that have a penalty into failures.
    pub fn fail(&self, scores: &mut Scores) {
        for row in 0..scores.violations.len() {
            if self.find(scores.objectives.row(row)).is_some() {
                scores.objectives.row_mut(row).fill(0.0);
                scores.violations[row] = Scores::FAILED;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn penalties(values: &[f64]) -> Vec<f64> {
        let found = Penalties::among(values.chunks(1));
        values.iter().copied().filter(|&value| found.find(&[value]).is_some()).collect()
    }

    #[test]
    fn a_round_value_far_beyond_all_others_is_a_penalty() {
        for huge in [9999.0, -99999.0, 1e12, 1e9 + 3.7, 5e6, f64::MAX, 2147483647.0] {
            assert_eq!(penalties(&[huge, 0.5, 2.1, huge]), [huge, huge]);
        }
    }

    #[test]
    fn honest_large_values_are_not() {
        let lists: [&[f64]; 6] = [
            &[0.0, 10_000.0],
            &[1.0, 10.0, 100.0, 1e3, 1e4, 1e5, 1e6, 1e7],
            &[0.5, 2.1, 3.217e12],
            &[1.3e11, 2.7e11, 1e12],
            &[1.3e20, 2.7e25, 1e30],
            &[0.001, 0.002, 5000.0],
        ];
        lists.into_iter().for_each(|values| assert_eq!(penalties(values), [0.0; 0], "{values:?}"));
    }
}
