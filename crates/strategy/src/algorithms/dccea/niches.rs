//! Niche counts under dynamic sharing: equations 2 to 4 of the paper.
//!
//! Shares are rounded to whole numbers. So a count that is kept up as members come and go equals
//! one made afresh, and sums are the same at every vector width.

use pareto::{Bounds, Rows};

/// The share of a member at no distance.
pub const WHOLE: u32 = 1 << 16;

/// The niche count of each point of a set. Its owner reports every change to the set.
#[derive(Clone, Debug, Default)]
pub struct Niches {
    /// What the objectives are scaled by, once there are points.
    bounds: Option<Bounds>,
    radius: f64,
    /// One column for each objective, in units of the radius.
    columns: Vec<Vec<f32>>,
    counts: Vec<u32>,
    /// Scratch: the last point's share with each member.
    shares: Vec<f32>,
}

impl Niches {
    /// For a set of at most `capacity` points.
    pub fn new(objectives: usize, capacity: usize) -> Self {
        // The front's diameter lies between the diagonal of its box and the sum of the sides.
        let sides = objectives as f64;
        let diameter = f64::midpoint(sides.sqrt(), sides);
        let radius = libm::pow(capacity as f64, 1.0 / (1.0 - sides.max(2.0))) * diameter;
        Self { radius, columns: vec![Vec::new(); objectives], ..Self::default() }
    }

    /// Each point's niche count, without its own share.
    pub fn counts(&self) -> &[u32] {
        &self.counts
    }

    pub fn bounds(&self) -> Option<&Bounds> {
        self.bounds.as_ref()
    }

    /// Starts again with other points and another scale.
    pub fn reset(&mut self, points: &Rows, bounds: Option<Bounds>) {
        self.bounds = bounds;
        self.columns.iter_mut().for_each(Vec::clear);
        self.counts.clear();
        points.iter().for_each(|point| self.push(point));
    }

    /// The niche count of a point outside the set.
    pub fn count(&mut self, point: &[f64]) -> u32 {
        self.share(|niches, objective| niches.place(objective, point[objective]));
        self.shares.iter().map(|&share| whole(share)).sum()
    }

    pub fn push(&mut self, point: &[f64]) {
        let own = self.count(point);
        self.counts.iter_mut().zip(&self.shares).for_each(|(count, &share)| *count += whole(share));
        self.counts.push(own);
        for (objective, &value) in point.iter().enumerate() {
            let place = self.place(objective, value);
            self.columns[objective].push(place);
        }
    }

    /// Removes a point, and moves the last one to its position.
    pub fn swap_remove(&mut self, at: usize) {
        self.share(|niches, objective| niches.columns[objective][at]);
        self.counts[at] = WHOLE;
        self.counts.iter_mut().zip(&self.shares).for_each(|(count, &share)| *count -= whole(share));
        self.counts.swap_remove(at);
        for column in &mut self.columns {
            column.swap_remove(at);
        }
    }

    fn place(&self, objective: usize, value: f64) -> f32 {
        /// Far enough to share with nothing in the box, and near enough to square.
        const FAR: f64 = 1e15;
        let scaled = self.bounds.as_ref().map_or(value, |bounds| bounds.scale(objective, value));
        (scaled / self.radius).clamp(-FAR, FAR) as f32
    }

    fn share(&mut self, place: impl Fn(&Self, usize) -> f32) {
        self.shares.clear();
        self.shares.resize(self.counts.len(), 0.0);
        for objective in 0..self.columns.len() {
            let own = place(self, objective);
            for (sum, other) in self.shares.iter_mut().zip(&self.columns[objective]) {
                *sum += (other - own) * (other - own);
            }
        }
        for share in &mut self.shares {
            let nearness = 1.0 - share.sqrt();
            *share = if nearness > 0.0 { nearness * nearness } else { 0.0 };
        }
    }
}

/// A share from 0 to 1, in parts of [`WHOLE`]. Floats from 128 to 256 lie one such part apart.
#[inline]
fn whole(share: f32) -> u32 {
    (share + 128.0).to_bits() - 128f32.to_bits()
}
