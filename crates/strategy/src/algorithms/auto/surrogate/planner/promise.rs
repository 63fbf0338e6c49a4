//! The logarithm of a candidate's expected gain times its chance of being feasible.

use super::{
    ascent::Landscape,
    gain::OpenSpace,
    output::Output,
    scale::{Belief, Level, Sloped, log_chance},
};
use crate::algorithms::auto::algebra::add_scaled;

/// A gain that has underflowed.
const GAIN_MIN: f64 = 1e-290;
/// A limit whose chance has a logarithm above this has no say in the slope.
const CERTAIN: f64 = -1e-6;

/// An output that must lie between two targets.
pub type Limit<'a> = (&'a mut Output, [f64; 2]);

pub struct Promise<'a> {
    objectives: &'a mut [Output],
    limits: Vec<Limit<'a>>,
    /// Absent while nothing is feasible. Then only the chance counts.
    open: Option<OpenSpace>,
    levels: Vec<Vec<Level>>,
    /// Of the last candidate.
    beliefs: Vec<Belief>,
    shortfalls: Vec<Vec<Sloped>>,
    chances: Vec<(Belief, Sloped)>,
    gain: f64,
}

impl<'a> Promise<'a> {
    pub fn new(
        objectives: &'a mut [Output],
        limits: Vec<Limit<'a>>,
        open: Option<OpenSpace>,
    ) -> Self {
        let on_scale = |(levels, output): (&Vec<f64>, &Output)| {
            levels.iter().map(|&level| output.scale.level(level)).collect()
        };
        let levels = open
            .iter()
            .flat_map(|open| open.levels.iter().zip(&*objectives).map(on_scale))
            .collect();
        let shortfalls = vec![Vec::new(); objectives.len()];
        Self {
            objectives,
            limits,
            open,
            levels,
            beliefs: Vec::new(),
            shortfalls,
            chances: Vec::new(),
            gain: 1.0,
        }
    }
}

impl Landscape for Promise<'_> {
    fn height(&mut self, genes: &[f64]) -> f64 {
        self.beliefs.clear();
        if let Some(open) = &self.open {
            for (k, output) in self.objectives.iter_mut().enumerate() {
                self.beliefs.push(output.belief(genes));
                output.scale.shortfalls(self.beliefs[k], &self.levels[k], &mut self.shortfalls[k]);
            }
            self.gain = open.gain(&self.shortfalls).max(GAIN_MIN);
        }
        self.chances.clear();
        for (output, band) in &mut self.limits {
            let belief = output.belief(genes);
            self.chances.push((belief, log_chance(belief, *band)));
        }
        let height =
            libm::log(self.gain) + self.chances.iter().map(|(_, chance)| chance.value).sum::<f64>();
        if height.is_finite() { height } else { f64::MIN }
    }

    fn slope(&mut self, genes: &[f64]) -> Vec<f64> {
        let mut slope = vec![0.0; genes.len()];
        if let Some(open) = &self.open {
            for (k, output) in self.objectives.iter().enumerate() {
                let by = open.slopes(&self.shortfalls, k).map(|each| each / self.gain);
                add_scaled(&mut slope, 1.0, &output.slope(genes, self.beliefs[k], by));
            }
        }
        for ((output, _), (belief, chance)) in self.limits.iter().zip(&self.chances) {
            if chance.value < CERTAIN {
                add_scaled(
                    &mut slope,
                    1.0,
                    &output.slope(genes, *belief, [chance.by_mean, chance.by_deviation]),
                );
            }
        }
        slope
    }
}
