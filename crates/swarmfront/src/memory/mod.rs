//! Searches on the caller's thread, whose results stay in memory. The Python package is built on them.

mod design;
mod ledger;
mod solo;
mod stream;
mod trials;

pub use ledger::{Finished, Ledger, Reply};
pub use solo::Solo;
pub use trials::Trials;
