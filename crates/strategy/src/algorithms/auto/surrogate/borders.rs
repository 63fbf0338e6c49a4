//! Where the constraints and the failures begin, as processes of their own.
//!
//! A constraint's value is smooth across its bound, and tells how far inside a feasible point is.
//! The total violation has neither property.

use pareto::Rows;
use problem::{Schema, Scores};
use serde::{Deserialize, Serialize};

use super::kernel::Sites;
use super::process::{Fitting, Process};
use super::warp::SKEW;
use crate::Members;
use crate::algorithms::auto::algebra::{add_scaled, dot};

/// Further constraints share these, each of which then follows the worst of its own.
const BORDERS_MAX: usize = 12;
/// A border is left out of a fit if all results keep this share of their own spread from it.
const FAR: f64 = 0.25;
/// Beyond this height the doubt, which is slow to work out, changes nothing.
const CLEAR: f64 = 0.5;
/// A step aims a little past the border, which is curved.
const OVERSHOOT: f64 = 1.05;
/// How far a candidate keeps from where successes, at -0.5, give way to failures, at 0.5.
const FAILURE_CAUTION: f64 = 0.05;
/// Readings this many times as large as most come from a pole. Then only their sign is of use, and
/// each is cut off at so many medians.
const POLE: f64 = 1e3;
const POLE_CUT: f64 = 20.0;

/// One constraint's place among the outputs, and its bounds.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Limit {
    output: usize,
    min: f64,
    max: f64,
}

impl Limit {
    /// How far outside a value is, or minus how far inside, in the units of a violation.
    fn margin(self, outputs: &[f64]) -> f64 {
        let value = outputs[self.output];
        let past = |bound: f64, by: f64| if bound.is_finite() { by / scale(bound) } else { by };
        past(self.min, self.min - value).max(past(self.max, value - self.max))
    }
}

fn scale(bound: f64) -> f64 {
    bound.abs().max(1.0)
}

