//! All that differs between operating systems: process trees, finding programs, and sleep.

mod awake;
pub(crate) mod programs;
mod stopwatch;
mod tree;
#[cfg(unix)]
mod tree_unix;
#[cfg(windows)]
mod tree_windows;

pub use awake::KeepAwake;
pub use stopwatch::Stopwatch;
pub(crate) use tree::Tree;
