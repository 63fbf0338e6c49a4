//! Self-adaptive mutation, after Schwefel, "Numerical Optimization of Computer Models".
//!
//! A candidate carries a step size for each gene. The sizes mutate first and the genes by them, so
//! sizes that make good children are passed on.

use serde::{Deserialize, Serialize};

use super::{
    Variation,
    lanes::{Shape, exp, flip, ln, open_unit},
    stock::Stock,
};
use crate::Random;

/// The random draws of one deme's self-adaptive mutation.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SelfAdaptive {
    /// Scales all of a candidate's step sizes alike.
    shared: Stock<LogNormal>,
    own: Stock<LogNormal>,
    moves: Stock<Normal>,
}

impl SelfAdaptive {
    /// Keeps a step size from vanishing, as a share of its variable's range.
    pub const STEP_MIN: f64 = 1e-7;

    /// With the usual learning rates for so many genes.
    pub fn new(genes: usize, random: &mut Random) -> Self {
        let genes = genes.max(1) as f32;
        Self {
            shared: Stock::new(LogNormal { deviation: 1.0 / (2.0 * genes).sqrt() }, random),
            own: Stock::new(LogNormal { deviation: 1.0 / (2.0 * genes.sqrt()).sqrt() }, random),
            moves: Stock::new(Normal, random),
        }
    }

    /// Mutates every step size and every real gene. A short step would never change an integer or
    /// a choice, so those mutate as `variation` has it.
    pub fn mutate(&mut self, variation: &mut Variation, genes: &mut [f64], steps: &mut [f64]) {
        let shared = self.shared.next();
        for (step, own) in steps.iter_mut().zip(self.own.take(genes.len())) {
            *step = (*step * f64::from(shared * own)).clamp(Self::STEP_MIN, 1.0);
        }
        for index in 0..variation.levels.len() {
            let at = variation.levels[index].0;
            steps[at] = 0.0;
            if variation.gaps.next() < 1.0 {
                variation.mutate_gene(genes, at);
            }
        }
        let moves = self.moves.take(genes.len());
        for ((gene, step), &by) in genes.iter_mut().zip(steps).zip(moves) {
            *gene = (*gene + *step * f64::from(by)).clamp(0.0, 1.0);
        }
    }
}

/// Standard normal, to within 0.0005: formula 26.2.23 of Abramowitz and Stegun, "Handbook of
/// Mathematical Functions".
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Normal;

impl Shape for Normal {
    #[inline(always)]
    fn draw(self, bits: u32) -> f32 {
        let t = (-2.0 * ln(0.5 * open_unit(bits))).sqrt();
        let above = 2.515_517 + t * (0.802_853 + t * 0.010_328);
        let below = 1.0 + t * (1.432_788 + t * (0.189_269 + t * 0.001_308));
        flip(t - above / below, bits)
    }
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct LogNormal {
    deviation: f32,
}

impl Shape for LogNormal {
    #[inline(always)]
    fn draw(self, bits: u32) -> f32 {
        exp(self.deviation * Normal.draw(bits))
    }
}

#[cfg(test)]
mod tests {
    use problem::builtin;

    use super::*;
    use crate::Operators;

    #[test]
    fn normal_draws_are_the_normal_quantiles() {
        for bits in (0..=u32::MAX).step_by(1_000_003) {
            let z = f64::from(Normal.draw(bits)).abs();
            let beyond = |z: f64| libm::erfc(z / std::f64::consts::SQRT_2);
            assert!((beyond(z + 5e-4)..beyond(z - 5e-4)).contains(&open_unit(bits).into()));
        }
    }

    #[test]
    fn sizes_spread_by_the_learning_rates_and_genes_by_their_sizes() {
        let problem = builtin::build("zdt1", Some(16), None).unwrap();
        let (space, mut random) = (&problem.schema().space, Random::for_plan(1));
        let mut variation = Variation::new(space, Operators::usual(space), 10, &mut random);
        let mut adaptive = SelfAdaptive::new(16, &mut random);
        let mut moments = [0.0; 3];
        for _ in 0..50_000 {
            let (mut genes, mut steps) = ([0.5; 16], [0.001; 16]);
            adaptive.mutate(&mut variation, &mut genes, &mut steps);
            let [a, b] = [0, 1].map(|at| libm::log(steps[at] / 0.001));
            let moved = (genes[0] - 0.5) / steps[0];
            for (moment, term) in moments.iter_mut().zip([a * a, a * b, moved * moved]) {
                *moment += term / 50_000.0;
            }
        }
        for (found, expected) in moments.into_iter().zip([1.0 / 32.0 + 1.0 / 8.0, 1.0 / 32.0, 1.0])
        {
            assert!((found / expected - 1.0).abs() < 0.06, "{found} is not {expected}");
        }
    }
}
