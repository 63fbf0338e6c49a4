//! A variable as a string of bits, and the operators on it.

use problem::Space;
use serde::{Deserialize, Serialize};

use crate::Random;
use crate::operators::variation::Levels;

/// How one gene is written in plain binary.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Coding {
    bits: u32,
    levels: Option<Levels>,
}

impl Coding {
    /// Beyond this, a code might not come back whole from a gene.
    pub const BITS_MAX: usize = 50;

    /// One coding for each gene. Integers and choices get only the bits that they need, since a
    /// flip of any further bit would leave the value as it was.
    pub fn of(space: &Space, bits: u32) -> Vec<Self> {
        let mut codings = vec![Self { bits, levels: None }; space.genes().len()];
        for (at, levels) in Levels::of(space) {
            let needed = match levels {
                Levels::Ordered(_) | Levels::Category(_) => levels.last().ilog2() + 1,
                Levels::Logarithmic { .. } => bits,
            };
            codings[at] = Self { bits: needed.min(bits), levels: Some(levels) };
        }
        codings
    }

    /// The number of levels, if there are at most `most`.
    pub fn few_levels(self, most: usize) -> Option<usize> {
        self.levels.filter(|levels| levels.last() < most as u64).map(|l| l.last() as usize + 1)
    }

    /// The gene of every level, if there are at most `most`.
    pub fn every_level(self, most: usize) -> Option<impl Iterator<Item = f64>> {
        let (levels, count) = self.levels.zip(self.few_levels(most))?;
        Some((0..count as u64).map(move |level| levels.middle(level)))
    }

    fn ones(self) -> u64 {
        (1 << self.bits) - 1
    }

    /// The codes of a real variable reach both of its bounds.
    pub fn decode(self, code: u64) -> f64 {
        match self.levels {
            None => code as f64 / self.ones() as f64,
            Some(levels) => levels.snap((code as f64 + 0.5) / (self.ones() + 1) as f64),
        }
    }

    pub fn encode(self, gene: f64) -> u64 {
        let code = match self.levels {
            None => gene * self.ones() as f64 + 0.5,
            Some(_) => gene * (self.ones() + 1) as f64,
        };
        (code as u64).min(self.ones())
    }

    pub fn sample(self, random: &mut Random) -> f64 {
        self.decode(random.bits() & self.ones())
    }

    /// The paper's chance that a bit flips: two flips in each code.
    pub fn usual_rate(self) -> f64 {
        2.0 / f64::from(self.bits.max(4))
    }

    /// A mask in which each bit is set with the chance of `flips`.
    pub fn mutation(self, flips: Flips, random: &mut Random) -> u64 {
        let (mut mask, mut at) = (0, flips.gap(random));
        while at < self.bits {
            mask |= 1 << at;
            at = flips.gap(random).saturating_add(at + 1);
        }
        mask
    }

    pub fn one_bit(self, random: &mut Random) -> u64 {
        1 << random.below(self.bits as usize)
    }
}

/// The chance that a bit flips, as the logarithm of the chance that it does not.
#[derive(Clone, Copy)]
pub struct Flips(f64);

impl Flips {
    pub fn with_rate(rate: f64) -> Self {
        Self(libm::log1p(-rate))
    }

    /// How many bits stay as they are before the next flip.
    fn gap(self, random: &mut Random) -> u32 {
        if self.0 == 0.0 { u32::MAX } else { (libm::log(1.0 - random.unit()) / self.0) as u32 }
    }
}

/// Uniform crossover: the parents swap each bit with a chance of a half.
pub fn cross([a, b]: [u64; 2], random: &mut Random) -> [u64; 2] {
    let swapped = (a ^ b) & random.bits();
    [a ^ swapped, b ^ swapped]
}
