//! The scale on which a process sees an output.

use serde::{Deserialize, Serialize};

use super::kernel::Sites;
use super::process::{Fitting, Process};

/// A tail is long if the whole range is this many times that of the best three quarters.
pub const SKEW: f64 = 4.0;
/// A share of an objective's range that counts for nothing.
const ROUNDING: f64 = 1e-12;

/// Maps an objective to values of the order of 1. A long tail of bad values is drawn in by a
/// logarithm, or it would take all of a fit's attention.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Warp {
    least: f64,
    unit: f64,
    logarithmic: bool,
    /// The best value is 0 but for rounding. That is nearly always the least that there can be.
    floored: bool,
}

impl Warp {
    /// Fits `process` to `values` on a scale of their own. `None` if the fit is of no use.
    pub fn fit(
        process: &mut Process,
        sites: &Sites,
        values: &[f64],
        fitting: Fitting,
    ) -> Option<Self> {
        let warp = Self::of(values);
        let targets: Vec<f64> = values.iter().map(|&value| warp.apply(value)).collect();
        process.fit(sites, &targets, fitting).then_some(warp)
    }

    fn of(values: &[f64]) -> Self {
        let mut sorted = values.to_vec();
        sorted.sort_by(f64::total_cmp);
        let least = sorted[0];
        let (bulk, whole) =
            (sorted[sorted.len() * 3 / 4] - least, sorted[sorted.len() - 1] - least);
        let logarithmic = bulk > 0.0 && whole > SKEW * bulk;
        let unit = if logarithmic { bulk.max(whole / 1e4) } else { whole };
        Self { least, unit, logarithmic, floored: least.abs() <= ROUNDING * whole }
    }

    fn apply(self, value: f64) -> f64 {
        let scaled = if self.unit > 0.0 { (value - self.least) / self.unit } else { 0.0 };
        if self.logarithmic { libm::log1p(scaled) } else { scaled }
    }

    pub fn undo(self, target: f64) -> f64 {
        let target = if self.floored { target.max(0.0) } else { target };
        self.least + self.unit * if self.logarithmic { libm::expm1(target) } else { target }
    }
}
