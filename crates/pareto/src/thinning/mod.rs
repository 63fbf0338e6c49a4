//! Choosing a few points that stand for a whole front.
//!
//! The methods here take points in dictionary order, and return positions in that order.

mod chain;
mod farthest;
mod greedy;
mod grid;
mod prune;
mod shed;

use serde::{Deserialize, Serialize};

pub(crate) use grid::Grid;
pub(crate) use prune::{Plane, Pruner};

use crate::bounds::Span;
use crate::dominance::lexicographic_order;
use crate::{Bounds, Rows};

/// The reference point of a hypervolume, where the points span 0 to 1.
const REFERENCE: f64 = 1.1;

/// What a chosen subset should be good at.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Thinning {
    /// Cover the most hypervolume.
    Hypervolume,
    /// Keep neighbours equally far apart.
    Even,
}

/// The rising indices of `count` of the mutually non-dominated `points`, or of all if there are
/// no more.
///
/// Objectives are scaled by the points' own range. Each objective's best point is kept where
/// `count` allows, and a repeat is chosen only when every distinct point is.
///
/// | Objectives | [`Thinning::Hypervolume`] | [`Thinning::Even`] |
/// |---|---|---|
/// | 2 | the most area between the two ends | the least sum of squared gaps |
/// | 3 | greedy, then exchanges, up to 1.1 | farthest point first |
/// | 4 or 5, up to 200 points | drops the least contribution, up to 1.1 | farthest point first |
/// | more | drops the most nearly dominated | farthest point first |
///
/// With two objectives the choice is optimal for up to 256 of 4,096 points, and close beyond.
pub fn select(points: &Rows, count: usize, how: Thinning) -> Vec<usize> {
    let Some(bounds) = Bounds::of(points).filter(|_| count < points.len()) else {
        return (0..points.len()).collect();
    };
    let (mut distinct, mut repeats) = (Vec::new(), Vec::new());
    for index in lexicographic_order(points) {
        let repeated = distinct.last().is_some_and(|&last| points.row(last) == points.row(index));
        if repeated { &mut repeats } else { &mut distinct }.push(index);
    }
    let mut chosen: Vec<usize> = if distinct.len() <= count {
        distinct.into_iter().chain(repeats).take(count).collect()
    } else {
        let column =
            |k| distinct.iter().map(|&index| bounds.scale(k, points.row(index)[k])).collect();
        let columns: Vec<Vec<f64>> = (0..points.width()).map(column).collect();
        choose(&columns, count, how).into_iter().map(|position| distinct[position]).collect()
    };
    chosen.sort_unstable();
    chosen
}

fn choose(columns: &[Vec<f64>], count: usize, how: Thinning) -> Vec<usize> {
    let mut best = Vec::new();
    extremes(columns, &mut best);
    if count <= best.len() {
        best.truncate(count);
        return best;
    }
    match (columns, how) {
        ([xs, ys], Thinning::Hypervolume) => chain::select(xs, ys, count, chain::lost_area),
        ([xs, ys], Thinning::Even) => chain::select(xs, ys, count, chain::squared_gap),
        ([_, _, _], Thinning::Hypervolume) => greedy::select(columns, count),
        (_, Thinning::Hypervolume) if columns.len() <= 5 && count <= shed::COUNT_MAX => {
            shed::select(columns, count)
        }
        (_, Thinning::Hypervolume) => Pruner::default().prune(columns, count).to_vec(),
        (_, Thinning::Even) => farthest::select(columns, count, best),
    }
}

/// Lists the position of each objective's best point, without repeats.
fn extremes(columns: &[Vec<f64>], positions: &mut Vec<usize>) {
    positions.clear();
    for column in columns {
        let least = Span::of(column.iter().copied()).low;
        let best = column.iter().position(|&value| value == least);
        positions.extend(best.filter(|best| !positions.contains(best)));
    }
}
