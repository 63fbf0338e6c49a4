//! The page that shows a run: written as one file, or served live.
//!
//! A [`Page`] is plain data. The modules in `page/` draw it, with the chart library in `vendor/`.

mod dashboard;
mod document;
mod growth;
mod page;

pub use dashboard::{Dashboard, Port};
pub use growth::{Stage, growth};
pub use page::{
    Cell, Column, Evaluation, Failure, Front, Idle, Incident, Moment, Page, Peer, Rerun, Role,
};
