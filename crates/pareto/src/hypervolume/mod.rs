//! The volume that a set of points dominates.

mod contributions;
mod estimate;
mod free_space;
mod rivals;

pub use contributions::contributions;
pub(crate) use contributions::exclusive;
pub(crate) use free_space::{Cuboid, FreeSpace, Ranks};
pub use rivals::Rivals;

use crate::Rows;
use crate::dominance::compare;
use crate::staircase::Staircase;

/// The most objectives for which volumes are computed exactly.
const EXACT_OBJECTIVES_MAX: usize = 5;

/// A hypervolume, and whether it was computed or estimated.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Hypervolume {
    pub value: f64,
    pub exact: bool,
}

/// The volume that `points` dominate, up to `reference`.
///
/// Exact for up to five objectives. Above that it is an estimate from a fixed seed, so the same
/// input gives the same value. Dominated points and points outside the reference add nothing.
pub fn hypervolume(points: &Rows, reference: &[f64]) -> Hypervolume {
    let inside: Vec<&[f64]> = points.iter().filter(|point| is_inside(point, reference)).collect();
    let exact = reference.len() <= EXACT_OBJECTIVES_MAX || inside.is_empty();
    let value = match *reference {
        _ if inside.is_empty() => 0.0,
        [] => 0.0,
        [limit] => inside.iter().map(|point| limit - point[0]).fold(0.0, f64::max),
        [right, top] => area(&inside, right, top),
        [right, top, back] => volume(&inside, [right, top], back),
        [a, b, c, last] => sweep(inside, [a, b, c], last),
        [a, b, c, d, last] => sweep(inside, [a, b, c, d], last),
        _ => estimate::union(&inside, reference),
    };
    Hypervolume { value, exact }
}

fn is_inside(point: &[f64], reference: &[f64]) -> bool {
    assert_eq!(point.len(), reference.len(), "a reference point of the wrong width");
    point.iter().zip(reference).fold(true, |all, (value, limit)| all & (value < limit))
}

fn box_volume(low: &[f64], high: &[f64]) -> f64 {
    low.iter().zip(high).map(|(low, high)| high - low).product()
}

/// The points as arrays, in rising order of the last objective.
fn by_last<const N: usize>(points: &[&[f64]]) -> Vec<[f64; N]> {
    let mut sorted: Vec<[f64; N]> = points.iter().map(|p| std::array::from_fn(|k| p[k])).collect();
    sorted.sort_by(|a, b| compare(a[N - 1], b[N - 1]));
    sorted
}

fn area(points: &[&[f64]], mut right: f64, top: f64) -> f64 {
    let mut area = 0.0;
    for [x, y] in by_last(points) {
        if x < right {
            area += (right - x) * (top - y);
            right = x;
        }
    }
    area
}

fn volume(points: &[&[f64]], limit: [f64; 2], back: f64) -> f64 {
    let mut stairs = Staircase::new(limit);
    let prism = |[x, y, z]: [f64; 3]| Some(stairs.add([x, y])? * (back - z));
    by_last(points).into_iter().filter_map(prism).sum()
}

/// Along the last objective, each point adds a prism over what it gains in the other `D`.
fn sweep<const D: usize>(mut points: Vec<&[f64]>, limit: [f64; D], last: f64) -> f64 {
    points.sort_by(|a, b| compare(a[D], b[D]));
    let ranks = Ranks::new(&points, limit);
    let mut free = FreeSpace::new(&ranks);
    let mut total = 0.0;
    for (index, point) in points.iter().enumerate() {
        let mut gained = 0.0;
        free.claim(index, |Cuboid { low, high }| gained += box_volume(&low, &high));
        total += gained * (last - point[D]);
    }
    total
}
