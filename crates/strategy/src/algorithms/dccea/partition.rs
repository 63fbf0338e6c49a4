//! Which variables each group has: the workload balancing of the paper's section 2.4.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use serde::{Deserialize, Serialize};

/// The variables in runs of one or more, as the borders from 0 to their number.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Partition(Vec<usize>);

impl Partition {
    /// One group for each speed, such that the last to finish a generation does so soonest. There
    /// are from 1 to `variables` speeds.
    pub fn in_proportion(variables: usize, speeds: &[f64]) -> Self {
        let mut sizes = vec![1; speeds.len()];
        // The bits of positive numbers sort as the numbers do.
        let bid = |group: usize, size| Reverse((time(size + 1, speeds[group]).to_bits(), group));
        let mut bids: BinaryHeap<_> = (0..speeds.len()).map(|group| bid(group, 1)).collect();
        for _ in speeds.len()..variables {
            if let Some(mut soonest) = bids.peek_mut() {
                let Reverse((_, group)) = *soonest;
                sizes[group] += 1;
                *soonest = bid(group, sizes[group]);
            }
        }
        let mut borders = vec![0];
        sizes.iter().enumerate().for_each(|(group, size)| borders.push(borders[group] + size));
        Self(borders)
    }

    pub fn group(&self, number: usize) -> Option<Range<usize>> {
        Some(*self.0.get(number)?..*self.0.get(number + 1)?)
    }

    pub fn groups(&self) -> impl ExactSizeIterator<Item = Range<usize>> {
        self.0.iter().zip(self.0.iter().skip(1)).map(|(&start, &end)| start..end)
    }

    /// How long the slowest group takes over a generation.
    pub fn duration(&self, speeds: &[f64]) -> f64 {
        let times = self.groups().zip(speeds).map(|(group, &speed)| time(group.len(), speed));
        times.fold(0.0, f64::max)
    }
}

/// A speed that is not a positive number counts as very slow.
fn time(variables: usize, speed: f64) -> f64 {
    variables as f64 / if speed > 0.0 { speed.clamp(1e-100, 1e100) } else { 1e-100 }
}