/// Maps `readings`, not all 0, to the order of 1, and keeps their signs. A long tail is drawn in.
fn heights(readings: &[f64]) -> impl Fn(f64) -> f64 + use<> {
    let mut sizes: Vec<f64> = readings.iter().map(|r| r.abs()).filter(|&size| size > 0.0).collect();
    sizes.sort_by(f64::total_cmp);
    let [median, bulk, whole] = [2, 3, 4].map(|quarters| sizes[(sizes.len() - 1) * quarters / 4]);
    move |reading| match whole / bulk {
        ratio if ratio > POLE => libm::asinh((reading / median).clamp(-POLE_CUT, POLE_CUT)),
        ratio if ratio > SKEW => libm::asinh(reading / bulk),
        _ => reading / whole,
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Border {
    limits: Vec<Limit>,
    process: Process,
    /// The heights between which the fit expects feasibility. `None` if it is left out.
    allowed: Option<[f64; 2]>,
}

impl Border {
    /// A band's margin has a kink in its middle, so a band is read as a signed distance from there.
    fn band(&self) -> Option<Limit> {
        let [limit] = self.limits[..] else { return None };
        (limit.max - limit.min).is_finite().then_some(limit)
    }

    fn read(&self, outputs: &[f64]) -> f64 {
        let reading = match self.band() {
            Some(Limit { output, min, max }) => (outputs[output] - min.midpoint(max)) / scale(max),
            None => self.limits.iter().map(|limit| limit.margin(outputs)).fold(f64::MIN, f64::max),
        };
        reading.clamp(-1e100, 1e100)
    }

    fn fit(&mut self, sites: &Sites, readings: &[f64], tolerance: f64, fitting: Fitting) -> bool {
        let [low, high] = match self.band() {
            Some(Limit { min, max, .. }) => {
                [-1.0, 1.0].map(|side| side * ((max - min) / 2.0 / scale(max) + tolerance))
            }
            None => [f64::NEG_INFINITY, tolerance],
        };
        let least = readings.iter().copied().fold(f64::INFINITY, f64::min);
        let most = readings.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let reach = FAR * (most - least);
        self.allowed = None;
        if reach == 0.0 || (low < least - reach && most + reach < high) {
            return true;
        }
        let height = heights(readings);
        let targets: Vec<f64> = readings.iter().map(|&reading| height(reading)).collect();
        let fitted = self.process.fit(sites, &targets, fitting);
        self.allowed =
            fitted.then(|| [low, high].map(|end| if end.is_finite() { height(end) } else { end }));
        fitted
    }

    /// The change of height that would bring `genes` within bounds by `doubt` standard deviations.
    fn shortfall(&self, sites: &Sites, genes: &[f64], doubt: f64, kernel: &mut Vec<f64>) -> f64 {
        let Some([low, high]) = self.allowed else { return 0.0 };
        let height = self.process.predict(sites, genes, kernel);
        let near = doubt != 0.0 && (height - high).max(low - height).abs() < CLEAR;
        let caution = if near { doubt * self.process.deviation(kernel) } else { 0.0 };
        let caution = caution.min((high - low) / 3.0);
        height.max(low + caution).min(high - caution) - height
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Borders {
    borders: Vec<Border>,
    /// It is positive where evaluations fail, and is fitted to all results if any did.
    failure: Process,
    failure_sites: Option<Sites>,
    #[serde(skip)]
    kernel: Vec<f64>,
}

impl Borders {
    pub fn count(schema: &Schema) -> usize {
        schema.constraints.len().min(BORDERS_MAX)
    }

    /// Each process starts as `blank`.
    pub fn new(schema: &Schema, blank: &Process) -> Self {
        let border = |first: usize| {
            let own = schema.constraints.iter().zip(schema.objectives.len()..);
            let own = own.skip(first).step_by(BORDERS_MAX);
            let limits = own.map(|(c, output)| Limit { output, min: c.min, max: c.max }).collect();
            Border { limits, process: blank.clone(), allowed: None }
        };
        let borders = (0..Self::count(schema)).map(border).collect();
        Self { borders, failure: blank.clone(), failure_sites: None, kernel: Vec::new() }
    }

    /// What is remembered of one result's constraints.
    pub fn read(&self, outputs: &[f64]) -> Vec<f64> {
        self.borders.iter().map(|border| border.read(outputs)).collect()
    }

    /// Fits the `readings` at `sites`. A violation up to `tolerance` counts as none.
    pub fn fit(
        &mut self,
        sites: &Sites,
        readings: &Rows,
        tolerance: f64,
        fitting: Fitting,
    ) -> bool {
        self.borders.iter_mut().enumerate().fold(true, |fitted, (column, border)| {
            let own: Vec<f64> = readings.iter().map(|row| row[column]).collect();
            fitted & border.fit(sites, &own, tolerance, fitting)
        })
    }

    pub fn fit_failures(
        &mut self,
        history: &Members,
        rows: &[usize],
        caps: &[f64],
        fitting: Fitting,
    ) -> bool {
        let failed = |&row: &usize| history.scores.violations[row] == Scores::FAILED;
        self.failure_sites =
            rows.iter().any(failed).then(|| Sites::new(&history.genes, rows, caps));
        let targets: Vec<f64> = rows.iter().map(|row| f64::from(failed(row)) - 0.5).collect();
        self.failure_sites.as_ref().is_none_or(|sites| self.failure.fit(sites, &targets, fitting))
    }

    /// How far `genes` are expected to be from passing: 0 if they are expected to pass.
    pub fn excess(&mut self, sites: &Sites, genes: &[f64], doubt: f64) -> f64 {
        let kernel = &mut self.kernel;
        let failure =
            self.failure_sites.as_ref().map(|all| self.failure.predict(all, genes, kernel));
        let shortfalls =
            self.borders.iter().map(|b| b.shortfall(sites, genes, doubt, kernel).abs());
        shortfalls.sum::<f64>() + failure.map_or(0.0, |height| (height + FAILURE_CAUTION).max(0.0))
    }

    /// One Newton step to the borders that `genes` are expected to cross. Each border's step keeps
    /// along those before it, and no gene that is on a bound is pushed past it.
    pub fn mend(&mut self, sites: &Sites, genes: &mut [f64], doubt: f64) {
        let mut step = vec![0.0; genes.len()];
        let mut normals: Vec<Vec<f64>> = Vec::new();
        for border in &self.borders {
            let shortfall = border.shortfall(sites, genes, doubt, &mut self.kernel);
            if shortfall == 0.0 {
                continue;
            }
            let mut slope = border.process.slope(sites, genes);
            for (slope, &gene) in slope.iter_mut().zip(&*genes) {
                let push = *slope * shortfall;
                if (gene == 0.0 && push < 0.0) || (gene == 1.0 && push > 0.0) {
                    *slope = 0.0;
                }
            }
            let (whole, left) = (dot(&slope, &slope), OVERSHOOT * shortfall - dot(&slope, &step));
            for normal in &normals {
                let along = dot(&slope, normal) / dot(normal, normal);
                add_scaled(&mut slope, -along, normal);
            }
            let square = dot(&slope, &slope);
            if square > 1e-2 * whole && (left / square).is_finite() {
                add_scaled(&mut step, left / square, &slope);
                normals.push(slope);
            }
        }
        add_scaled(genes, 1.0, &step);
    }
}
