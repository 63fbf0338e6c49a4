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
    /// The share of the objectives' deviations that counts.
    hope: f64,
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
        hope: f64,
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
            hope,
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
                let belief = output.belief(genes);
                self.beliefs.push(belief);
                let hoped = Belief { deviation: self.hope * belief.deviation, ..belief };
                output.scale.shortfalls(hoped, &self.levels[k], &mut self.shortfalls[k]);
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
                let [by_mean, by_hoped] = open.slopes(&self.shortfalls, k);
                let by = [by_mean, self.hope * by_hoped].map(|each| each / self.gain);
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

#[cfg(test)]
mod tests {
    use pareto::Rows;

    use super::*;
    use crate::Random;

    #[test]
    fn slopes_agree_with_differences_and_less_hope_promises_less() {
        let (mut random, caps) = (Random::for_plan(1), [1.0; 2]);
        let genes = Rows::from_rows(2, (0..6).map(|_| [random.unit(), random.unit()]));
        let values = Vec::from_iter(genes.iter().map(|x| libm::sin(5.0 * x[0]) + x[1] * x[1]));
        let mut objectives = [Output::new(&caps)];
        assert!(objectives[0].fit(&genes, &values, &caps, None));
        let (front, point) = (Rows::from_rows(1, [[0.0]]), [0.7, 0.4]);
        let heights = [0.3, 1.0].map(|hope| {
            let open = OpenSpace::new(&front, &[f64::NEG_INFINITY], &[2.0]);
            let mut promise = Promise::new(&mut objectives, Vec::new(), Some(open), hope);
            let height = promise.height(&point);
            for (gene, slope) in promise.slope(&point).into_iter().enumerate() {
                let mut moved = point;
                moved[gene] += 1e-6;
                let difference = (promise.height(&moved) - height) / 1e-6;
                assert!((difference / slope - 1.0).abs() < 1e-3, "{difference} against {slope}");
            }
            height
        });
        assert!(heights[0] < heights[1], "{heights:?}");
    }
}
