//! Parts that several strategies share: variation, selection, migration and clustering.

pub mod cells;
pub mod kmeans;
pub mod migration;
pub mod nsga;
pub mod variation;
