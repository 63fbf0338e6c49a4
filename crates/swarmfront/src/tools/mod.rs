//! The commands that need no search.

pub mod evaluate;
mod finished;
pub mod fronts;
pub mod measure;
pub mod pick;
pub mod suggest;
