//! How alike a process expects two points to be.
//!
//! The joint term is the inverse multiquadric, 1 / √(1 + r²), of a weighted distance. Beside it each
//! gene may have a term of its own, a / (1 + b d²). Those learn what one gene does from every result,
//! however far away in the other genes, and so see ripples that the joint term takes for noise.
//! No term needs an exponential, so all are exact on every platform and run on vector instructions.

use pareto::Rows;
use problem::{Gene, Space};
use serde::{Deserialize, Serialize};

use crate::algorithms::auto::algebra::sum_pairs;

/// The points that a process is fitted to.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Sites {
    /// One row for each gene.
    columns: Rows,
    /// For each gene, the most that a squared difference counts: all categories are equally far.
    caps: Vec<f64>,
}

/// The `caps` of a space's [`Sites`].
pub fn caps(space: &Space) -> Vec<f64> {
    let cap = |gene: &Gene| match *gene {
        Gene::Category(count) => 1.0 / (count as f64 * count as f64),
        _ => 1.0,
    };
    space.genes().iter().map(cap).collect()
}

impl Sites {
    pub fn new(genes: &Rows, rows: &[usize], caps: &[f64]) -> Self {
        let column = |gene| rows.iter().map(|&row| genes.row(row)[gene]).collect::<Vec<_>>();
        let columns = Rows::from_rows(rows.len(), (0..genes.width()).map(column));
        Self { columns, caps: caps.to_vec() }
    }

    pub fn len(&self) -> usize {
        self.columns.width()
    }

    pub fn point(&self, site: usize) -> Vec<f64> {
        self.columns.iter().map(|column| column[site]).collect()
    }

    /// Calls `each` with an entry and one gene's squared difference from that entry's site.
    #[inline(always)]
    fn along(&self, gene: usize, value: f64, entries: &mut [f64], each: impl Fn(&mut f64, f64)) {
        let cap = self.caps[gene];
        for (entry, &site) in entries.iter_mut().zip(self.columns.row(gene)) {
            each(entry, capped(value - site, cap));
        }
    }
}

#[inline(always)]
fn capped(difference: f64, cap: f64) -> f64 {
    let square = difference * difference;
    if square < cap { square } else { cap }
}

/// The parameters, one for each gene. Methods look at as many sites as their buffer is long.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Kernel {
    pub weights: Vec<f64>,
    /// The a and b of the genes' own terms. Both are empty if there are none.
    pub heights: Vec<f64>,
    pub sharpness: Vec<f64>,
}

impl Kernel {
    /// The kernel between a point and itself.
    pub fn peak(&self) -> f64 {
        1.0 + self.heights.iter().sum::<f64>()
    }

    fn own_terms(&self) -> impl Iterator<Item = (usize, (f64, f64))> {
        self.heights.iter().copied().zip(self.sharpness.iter().copied()).enumerate()
    }

    #[inline(always)]
    fn joint(&self, sites: &Sites, point: &[f64], values: &mut [f64]) {
        values.fill(1.0);
        for (gene, &weight) in self.weights.iter().enumerate() {
            sites.along(gene, point[gene], values, |sum, square| *sum += weight * square);
        }
        for value in values {
            *value = 1.0 / value.sqrt();
        }
    }

    /// Writes the kernel between a point and each site.
    #[inline(always)]
    pub fn between(&self, sites: &Sites, point: &[f64], values: &mut [f64]) {
        self.joint(sites, point, values);
        for (gene, (a, b)) in self.own_terms() {
            sites.along(gene, point[gene], values, |sum, square| *sum += a / (1.0 + b * square));
        }
    }

    /// Writes `shares` times the cube of the joint term, which is a factor of all its derivatives.
    #[inline(always)]
    fn pulls(&self, sites: &Sites, point: &[f64], shares: &[f64], pulls: &mut [f64]) {
        self.joint(sites, point, pulls);
        pulls.iter_mut().zip(shares).for_each(|(k, share)| *k *= *k * *k * share);
    }

