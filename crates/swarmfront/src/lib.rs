//! Multi-objective optimisation on one machine or on many peers.
//!
//! ```
//! use swarmfront::{Options, Run, Study};
//!
//! # let folder = tempfile::tempdir()?;
//! let study = Study::from_toml("seed = 1\n[problem]\nbuiltin = 'zdt1'")?;
//! let mut options = Options::default();
//! options.out = Some(folder.path().join("zdt1"));
//! let outcome = Run::new(study, options)?.execute(|_event| {})?;
//! assert_eq!(outcome.summary.evaluations, 25_000);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![warn(missing_docs)]

mod archives;
mod ask_tell;
mod audit;
mod books;
mod builder;
mod conclude;
mod control;
mod error;
mod evaluate;
mod fronts;
mod harvest;
mod machine;
mod measure;
mod model;
mod options;
mod outcome;
mod peer;
mod pick;
mod points;
mod recipe;
mod registry;
mod reporting;
mod resume;
mod run;
mod search;
mod start;
mod subject;

pub use ask_tell::AskTell;
pub use builder::StudyBuilder;
pub use error::Error;
pub use evaluate::{Checked, check, evaluate};
pub use fronts::Columns;
pub use measure::{Comparison, Measures, Yardstick, measure};
pub use options::{Event, Options, Stopper};
pub use outcome::{Infeasible, Outcome};
pub use p2p::{Endpoint, Token};
pub use peer::{Peer, PeerEvent, PeerOptions};
pub use pick::{Picked, Preferences, pick};
pub use registry::{Function, Registry};
pub use reporting::report;
pub use run::Run;
pub use search::{Dice, Search, Setup, Trial};
pub use store::{PeerShare, Summary};
pub use study::Study;
pub use swarm::coordinator::{Event as SwarmEvent, Progress};

/// Not part of the stable interface: what this project's own executable and tests need.
#[doc(hidden)]
pub mod internal {
    pub use crate::recipe::{Recipe, rules};
}

/// The names of the built-in problems, each with a line about it.
pub fn problems() -> impl Iterator<Item = (&'static str, &'static str)> {
    problem::builtin::all().iter().map(|entry| (entry.name, entry.about))
}

/// The names of the strategies, each with a line about it.
pub fn strategies() -> impl Iterator<Item = (&'static str, &'static str)> {
    strategy::all().iter().map(|entry| (entry.name, entry.about))
}
