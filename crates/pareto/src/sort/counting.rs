//! Ordering a few hundred values by counting, for each, those that are less.
//!
//! That is quadratic, but it has no branch to guess and fills whole vectors.

use pulp::{Simd, WithSimd};

pub(super) const VALUES_MAX: usize = 256;
/// The vectors of values that count together.
const VECTORS: usize = 4;
/// Adding this rounds to a whole number, and leaves it in the lowest bits.
const ROUNDER: f32 = (3 << 22) as f32;

/// Writes to `counts`, for each of the first `len` values, how many of those are less once their
/// range is cut into 65,000 steps. The other values repeat one of those. Returns false if the range
/// cannot be cut, or if vectors are too narrow for this to beat a sort.
pub(super) struct Count<'a> {
    pub values: &'a [f32; VALUES_MAX],
    pub len: usize,
    pub counts: &'a mut [i16; VALUES_MAX],
}

impl WithSimd for Count<'_> {
    type Output = bool;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> bool {
        let Self { values, len, counts } = self;
        if S::F32_LANES < 8 {
            return false;
        }
        let vectors = S::as_simd_f32s(values).0;
        let (mut low, mut high) = (vectors[0], vectors[0]);
        for &vector in vectors {
            (low, high) = (simd.min_f32s(low, vector), simd.max_f32s(high, vector));
        }
        let low = simd.reduce_min_f32s(low);
        let scale = 65_000.0 / (simd.reduce_max_f32s(high) - low);
        if !scale.is_normal() {
            return false;
        }
        let mut steps = [0; VALUES_MAX];
        for (step, value) in steps.iter_mut().zip(values) {
            *step = ((value - low) * scale + (ROUNDER - 32_500.0)).to_bits() as i16;
        }
        let vectors = len.div_ceil(S::I16_LANES);
        let (own, own_rest) = S::as_simd_i16s(&steps).0[..vectors].as_chunks::<VECTORS>();
        let (counts, rest) = S::as_mut_simd_i16s(counts).0[..vectors].as_chunks_mut::<VECTORS>();
        for (own, counts) in own.iter().zip(counts) {
            *counts = count(simd, *own, &steps[..len]);
        }
        for (own, counts) in own_rest.iter().zip(rest) {
            [*counts] = count(simd, [*own], &steps[..len]);
        }
        true
    }
}

#[inline(always)]
fn count<S: Simd, const N: usize>(simd: S, own: [S::i16s; N], steps: &[i16]) -> [S::i16s; N] {
    let mut counts = [simd.splat_i16s(0); N];
    for &step in steps {
        let step = simd.splat_i16s(step);
        let next = simd.add_i16s(step, simd.splat_i16s(1));
        for vector in 0..N {
            // This is 1 where `step` is less, and 0 elsewhere.
            let less =
                simd.sub_i16s(simd.min_i16s(own[vector], next), simd.min_i16s(own[vector], step));
            counts[vector] = simd.add_i16s(counts[vector], less);
        }
    }
    counts
}
