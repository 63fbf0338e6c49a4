//! The choice of vector instructions, made at run time for every crate of the workspace.
//!
//! Every choice gives the same bits. To check that, [`with_vectors`] narrows it on one thread.

use std::cell::Cell;

use pulp::{Arch, Simd, WithSimd};

thread_local!(static CHOSEN: Cell<Option<Arch>> = const { Cell::new(None) });

/// Runs `work`, compiled for the widest instructions that this processor has.
#[inline(always)]
pub fn dispatch<Work: WithSimd>(work: Work) -> Work::Output {
    CHOSEN.get().unwrap_or_default().dispatch(work)
}

/// As [`dispatch`], for loops that the compiler can spread by itself. Only what is inlined gets the
/// wider instructions, so the closure and all that it calls must be `#[inline(always)]`.
#[inline(always)]
pub fn widely<T>(work: impl FnMut() -> T) -> T {
    // A closure that is called as `FnOnce` goes through a shim, which is not reliably inlined.
    struct Inlined<F>(F);
    impl<T, F: FnMut() -> T> WithSimd for Inlined<F> {
        type Output = T;

        #[inline(always)]
        fn with_simd<S: Simd>(mut self, _: S) -> T {
            (self.0)()
        }
    }
    dispatch(Inlined(work))
}

/// One vector of `values`, from `start` on.
#[inline(always)]
pub fn load<S: Simd>(values: &[f64], start: usize) -> S::f64s {
    S::as_simd_f64s(&values[start..][..S::F64_LANES]).0[0]
}

/// The portable fallback, then every instruction set of this processor that can be chosen.
pub fn available() -> Vec<Arch> {
    let all = [Arch::Scalar, Arch::new()].into_iter();
    #[cfg(target_arch = "x86_64")]
    let all = all.chain(pulp::x86::V3::try_new().map(Arch::V3));
    all.collect()
}

/// Runs `work` with every [`dispatch`] on this thread held to `arch`.
pub fn with_vectors<T>(arch: Arch, work: impl FnOnce() -> T) -> T {
    let before = CHOSEN.replace(Some(arch));
    let result = work();
    CHOSEN.set(before);
    result
}
