//! A subset of a three-objective front with a large hypervolume.
//!
//! Points are added by greatest gain, as in Guerreiro, Fonseca and Paquete, "Greedy Hypervolume
//! Subset Selection in Low Dimensions". Early choices suit a smaller subset, so each is then
//! exchanged for the best point in its absence.

use super::{Pruner, REFERENCE, extremes};
use crate::hypervolume::{Cuboid, FreeSpace, Ranks};

/// Candidates beyond both of these numbers are dropped cheaply first.
const CANDIDATES_MIN: usize = 4096;
const CANDIDATES_PER_CHOICE: usize = 3;
const EXCHANGE_ROUNDS: usize = 3;
/// Larger subsets leave too little volume uncovered for exchanges to repay their time.
const EXCHANGE_COUNT_MAX: usize = 1000;
/// A difference in gain below this is rounding.
const GAIN_MIN: f64 = 1e-14;

/// The positions of `count` points, which must be more than the extremes. Values lie in 0..=1.
pub(super) fn select(columns: &[Vec<f64>], count: usize) -> Vec<usize> {
    let mut pruner = Pruner::default();
    let positions = pruner.prune(columns, CANDIDATES_MIN.max(CANDIDATES_PER_CHOICE * count));
    let points: Vec<[f64; 3]> =
        positions.iter().map(|&at| [0, 1, 2].map(|k| columns[k][at])).collect();
    let ranks =
        Ranks::new(&points.iter().map(|point| &point[..]).collect::<Vec<_>>(), [REFERENCE; 3]);
    let mut gains = Gains::new(&points);

    let mut fixed = Vec::new();
    extremes(columns, &mut fixed);
    let mut around_extremes = FreeSpace::new(&ranks);
    for position in &fixed {
        gains.toggle(positions.partition_point(|other| other < position), &mut around_extremes);
    }
    let mut free = around_extremes.clone();
    let mut added = Vec::new();
    while let Some(best) = gains.best().filter(|_| fixed.len() + added.len() < count) {
        gains.toggle(best, &mut free);
        added.push(best);
    }
    if count <= EXCHANGE_COUNT_MAX {
        for _ in 0..EXCHANGE_ROUNDS {
            exchange(&mut added, around_extremes.clone(), &mut gains);
        }
    }
    fixed.extend(added.into_iter().map(|index| positions[index]));
    fixed
}

/// Reconsiders each of `chosen`, given the space that all other chosen points leave `free`.
///
/// A claim cannot be undone, so halving builds each point's absence in few claims.
fn exchange(chosen: &mut [usize], mut free: FreeSpace<3>, gains: &mut Gains) {
    match chosen {
        [] => {}
        [only] => {
            gains.toggle(*only, &mut free.clone());
            let better = |&best: &usize| gains.volumes[best] > gains.volumes[*only] + GAIN_MIN;
            *only = gains.best().filter(better).unwrap_or(*only);
            gains.toggle(*only, &mut free);
        }
        _ => {
            let (left, right) = chosen.split_at_mut(chosen.len() / 2);
            let mut without_left = free.clone();
            right.iter().for_each(|&index| without_left.claim(index, |_| ()));
            exchange(left, without_left, gains);
            left.iter().for_each(|&index| free.claim(index, |_| ()));
            exchange(right, free, gains);
        }
    }
}

/// The volume that each point would add to those taken.
struct Gains<'a> {
    points: &'a [[f64; 3]],
    volumes: Vec<f64>,
    taken: Vec<bool>,
    boxes: Vec<Cuboid<3>>,
}

impl<'a> Gains<'a> {
    fn new(points: &'a [[f64; 3]]) -> Self {
        let everything = Cuboid { low: [0.0; 3], high: [REFERENCE; 3] };
        let volumes = points.iter().map(|point| dominated(point, &everything)).collect();
        Self { points, volumes, taken: vec![false; points.len()], boxes: Vec::new() }
    }

    fn best(&self) -> Option<usize> {
        let (mut best, mut most) = (None, f64::NEG_INFINITY);
        for (index, &volume) in self.volumes.iter().enumerate() {
            if volume > most && !self.taken[index] {
                (best, most) = (Some(index), volume);
            }
        }
        best
    }

    /// Takes a point or gives it back. `free` is the space without it, from which it is claimed.
    fn toggle(&mut self, index: usize, free: &mut FreeSpace<3>) {
        self.taken[index] ^= true;
        let sign = if self.taken[index] { -1.0 } else { 1.0 };
        self.boxes.clear();
        free.claim(index, |cuboid| self.boxes.push(cuboid));
        let [x, y, z] = [0, 1, 2].map(|k| self.boxes.iter().map(|b| b.high[k]).fold(0.0, f64::max));
        let near = &self.points[..self.points.partition_point(|point| point[0] < x)];
        for (point, volume) in near.iter().zip(&mut self.volumes) {
            if (point[1] - y).max(point[2] - z) < 0.0 {
                *volume += sign * self.boxes.iter().map(|b| dominated(point, b)).sum::<f64>();
            }
        }
    }
}

/// The volume of the part of a box that `point` dominates.
#[inline]
fn dominated(point: &[f64; 3], Cuboid { low, high }: &Cuboid<3>) -> f64 {
    let side = |k: usize| (high[k] - low[k].max(point[k])).max(0.0);
    side(0) * side(1) * side(2)
}
