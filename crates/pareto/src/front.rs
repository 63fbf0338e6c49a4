//! Finding the front of a set of points.

use crate::dominance::lexicographic_order;
use crate::staircase::Staircase;
use crate::{Archive, Rows};

/// The rising indices of the points that no other dominates. Exact repeats are all kept.
pub fn non_dominated(points: &Rows) -> Vec<usize> {
    let mut lowest = f64::INFINITY;
    let mut stairs = Staircase::new([f64::INFINITY; 2]);
    let mut front = Archive::new(points.width(), 0, None);
    // In dictionary order no earlier point is worse in the first objective, so the others decide.
    let mut admit = |point: &[f64]| match *point {
        [_, y] => {
            let lower = y < lowest;
            lowest = lowest.min(y);
            lower
        }
        [_, y, z] => stairs.add([y, z]).is_some(),
        _ => front.offer(point, |_| ()),
    };
    let mut kept: Vec<usize> = Vec::new();
    for index in lexicographic_order(points) {
        let point = points.row(index);
        if kept.last().is_some_and(|&last| points.row(last) == point) || admit(point) {
            kept.push(index);
        }
    }
    kept.sort_unstable();
    kept
}
