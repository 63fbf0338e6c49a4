//! The operators' random draws, made in bulk on vector instructions and handed out as needed.
//!
//! None of them depends on the parents, so a caller with one child is served as fast as one with
//! a thousand.

use serde::{Deserialize, Serialize};

use super::lanes::{LANES, Lanes, Shape, exp, flip, ln, open_unit};
use crate::Random;

/// A supply of draws from one distribution.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Stock<T> {
    shape: T,
    lanes: Lanes,
    draws: Vec<f32>,
    used: usize,
}

impl<T: Shape> Stock<T> {
    pub fn new(shape: T, random: &mut Random) -> Self {
        Self { shape, lanes: Lanes::new(random), draws: Vec::new(), used: 0 }
    }

    #[inline]
    pub fn take(&mut self, count: usize) -> &[f32] {
        if self.used + count > self.draws.len() {
            self.refill(count);
        }
        self.used += count;
        &self.draws[self.used - count..self.used]
    }

    #[inline]
    pub fn next(&mut self) -> f32 {
        self.take(1)[0]
    }

    #[inline(never)]
    fn refill(&mut self, count: usize) {
        const DRAWS_MIN: usize = 8 * LANES;
        self.draws.resize(count.max(DRAWS_MIN).next_multiple_of(LANES), 0.0);
        self.used = 0;
        self.lanes.fill(&mut self.draws, self.shape);
    }
}

/// How far SBX moves a gene towards the other parent's: 0 not at all, 1 all the way. Half the
/// genes stay. The others land near 0 or near 1, at (1 ± β) / 2 for the spread factor β.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Blend {
    power: f32,
}

impl Blend {
    pub fn with_index(index: f64) -> Self {
        Self { power: (1.0 / (index + 1.0)) as f32 }
    }
}

impl Shape for Blend {
    #[inline(always)]
    fn draw(self, bits: u32) -> f32 {
        let spread = exp(ln(open_unit(bits)) * flip(self.power, bits));
        let crossed = 0u32.wrapping_sub(bits >> 2 & 1);
        f32::from_bits((0.5 + flip(0.5 * spread, bits >> 1)).to_bits() & crossed)
    }
}

/// The step of polynomial mutation, between -1 and 1.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Step {
    power: f32,
}

impl Step {
    pub fn with_index(index: f64) -> Self {
        Self { power: (1.0 / (index + 1.0)) as f32 }
    }
}

impl Shape for Step {
    #[inline(always)]
    fn draw(self, bits: u32) -> f32 {
        flip(1.0 - exp(ln(open_unit(bits)) * self.power), bits)
    }
}

/// Rounded down, the number of genes to pass over before one mutates.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Gap {
    scale: f32,
}

impl Gap {
    pub fn with_rate(rate: f64) -> Self {
        Self { scale: (1.0 / libm::log1p(-rate)).abs() as f32 }
    }
}

impl Shape for Gap {
    #[inline(always)]
    fn draw(self, bits: u32) -> f32 {
        -ln(open_unit(bits)) * self.scale
    }
}
