//! A Gaussian process for one output, which learns how much each gene matters.

use pareto::vectors::widely;
use serde::{Deserialize, Serialize};

use super::kernel::{Kernel, Sites};
use crate::algorithms::auto::algebra::{Cholesky, add_scaled, dot};

/// Where the logarithms of one kind of parameter may lie, and how strongly the genes' are drawn to
/// their mean. With a weaker pull, a few results suffice to rule out genes that matter.
struct Prior {
    range: [f64; 2],
    pull: f64,
}

const WEIGHT: Prior = Prior { range: [-10.0, 12.0], pull: 2.0 };
const HEIGHT: Prior = Prior { range: [-18.0, 3.0], pull: 1.0 };
const SHARPNESS: Prior = Prior { range: [-2.0, 10.0], pull: 1.0 };
/// The ranges of the logarithm of the noise, and of a step in any logarithm.
const NOISE_RANGE: [f64; 2] = [-20.0, 0.0];
const SCATTER_RANGE: [f64; 2] = [-12.0, 8.0];
const STEP_RANGE: [f64; 2] = [0.1, 1.0];

/// Where a cautious process draws each kind of parameter. A weight is drawn to where it starts.
const HEIGHT_ANCHOR: Anchor = Anchor { log: -3.5, pull: 0.3 };
const SHARPNESS_ANCHOR: Anchor = Anchor { log: 0.5, pull: 0.5 };
const NOISE_ANCHOR: Anchor = Anchor { log: -16.0, pull: 0.05 };
const WEIGHT_ANCHOR_PULL: f64 = 0.1;

/// A normal prior on the logarithm of a parameter: its mean, and one over its variance.
#[derive(Clone, Copy, Debug)]
struct Anchor {
    log: f64,
    pull: f64,
}

impl Anchor {
    fn slope(self, climber: &Climber) -> f64 {
        self.pull * (self.log - climber.log)
    }
}

/// What a fit is to do.
#[derive(Clone, Copy, Debug)]
pub struct Fitting {
    /// Whether the parameters then take one step, for the next fit.
    pub tune: bool,
    /// Whether each gene has a term of its own in the kernel.
    pub additive: bool,
}

/// Where targets are the means of noisy results: what those show of the noise.
pub struct Scatter {
    /// For each site, how many usual results its mean is worth.
    pub weights: Vec<f64>,
    /// The squared differences of all results from their means, and the degrees of freedom in them.
    pub squares: f64,
    pub freedom: f64,
}

/// The logarithm of a parameter. It climbs the likelihood by the sign of the slope alone, in steps
/// that lengthen while the sign holds.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Climber {
    log: f64,
    step: f64,
}

impl Climber {
    fn climb(&mut self, slope: f64, [least, most]: [f64; 2]) {
        let growth = if (slope > 0.0) == (self.step > 0.0) { 1.3 } else { 0.5 };
        let length = (self.step.abs() * growth).clamp(STEP_RANGE[0], STEP_RANGE[1]);
        self.step = if slope > 0.0 { length } else { -length };
        self.log = (self.log + self.step).clamp(least, most);
    }
}

