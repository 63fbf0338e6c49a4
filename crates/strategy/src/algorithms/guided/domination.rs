//! Who beats whom in a deme: sections 3.2 to 3.4 of the paper.

use pareto::{Rows, dominates};
use serde::{Deserialize, Serialize};

use super::frame::Frame;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Domination {
    Pareto,
    /// Pareto dominance on weighted sums of the objectives.
    Guided(Guide),
    /// Being no worse in objectives whose weights reach the threshold.
    Weighted {
        weights: Vec<f64>,
        threshold: f64,
    },
}

/// The steps from the objectives to the paper's Ω, in order.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Guide {
    pub tradeoffs: Option<Rows>,
    pub frame: Option<Frame>,
    /// The corners of this deme's cell. They are not used while a frame is awaited.
    pub corners: Option<Rows>,
    pub awaits_frame: bool,
}

impl Domination {
    /// Rewrites objectives so that plain dominance on them gives this kind's fronts.
    pub fn recast(&self, objectives: &mut Rows, violations: &[f64], scratch: &mut Vec<f64>) {
        match self {
            Self::Pareto => {}
            Self::Guided(guide) => {
                for at in 0..objectives.len() {
                    guide.transform(objectives.row_mut(at), scratch);
                }
            }
            // The relation has cycles, so members are ranked by how many others beat them.
            Self::Weighted { weights, threshold } => {
                let feasible = || objectives.iter().zip(violations).filter(|(_, v)| **v == 0.0);
                let defeats = |own| {
                    let winners = feasible().filter(|(a, _)| beats(a, own, weights, *threshold));
                    winners.count() as f64
                };
                scratch.clear();
                scratch.extend(objectives.iter().map(defeats));
                objectives.reshape(scratch.len(), 1);
                objectives.flat_mut().copy_from_slice(scratch);
            }
        }
    }
}

impl Guide {
    /// The first step alone: what a frame is fitted to.
    pub fn trade(&self, point: &mut [f64], scratch: &mut Vec<f64>) {
        if let Some(tradeoffs) = &self.tradeoffs {
            multiply(tradeoffs, point, scratch);
        }
    }

    fn transform(&self, point: &mut [f64], scratch: &mut Vec<f64>) {
        self.trade(point, scratch);
        match &self.frame {
            Some(frame) => frame.apply(point),
            None if self.awaits_frame => return,
            None => {}
        }
        if let Some(corners) = &self.corners {
            multiply(corners, point, scratch);
        }
    }
}

/// No weight is above 1, so each term is finite, and a sum that overflows is never NaN.
fn multiply(matrix: &Rows, point: &mut [f64], scratch: &mut Vec<f64>) {
    let sum = |row: &[f64]| row.iter().zip(&*point).map(|(weight, x)| weight * x).sum::<f64>();
    scratch.clear();
    scratch.extend(matrix.iter().map(|row| sum(row).clamp(f64::MIN, f64::MAX) + 0.0));
    point.copy_from_slice(scratch);
}

/// Equation 8, unless it holds both ways. The weights sum to 1, but for rounding.
fn beats(a: &[f64], b: &[f64], weights: &[f64], threshold: f64) -> bool {
    let reaches = |a: &[f64], b: &[f64]| {
        let won = a.iter().zip(b).zip(weights).map(|((a, b), weight)| f64::from(a <= b) * weight);
        won.sum::<f64>() >= threshold - 1e-9
    };
    reaches(a, b) && (!reaches(b, a) || dominates(a, b))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn recast<const M: usize>(domination: &Domination, points: &[[f64; M]]) -> Vec<f64> {
        let mut objectives = Rows::from_rows(M, points);
        domination.recast(&mut objectives, &vec![0.0; points.len()], &mut Vec::new());
        objectives.flat().to_vec()
    }

    #[test]
    fn tradeoffs_come_before_the_cell() {
        let guide = Guide {
            tradeoffs: Some(Rows::from_rows(2, [[1.0, 0.5], [0.25, 1.0]])),
            frame: None,
            corners: Some(Rows::from_rows(2, [[1.0, 0.0], [1.0, 1.0]])),
            awaits_frame: false,
        };
        let points = [[4.0, 2.0], [f64::MAX; 2]];
        let expected = [5.0, 8.0, f64::MAX, f64::MAX];
        assert_eq!(recast(&Domination::Guided(guide.clone()), &points), expected);
        let waiting = Domination::Guided(Guide { awaits_frame: true, ..guide });
        assert_eq!(recast(&waiting, &points[..1]), [5.0, 3.0]);
    }

    #[test]
    fn weighted_domination_counts_defeats_even_in_a_cycle() {
        let points = [[1.0, 2.0, 3.0], [2.0, 3.0, 1.0], [3.0, 1.0, 2.0], [4.0, 4.0, 4.0]];
        let defeats = |weights: [f64; 3], threshold| {
            recast(&Domination::Weighted { weights: weights.into(), threshold }, &points)
        };
        assert_eq!(defeats([1.0 / 3.0; 3], 1.0), [0.0, 0.0, 0.0, 3.0]);
        assert_eq!(defeats([1.0 / 3.0; 3], 0.6), [1.0, 1.0, 1.0, 3.0]);
        assert_eq!(defeats([0.7, 0.2, 0.1], 0.7), [0.0, 1.0, 2.0, 3.0]);
    }
}
