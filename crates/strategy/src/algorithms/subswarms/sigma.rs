//! The choice of a particle's global attractor: the archive member that lies in most nearly the
//! same direction from the ideal point.
//!
//! Mostaghim and Teich, "Strategies for Finding Good Local Guides in Multi-objective Particle Swarm
//! Optimization". Their sigma vector has (fi² - fj²) / Σf² for every pair of objectives. The
//! distance between two such vectors is √m times that between the shares fi² / Σf², which take m
//! numbers and not m(m - 1) / 2.

use pareto::{Bounds, Rows};

use crate::operators::kmeans::nearest;

/// The directions of an archive's members, with objectives scaled by the archive's range.
pub struct Sigma {
    bounds: Bounds,
    members: Rows,
    particle: Vec<f64>,
}

impl Sigma {
    /// `None` for an empty archive.
    pub fn of(archive: &Rows) -> Option<Self> {
        let (bounds, mut members) = (Bounds::of(archive)?, archive.clone());
        (0..members.len()).for_each(|row| to_shares(&bounds, members.row_mut(row)));
        Some(Self { bounds, members, particle: vec![0.0; archive.width()] })
    }

    /// The row of the member that attracts a particle at `point`.
    pub fn attractor(&mut self, point: &[f64]) -> usize {
        self.particle.copy_from_slice(point);
        to_shares(&self.bounds, &mut self.particle);
        nearest(&self.members, &self.particle)
    }
}

/// The ideal point itself has no direction, and gets equal shares.
fn to_shares(bounds: &Bounds, point: &mut [f64]) {
    for (objective, value) in point.iter_mut().enumerate() {
        let scaled = bounds.scale(objective, *value).clamp(1e-100, 1e100);
        *value = scaled * scaled;
    }
    let total: f64 = point.iter().sum();
    point.iter_mut().for_each(|value| *value /= total);
}