impl Prior {
    fn climb(&self, climbers: &mut [Climber], slopes: &[f64]) {
        let centre = climbers.iter().map(|c| c.log).sum::<f64>() / climbers.len() as f64;
        for (climber, slope) in climbers.iter_mut().zip(slopes) {
            climber.climb(slope - self.pull * (climber.log - centre), self.range);
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Process {
    weights: Vec<Climber>,
    heights: Vec<Climber>,
    sharpness: Vec<Climber>,
    noise: Climber,
    /// The fit: its parameters, a constant, and each site's share.
    kernel: Kernel,
    mean: f64,
    shares: Vec<f64>,
    factor: Cholesky,
    variance: f64,
    /// What is expected at each site from all the others. Only a tuning works these out.
    #[serde(skip)]
    guesses: Vec<f64>,
    /// Those of the weights. Only a cautious process has any.
    #[serde(skip)]
    anchors: Vec<Anchor>,
}

impl Process {
    /// The genes' own terms start low, and about a seventh of a range wide.
    pub fn new(caps: &[f64]) -> Self {
        let from = |log: f64| Climber { log, step: 0.5 };
        let genes = caps.len() as f64;
        Self {
            weights: caps.iter().map(|cap| from(-libm::log(cap * genes))).collect(),
            heights: vec![from(-3.0 - libm::log(genes)); caps.len()],
            sharpness: vec![from(4.0); caps.len()],
            noise: Climber { log: -8.0, step: -0.5 },
            kernel: Kernel::default(),
            mean: 0.0,
            shares: Vec::new(),
            factor: Cholesky::default(),
            variance: 0.0,
            guesses: Vec::new(),
            anchors: Vec::new(),
        }
    }

    /// Fits `targets`, which are of the order of 1. Returns false if the fit is of no use.
    pub fn fit(&mut self, sites: &Sites, targets: &[f64], fitting: Fitting) -> bool {
        self.fit_means(sites, targets, None, fitting)
    }

    /// One for very few results, which cannot by themselves tell how much a gene matters.
    pub fn cautious(caps: &[f64]) -> Self {
        let mut process = Self::new(caps);
        process.anchors = process
            .weights
            .iter()
            .map(|weight| Anchor { log: weight.log, pull: WEIGHT_ANCHOR_PULL })
            .collect();
        process
    }

    /// One that starts from the belief that results vary.
    pub fn noisy(caps: &[f64]) -> Self {
        Self { noise: Climber { log: -2.0, step: -0.5 }, ..Self::new(caps) }
    }

    /// As [`Self::fit`], with a `scatter` if the targets have one.
    pub fn fit_means(
        &mut self,
        sites: &Sites,
        targets: &[f64],
        scatter: Option<&Scatter>,
        fitting: Fitting,
    ) -> bool {
        let values = |climbers: &[Climber]| climbers.iter().map(|c| libm::exp(c.log)).collect();
        let own = if fitting.additive { self.heights.len() } else { 0 };
        self.kernel = Kernel {
            weights: values(&self.weights),
            heights: values(&self.heights[..own]),
            sharpness: values(&self.sharpness[..own]),
        };
        widely(
            #[inline(always)]
            || self.fit_inline(sites, targets, scatter, fitting.tune),
        )
    }

    #[inline(always)]
    fn fit_inline(
        &mut self,
        sites: &Sites,
        targets: &[f64],
        scatter: Option<&Scatter>,
        tune: bool,
    ) -> bool {
        self.guesses.clear();
        let size = sites.len();
        let (peak, noise) = (self.kernel.peak(), libm::exp(self.noise.log));
        let mut matrix = vec![0.0; size * size];
        for (site, row) in matrix.chunks_exact_mut(size).enumerate() {
            self.kernel.between(sites, &sites.point(site), &mut row[..site]);
            row[site] = peak + scatter.map_or(noise, |scatter| noise / scatter.weights[site]);
        }
        let Some(factor) = Cholesky::of(matrix, size) else {
            self.noise.log = (self.noise.log + 3.0).min(NOISE_RANGE[1]);
            return false;
        };
        let mut ones = vec![1.0; size];
        factor.solve(&mut ones);
        self.mean = dot(&ones, targets) / ones.iter().sum::<f64>();
        self.shares = targets.iter().map(|target| target - self.mean).collect();
        factor.solve(&mut self.shares);
        let (squares, freedom) =
            scatter.map_or((0.0, 0.0), |all| (all.squares / noise, all.freedom));
        let variance = (dot(&self.shares, targets) + squares) / (size as f64 + freedom);
        if tune && variance > 1e-12 {
            let inverse = factor.inverse();
            let misses =
                self.shares.iter().zip(inverse.iter().step_by(size + 1)).map(|(a, b)| a / b);
            self.guesses.extend(targets.iter().zip(misses).map(|(target, miss)| target - miss));
            self.tune(sites, inverse, variance, scatter);
        }
        (self.factor, self.variance) = (factor, variance);
        variance.is_finite()
    }

    /// One step up the marginal likelihood, within the priors.
    #[inline(always)]
    fn tune(
        &mut self,
        sites: &Sites,
        mut inverse: Vec<f64>,
        variance: f64,
        scatter: Option<&Scatter>,
    ) {
        let zeros = |like: &[f64]| vec![0.0; like.len()];
        let Kernel { weights, heights, sharpness } = &self.kernel;
        let mut slopes = Kernel {
            weights: zeros(weights),
            heights: zeros(heights),
            sharpness: zeros(sharpness),
        };
        let (mut by_diagonal, mut by_noise) = (0.0, 0.0);
        for (site, row) in inverse.chunks_exact_mut(sites.len()).enumerate() {
            // The row becomes the slope of the likelihood by each entry of the kernel's matrix.
            let share = self.shares[site] / variance;
            for (entry, other) in row[..=site].iter_mut().zip(&self.shares) {
                *entry = share * other - *entry;
            }
            by_diagonal += 0.5 * row[site];
            by_noise += scatter.map_or(0.0, |scatter| row[site] / scatter.weights[site]);
            self.kernel.add_slopes(sites, &sites.point(site), &row[..site], &mut slopes);
        }
        for (slope, height) in slopes.heights.iter_mut().zip(heights) {
            *slope += height * by_diagonal;
        }
        if !self.anchors.is_empty() {
            let anchored = |slopes: &mut [f64], climbers: &[Climber], anchor: Anchor| {
                slopes
                    .iter_mut()
                    .zip(climbers)
                    .for_each(|(slope, each)| *slope += anchor.slope(each));
            };
            anchored(&mut slopes.heights, &self.heights, HEIGHT_ANCHOR);
            anchored(&mut slopes.sharpness, &self.sharpness, SHARPNESS_ANCHOR);
            for (gene, anchor) in self.anchors.iter().enumerate() {
                slopes.weights[gene] += anchor.slope(&self.weights[gene]);
            }
            by_diagonal += NOISE_ANCHOR.slope(&self.noise) / libm::exp(self.noise.log);
        }
        WEIGHT.climb(&mut self.weights, &slopes.weights);
        HEIGHT.climb(&mut self.heights, &slopes.heights);
        SHARPNESS.climb(&mut self.sharpness, &slopes.sharpness);
        let noise = libm::exp(self.noise.log);
        match scatter {
            None => self.noise.climb(by_diagonal, NOISE_RANGE),
            Some(Scatter { squares, freedom, .. }) => self
                .noise
                .climb(noise * by_noise + squares / (variance * noise) - freedom, SCATTER_RANGE),
        }
    }

    /// What each gene's squared difference counts in the fit.
    pub fn weights(&self) -> &[f64] {
        &self.kernel.weights
    }

    /// Right after a fit that was tuned: the value expected at each site from all the others.
    pub fn guesses(&self) -> Option<&[f64]> {
        Some(&self.guesses[..]).filter(|guesses| !guesses.is_empty())
    }

    /// The value expected at `point`, plus `doubt` standard deviations.
    pub fn doubted(&self, sites: &Sites, point: &[f64], doubt: f64, kernel: &mut Vec<f64>) -> f64 {
        let mean = self.predict(sites, point, kernel);
        if doubt == 0.0 { mean } else { mean + doubt * self.deviation(kernel) }
    }

    /// The value expected at `point`. Leaves in `kernel` what [`Self::deviation`] needs.
    pub fn predict(&self, sites: &Sites, point: &[f64], kernel: &mut Vec<f64>) -> f64 {
        kernel.resize(sites.len(), 0.0);
        widely(
            #[inline(always)]
            || {
                self.kernel.between(sites, point, kernel);
                self.mean + dot(kernel, &self.shares)
            },
        )
    }

    /// The standard deviation at the point for which [`Self::predict`] left `kernel`.
    pub fn deviation(&self, kernel: &mut [f64]) -> f64 {
        widely(
            #[inline(always)]
            || self.factor.forward(kernel),
        );
        let variance = self.variance * (self.kernel.peak() - dot(kernel, kernel));
        if variance > 0.0 { variance.sqrt() } else { 0.0 }
    }

    /// The variance that other `targets` at the same sites would have under this fit's kernel.
    pub fn variance_of(&self, targets: &[f64]) -> f64 {
        let (mut ones, mut own) = (vec![1.0; targets.len()], targets.to_vec());
        [&mut ones, &mut own].into_iter().for_each(|each| self.factor.forward(each));
        let mean = dot(&ones, &own) / dot(&ones, &ones);
        add_scaled(&mut own, -mean, &ones);
        dot(&own, &own) / targets.len() as f64
    }

    /// The gradient at `point` of a number with these derivatives by the mean and by the variance there.
    /// `kernel` is what [`Self::deviation`] left.
    pub fn mixed_slope(
        &self,
        sites: &Sites,
        point: &[f64],
        kernel: &[f64],
        [by_mean, by_variance]: [f64; 2],
    ) -> Vec<f64> {
        widely(
            #[inline(always)]
            || {
                let mut shares = Vec::from_iter(
                    kernel.iter().map(|each| -2.0 * self.variance * by_variance * each),
                );
                self.factor.backward(&mut shares);
                add_scaled(&mut shares, by_mean, &self.shares);
                self.kernel.slope(sites, point, &shares)
            },
        )
    }

    /// The gradient of the expected value at `point`. It is 0 along a category.
    pub fn slope(&self, sites: &Sites, point: &[f64]) -> Vec<f64> {
        widely(
            #[inline(always)]
            || self.kernel.slope(sites, point, &self.shares),
        )
    }
}
