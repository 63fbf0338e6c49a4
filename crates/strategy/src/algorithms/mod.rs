//! One module for each strategy, or for each pair that a paper presents together.

pub mod auto;
mod dccea;
pub mod exhaustive;
mod guided;
mod islands;
mod mopsod;
mod regions;
pub mod registry;
mod subswarms;
