//! The first candidates: a Latin hypercube, drawn a row at a time.

use serde::{Deserialize, Serialize};

use crate::Random;

/// Each gene's range is cut into `size` strata, and any `size` rows in a row visit each once.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct FirstSample {
    size: usize,
    drawn: usize,
    /// For each gene, its strata. The first `drawn` have been visited.
    strata: Vec<u16>,
}

impl FirstSample {
    /// A larger sample is made of several hypercubes.
    const SIZE_MAX: usize = 128;

    pub fn new(genes: usize, size: usize) -> Self {
        let size = size.clamp(1, Self::SIZE_MAX);
        Self { size, drawn: 0, strata: (0..genes).flat_map(|_| 0..size as u16).collect() }
    }

    pub fn draw(&mut self, genes: &mut [f64], random: &mut Random) {
        for (gene, strata) in genes.iter_mut().zip(self.strata.chunks_exact_mut(self.size)) {
            strata.swap(self.drawn, self.drawn + random.below(self.size - self.drawn));
            *gene = (f64::from(strata[self.drawn]) + random.unit()) / self.size as f64;
        }
        self.drawn = (self.drawn + 1) % self.size;
    }
}
