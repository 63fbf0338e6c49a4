//! Many random streams at once, and the arithmetic that shapes them into distributions.
//!
//! Each lane is computed on its own with plain IEEE operations and no branch. So the compiler can
//! spread the lanes over vectors of any width, and the bits cannot depend on that width.

use std::f32::consts::{FRAC_1_SQRT_2, LN_2};

use pulp::{Simd, WithSimd};
use serde::{Deserialize, Serialize};

use crate::Random;

pub const LANES: usize = 32;

/// Independent xoshiro128++ generators (Blackman and Vigna, "Scrambled Linear Pseudorandom Number
/// Generators"), stored word by word.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Lanes([[u32; LANES]; 4]);

impl Lanes {
    pub fn new(random: &mut Random) -> Self {
        Self([[(); LANES]; 4].map(|word| word.map(|()| (random.bits() >> 32) as u32)))
    }

    /// Fills `out`, whose length is a multiple of [`LANES`], with draws.
    pub fn fill(&mut self, out: &mut [f32], shape: impl Shape) {
        pareto::vectors::dispatch(Fill { lanes: self, out, shape });
    }
}

/// Turns 32 random bits into a draw.
///
/// Code is compiled for the chosen instructions only if it is inlined into the dispatch. Closures
/// are not reliably inlined there, so this is a trait, and `draw` must be `#[inline(always)]`.
pub trait Shape: Copy {
    fn draw(self, bits: u32) -> f32;
}

struct Fill<'a, T> {
    lanes: &'a mut Lanes,
    out: &'a mut [f32],
    shape: T,
}

impl<T: Shape> WithSimd for Fill<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let [mut a, mut b, mut c, mut d] = self.lanes.0;
        for block in self.out.as_chunks_mut::<LANES>().0 {
            for lane in 0..LANES {
                let bits = a[lane].wrapping_add(d[lane]).rotate_left(7).wrapping_add(a[lane]);
                block[lane] = self.shape.draw(bits);
                let shifted = b[lane] << 9;
                c[lane] ^= a[lane];
                d[lane] ^= b[lane];
                b[lane] ^= c[lane];
                a[lane] ^= d[lane];
                c[lane] ^= shifted;
                d[lane] = d[lane].rotate_left(11);
            }
        }
        self.lanes.0 = [a, b, c, d];
    }
}

/// Uniform strictly between 0 and 1, from the upper 23 bits. The lower 9 are free for coin flips.
#[inline(always)]
pub fn open_unit(bits: u32) -> f32 {
    ((bits >> 8) | 1) as i32 as f32 / (1 << 24) as f32
}

/// `value`, negated if the lowest bit of `coin` is set.
#[inline(always)]
pub fn flip(value: f32, coin: u32) -> f32 {
    f32::from_bits(value.to_bits() ^ (coin << 31))
}

/// The natural logarithm of a positive normal number, by the series of 2 artanh.
#[inline(always)]
pub fn ln(x: f32) -> f32 {
    let exponent = (x.to_bits() as i32).wrapping_sub(FRAC_1_SQRT_2.to_bits() as i32) >> 23;
    let mantissa = f32::from_bits(x.to_bits().wrapping_sub((exponent << 23) as u32));
    let s = (mantissa - 1.0) / (mantissa + 1.0);
    let z = s * s;
    exponent as f32 * LN_2 + s * (2.0 + z * (2.0 / 3.0 + z * (2.0 / 5.0 + z * (2.0 / 7.0))))
}

/// The exponential of a number between -80 and 80, by Taylor's series around a power of two.
#[inline(always)]
pub fn exp(x: f32) -> f32 {
    // Adding this rounds to a whole number, and leaves it in the lowest bits.
    const ROUNDER: f32 = (3 << 22) as f32;
    let rounded = x * (1.0 / LN_2) + ROUNDER;
    let r = x - (rounded - ROUNDER) * LN_2;
    let tail = 1.0 / 6.0 + r * (1.0 / 24.0 + r * (1.0 / 120.0 + r * (1.0 / 720.0)));
    let series = 1.0 + r * (1.0 + r * (0.5 + r * tail));
    f32::from_bits(series.to_bits().wrapping_add(rounded.to_bits() << 23))
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng, rngs::Xoshiro128PlusPlus};

    use super::*;

    #[derive(Clone, Copy)]
    struct Uniform;

    impl Shape for Uniform {
        fn draw(self, bits: u32) -> f32 {
            open_unit(bits)
        }
    }

    #[test]
    fn each_lane_is_the_published_generator() {
        let start = Lanes::new(&mut Random::for_plan(1));
        let mut out = [0.0; 10 * LANES];
        start.clone().fill(&mut out, Uniform);
        for lane in 0..LANES {
            let seed = start.0.map(|word| word[lane].to_le_bytes());
            let mut single = Xoshiro128PlusPlus::from_seed(seed.as_flattened().try_into().unwrap());
            for &value in out[lane..].iter().step_by(LANES) {
                assert_eq!(value, open_unit(single.next_u32()));
            }
        }
    }

    #[test]
    fn powers_agree_with_libm() {
        for unit in (0..=u32::MAX).step_by(40_009).chain([u32::MAX]).map(open_unit) {
            assert!(unit > 0.0 && ln(unit) < 0.0);
            for power in [-1.0, -0.05, 0.001, 0.3, 1.0] {
                let exact = libm::pow(unit.into(), power.into());
                assert!((f64::from(exp(ln(unit) * power)) / exact - 1.0).abs() < 3e-6);
            }
        }
    }
}
