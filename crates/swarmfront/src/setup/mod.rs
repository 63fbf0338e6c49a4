//! From a study to a job: its settled choices, its start points, its model's files, this machine.

pub mod context;
mod earlier_results;
pub mod machine;
pub mod model;
pub mod points;
pub mod rows;
pub mod spec;
pub mod start;
