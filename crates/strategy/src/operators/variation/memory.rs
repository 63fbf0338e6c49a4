//! Which candidates a deme has tried, in a space where it could meet them again.

use serde::{Deserialize, Serialize};

/// Fingerprints of recent candidates, in a table of fixed size. A full bucket forgets its oldest.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Memory {
    buckets: Vec<[u32; Self::WAYS]>,
}

impl Memory {
    const WAYS: usize = 8;

    /// A table that holds nearly all of the last `candidates`.
    pub fn new(candidates: usize) -> Self {
        Self { buckets: vec![[0; Self::WAYS]; candidates / (Self::WAYS / 2) + 1] }
    }

    /// Records a candidate, and returns whether it is new.
    pub fn insert(&mut self, genes: &[f64]) -> bool {
        let (bucket, fingerprint) = self.place(genes);
        let bucket = &mut self.buckets[bucket];
        let new = !bucket.contains(&fingerprint);
        if new {
            bucket.rotate_right(1);
            bucket[0] = fingerprint;
        }
        new
    }

    pub fn contains(&self, genes: &[f64]) -> bool {
        let (bucket, fingerprint) = self.place(genes);
        self.buckets[bucket].contains(&fingerprint)
    }

    /// A candidate's bucket, and what stands for it there.
    fn place(&self, genes: &[f64]) -> (usize, u32) {
        let hash = fingerprint(genes);
        ((((hash >> 32) * self.buckets.len() as u64) >> 32) as usize, (hash as u32).max(1))
    }
}

/// A hash of a candidate's bits that is the same on every platform.
pub fn fingerprint(genes: &[f64]) -> u64 {
    const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;
    let mix = |hash: u64, word: u64| {
        let product = u128::from(hash ^ word) * u128::from(GOLDEN);
        (product >> 64) as u64 ^ product as u64
    };
    mix(genes.iter().map(|gene| gene.to_bits()).fold(GOLDEN, mix), 0)
}
