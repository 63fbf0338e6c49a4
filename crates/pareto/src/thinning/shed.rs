//! A subset of a four- or five-objective front with a large hypervolume.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::{Pruner, REFERENCE, extremes};
use crate::Rows;
use crate::hypervolume::exclusive;

/// Larger subsets take too long.
pub(super) const COUNT_MAX: usize = 200;
/// Candidates beyond this are dropped cheaply first.
const CANDIDATES_MAX: usize = 500;

/// Drops the point that adds least until `count` are left, which must be more than the extremes.
/// Values lie in 0..=1.
pub(super) fn select(columns: &[Vec<f64>], count: usize) -> Vec<usize> {
    let mut kept = Pruner::default().prune(columns, CANDIDATES_MAX).to_vec();
    let row = |&position: &usize| Vec::from_iter(columns.iter().map(|column| column[position]));
    let mut points = Rows::from_rows(columns.len(), kept.iter().map(row));
    let reference = vec![REFERENCE; columns.len()];
    let mut fixed = Vec::new();
    extremes(columns, &mut fixed);

    // A contribution only rises as rivals go, so one that is still right when it is the least
    // really is. The bits of numbers that are not negative are in the same order as the numbers.
    let free = kept.iter().filter(|position| !fixed.contains(position));
    let mut queue: BinaryHeap<_> = free.map(|&position| Reverse((0, position))).collect();
    while kept.len() > count
        && let Some(Reverse((stale, position))) = queue.pop()
    {
        let at = kept.partition_point(|&other| other < position);
        let current = (exclusive(&points, at, &reference) + 0.0).to_bits();
        if current > stale {
            queue.push(Reverse((current, position)));
        } else {
            kept.remove(at);
            points.flat_mut().copy_within((at + 1) * columns.len().., at * columns.len());
            points.resize(kept.len());
        }
    }
    kept
}
