//! Volumes by sampling, for more objectives than exact methods can afford.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::box_volume;
use crate::dominance::covers;
use crate::{Rows, Sorter};

const SEED: u64 = 1;
const COMPARISONS_MIN: usize = 1 << 22;
const COMPARISONS_PER_POINT: usize = 1 << 12;
const SAMPLES_PER_CONTRIBUTION: usize = 1 << 12;

/// The volume of the union of the boxes from each point to `reference`.
///
/// Samples come from the boxes themselves, so the relative error stays small however little of
/// their bounding box they fill. The number of random boxes tried before one holds a sample
/// corrects for overlap. See Bringmann and Friedrich, "Approximating the volume of unions and
/// intersections of high-dimensional geometric objects".
pub(super) fn union(points: &[&[f64]], reference: &[f64]) -> f64 {
    let mut sorter = Sorter::default();
    sorter.sort_best(&Rows::from_rows(reference.len(), points), &vec![0.0; points.len()], 1);
    let front = points.iter().zip(sorter.ranks()).filter(|(_, rank)| **rank == 0);
    let points: Vec<&[f64]> = front.map(|(point, _)| *point).collect();
    let mut total = 0.0;
    let mut running_totals = Vec::with_capacity(points.len());
    for point in &points {
        total += box_volume(point, reference);
        running_totals.push(total);
    }
    let mut random = Xoshiro256PlusPlus::seed_from_u64(SEED);
    let mut sample = vec![0.0; reference.len()];
    let (mut samples, mut comparisons) = (0_u64, 0);
    while comparisons < COMPARISONS_MIN.max(COMPARISONS_PER_POINT * points.len()) {
        let share = total * random.random::<f64>();
        let source = running_totals.partition_point(|&sum| sum < share).min(points.len() - 1);
        draw(&mut random, points[source], reference, &mut sample);
        samples += 1;
        loop {
            comparisons += 1;
            let tried = random.random_range(0..points.len() as u64) as usize;
            if tried == source || covers(points[tried], &sample) {
                break;
            }
        }
    }
    total * (comparisons as f64 / (samples as f64 * points.len() as f64))
}

/// The volume of the box from `low` to `high` that none of `others` dominates.
pub(super) fn uncovered(low: &[f64], high: &[f64], others: &Rows) -> f64 {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(SEED);
    let mut sample = vec![0.0; low.len()];
    let is_free = |_: &usize| {
        draw(&mut random, low, high, &mut sample);
        !others.iter().any(|other| covers(other, &sample))
    };
    let free = (0..SAMPLES_PER_CONTRIBUTION).filter(is_free).count();
    box_volume(low, high) * (free as f64 / SAMPLES_PER_CONTRIBUTION as f64)
}

fn draw(random: &mut Xoshiro256PlusPlus, low: &[f64], high: &[f64], sample: &mut [f64]) {
    for ((value, low), high) in sample.iter_mut().zip(low).zip(high) {
        *value = low + (high - low) * random.random::<f64>();
    }
}
