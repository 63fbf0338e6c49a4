//! Random numbers that are the same on every platform and with every version of `rand`.
//!
//! Only the generator's raw output is taken from `rand`: its ways of sampling have changed before.

use rand::{Rng, SeedableRng, rngs::Xoshiro256PlusPlus};
use serde::{Deserialize, Serialize};

/// One stream of random numbers. It is saved with its owner.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Random(Xoshiro256PlusPlus);

impl Random {
    pub fn for_deme(seed: u64, deme: usize) -> Self {
        Self::stream(seed, deme as u64)
    }

    pub fn for_plan(seed: u64) -> Self {
        Self::stream(seed, u64::MAX)
    }

    /// The seed is scrambled first, so that deme 1 of seed 1 is not deme 0 of seed 2.
    fn stream(seed: u64, stream: u64) -> Self {
        let scrambled = Xoshiro256PlusPlus::seed_from_u64(seed).next_u64();
        Self(Xoshiro256PlusPlus::seed_from_u64(scrambled.wrapping_add(stream)))
    }

    /// A new stream, seeded from this one.
    pub fn fork(&mut self) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(self.bits()))
    }

    #[inline]
    pub fn bits(&mut self) -> u64 {
        self.0.next_u64()
    }

    /// Uniform in `0..1`.
    #[inline]
    pub fn unit(&mut self) -> f64 {
        (self.bits() >> 11) as f64 / (1u64 << 53) as f64
    }

    #[inline]
    pub fn chance(&mut self, probability: f64) -> bool {
        self.unit() < probability
    }

    /// Uniform in `0..bound`, to within `bound` parts in 2⁶⁴. `bound` is at least 1.
    #[inline]
    pub fn below(&mut self, bound: usize) -> usize {
        ((u128::from(self.bits()) * bound as u128) >> 64) as usize
    }

    /// An index drawn in proportion to `weights`, of which there is at least one.
    pub fn weighted(&mut self, weights: &[f64]) -> usize {
        let mut left = self.unit() * weights.iter().sum::<f64>();
        let found = weights.iter().position(|weight| {
            left -= weight;
            left < 0.0
        });
        found.unwrap_or(0)
    }

    /// Standard normal, by the Box-Muller transform.
    pub fn normal(&mut self) -> f64 {
        let radius = libm::sqrt(-2.0 * libm::log(1.0 - self.unit()));
        radius * libm::cos(std::f64::consts::TAU * self.unit())
    }

    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        for last in (1..items.len()).rev() {
            items.swap(last, self.below(last + 1));
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn every_seed_and_deme_has_its_own_stream() {
        let demes = (0..20).flat_map(|seed| (0..20).map(move |deme| Random::for_deme(seed, deme)));
        let streams = demes.chain((0..20).map(Random::for_plan));
        assert_eq!(streams.map(|mut random| random.bits()).collect::<BTreeSet<_>>().len(), 420);
    }

    #[test]
    fn samples_have_the_right_moments() {
        let check = |sample: fn(&mut Random) -> f64, mean: f64, variance: f64| {
            let mut random = Random::for_plan(1);
            let errors: Vec<f64> = (0..100_000).map(|_| sample(&mut random) - mean).collect();
            assert!((errors.iter().sum::<f64>() / 1e5).abs() < 0.02 * variance.sqrt());
            assert!(
                (errors.iter().map(|e| e * e).sum::<f64>() / 1e5 / variance - 1.0).abs() < 0.02
            );
        };
        check(Random::unit, 0.5, 1.0 / 12.0);
        check(Random::normal, 0.0, 1.0);
        check(|random| random.below(5) as f64, 2.0, 2.0);
        let first_after_shuffle = |random: &mut Random| {
            let mut items = [0.0, 1.0, 2.0, 3.0, 4.0];
            random.shuffle(&mut items);
            items[0]
        };
        check(first_after_shuffle, 2.0, 2.0);
    }
}
