//! What is believed of one output.

use pareto::Rows;

use super::scale::{Belief, Curve, Scale};
use crate::algorithms::auto::surrogate::{
    kernel::Sites,
    process::{Fitting, Process},
};

/// The steps that the parameters take in the first fit, and in each later one.
const FIRST_TUNINGS: usize = 12;
const TUNINGS: usize = 3;
/// A fit that fails raises the noise, and is worth trying again.
const TRIES: usize = 3;
const DEVIATION_MIN: f64 = 1e-9;

pub struct Output {
    process: Process,
    pub scale: Scale,
    sites: Sites,
    /// The rows that the parameters were last tuned to.
    tuned_to: usize,
    /// What the last belief left for its slope.
    kernel: Vec<f64>,
}

impl Output {
    pub fn new(caps: &[f64]) -> Self {
        Self {
            process: Process::cautious(caps),
            scale: Scale::new(0.0, 1.0, Curve::Linear),
            sites: Sites::default(),
            tuned_to: 0,
            kernel: Vec::new(),
        }
    }

    /// Fits the `values` that are finite; one for each of the first rows of `genes`. The rows after those
    /// are in flight, and are taken to turn out as expected. A curved scale must be able to show `limits`.
    /// Returns false if the fit is of no use.
    pub fn fit(
        &mut self,
        genes: &Rows,
        values: &[f64],
        caps: &[f64],
        limits: Option<&[f64]>,
    ) -> bool {
        let mut rows = Vec::from_iter((0..values.len()).filter(|&row| values[row].is_finite()));
        let known = Vec::from_iter(rows.iter().map(|&row| values[row]));
        if rows.is_empty() {
            return false;
        }
        self.sites = Sites::new(genes, &rows, caps);
        let all = known.iter().chain(limits.unwrap_or_default()).filter(|value| value.is_finite());
        let (least, most) = all.fold((f64::MAX, f64::MIN), |(least, most), &value| {
            (least.min(value), most.max(value))
        });
        self.scale = Scale::new(least, most, self.scale.curve);
        let tunings = match self.tuned_to {
            0 => FIRST_TUNINGS,
            before if before == rows.len() => 0,
            _ => TUNINGS,
        };
        self.tuned_to = rows.len();
        let mut targets = self.targets(&known);
        for tuning in 0..tunings {
            let is_fitted =
                self.process.fit(&self.sites, &targets, Fitting { tune: true, additive: true });
            if is_fitted && limits.is_some() && tuning % TUNINGS == 0 {
                self.choose_scale(&known, least, most);
                targets = self.targets(&known);
            }
        }
        let fitting = Fitting { tune: false, additive: true };
        let is_fitted = (0..TRIES).any(|_| self.process.fit(&self.sites, &targets, fitting));
        if !is_fitted || genes.len() == values.len() {
            return is_fitted;
        }
        targets.extend((values.len()..genes.len()).map(|row| self.belief(genes.row(row)).mean));
        rows.extend(values.len()..genes.len());
        self.sites = Sites::new(genes, &rows, caps);
        (0..TRIES).any(|_| self.process.fit(&self.sites, &targets, fitting))
    }

    fn targets(&self, values: &[f64]) -> Vec<f64> {
        values.iter().map(|&value| self.scale.apply(value)).collect()
    }

    /// Takes the scale on which the values are likeliest under the present fit's kernel.
    fn choose_scale(&mut self, values: &[f64], least: f64, most: f64) {
        let likelihood = |scale: Scale| {
            let targets = Vec::from_iter(values.iter().map(|&value| scale.apply(value)));
            let mut stretches =
                Vec::from_iter(targets.iter().map(|&target| scale.log_stretch(target)));
            stretches.sort_by(f64::total_cmp);
            // Values at a pole are stretched without bound, and would always favour the nearest one.
            let median = stretches[(stretches.len() - 1) / 2];
            let stretch: f64 = stretches.iter().map(|each| each.min(median)).sum();
            stretch - 0.5 * targets.len() as f64 * libm::log(self.process.variance_of(&targets))
        };
        let scales = Scale::curves(least, most).map(|curve| Scale::new(least, most, curve));
        let rated =
            scales.map(|scale| (likelihood(scale), scale)).filter(|(rating, _)| rating.is_finite());
        self.scale =
            rated.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(self.scale, |(_, scale)| scale);
    }

    pub fn belief(&mut self, genes: &[f64]) -> Belief {
        let mean = self.process.predict(&self.sites, genes, &mut self.kernel);
        Belief { mean, deviation: self.process.deviation(&mut self.kernel).max(DEVIATION_MIN) }
    }

    /// The gradient of a number with these derivatives by the last belief, which was at `genes`.
    pub fn slope(
        &self,
        genes: &[f64],
        belief: Belief,
        [by_mean, by_deviation]: [f64; 2],
    ) -> Vec<f64> {
        self.process.mixed_slope(
            &self.sites,
            genes,
            &self.kernel,
            [by_mean, by_deviation / (2.0 * belief.deviation)],
        )
    }
}
