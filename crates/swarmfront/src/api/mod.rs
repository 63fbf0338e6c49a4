//! The values that users hold and hand in.

pub mod builder;
pub mod error;
pub mod options;
pub mod outcome;
pub mod registry;
pub mod search;