    /// The gradient by `point` of the sum of `shares` times the kernel. It is 0 along a category.
    #[inline(always)]
    pub fn slope(&self, sites: &Sites, point: &[f64], shares: &[f64]) -> Vec<f64> {
        let mut pulls = vec![0.0; shares.len()];
        self.pulls(sites, point, shares, &mut pulls);
        let mut slope = vec![0.0; point.len()];
        for gene in (0..point.len()).filter(|&gene| sites.caps[gene] == 1.0) {
            let (column, own) = (sites.columns.row(gene), point[gene]);
            slope[gene] = self.weights[gene] * sum_pairs(&pulls, column, |k, x| k * (x - own));
            if let (Some(a), Some(b)) = (self.heights.get(gene), self.sharpness.get(gene)) {
                let pull = |share: f64, x: f64| {
                    let spread = 1.0 + b * (x - own) * (x - own);
                    share * (x - own) / (spread * spread)
                };
                slope[gene] += 2.0 * a * b * sum_pairs(shares, column, pull);
            }
        }
        slope
    }

    /// Adds to `slopes` the derivatives of that sum by the logarithm of each parameter.
    #[inline(always)]
    pub fn add_slopes(&self, sites: &Sites, point: &[f64], shares: &[f64], slopes: &mut Self) {
        let mut terms = vec![0.0; shares.len()];
        self.pulls(sites, point, shares, &mut terms);
        for (gene, &weight) in self.weights.iter().enumerate() {
            let (column, cap) = (&sites.columns.row(gene)[..shares.len()], sites.caps[gene]);
            let own = point[gene];
            slopes.weights[gene] -=
                0.5 * weight * sum_pairs(&terms, column, |pull, x| pull * capped(own - x, cap));
        }
        for (gene, (a, b)) in self.own_terms() {
            sites.along(gene, point[gene], &mut terms, |k, square| *k = 1.0 / (1.0 + b * square));
            slopes.heights[gene] += a * sum_pairs(shares, &terms, |share, k| share * k);
            slopes.sharpness[gene] -=
                a * sum_pairs(shares, &terms, |share, k| share * k * (1.0 - k));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Random, algorithms::auto::algebra::dot};

    #[test]
    fn slopes_agree_with_differences() {
        const STEP: f64 = 1e-6;
        let mut random = Random::for_plan(1);
        let mut draw = |count: usize| (0..count).map(|_| random.unit()).collect::<Vec<_>>();
        let genes = Rows::from_rows(3, (0..20).map(|_| draw(3)));
        let sites = Sites::new(&genes, &Vec::from_iter(0..20), &[1.0; 3]);
        let (point, shares) = (draw(3), draw(20));
        let kernel = Kernel { weights: draw(3), heights: draw(3), sharpness: draw(3) };
        let sum = |kernel: &Kernel, point: &[f64]| {
            let mut values = [0.0; 20];
            kernel.between(&sites, point, &mut values);
            dot(&values, &shares)
        };
        let agrees =
            |slope: f64, moved: f64| ((moved - sum(&kernel, &point)) / STEP - slope).abs() < 1e-3;

        let mut slopes =
            Kernel { weights: vec![0.0; 3], heights: vec![0.0; 3], sharpness: vec![0.0; 3] };
        kernel.add_slopes(&sites, &point, &shares, &mut slopes);
        let parts: [fn(&mut Kernel) -> &mut Vec<f64>; 3] =
            [|k| &mut k.weights, |k| &mut k.heights, |k| &mut k.sharpness];
        for gene in 0..3 {
            let mut moved = point.clone();
            moved[gene] += STEP;
            assert!(agrees(kernel.slope(&sites, &point, &shares)[gene], sum(&kernel, &moved)));
            for part in parts {
                let mut changed = kernel.clone();
                part(&mut changed)[gene] *= 1.0 + STEP;
                assert!(agrees(part(&mut slopes)[gene], sum(&changed, &point)));
            }
        }
    }
}
