//! The strategies that a study can name.

use problem::{Invalid, did_you_mean};
use serde_json::Value;

use super::{auto, dccea, guided, islands, mopsod, regions, subswarms};
use crate::{Context, Strategy};

/// The strategy of a study that names none.
pub const DEFAULT: &str = "auto";

const ALL: &[Entry] = &[
    Entry::new("auto", auto::build, "Sizes and steers itself, for the best front on any budget"),
    Entry::new("islands", islands::build, "NSGA-II populations that exchange migrants"),
    Entry::new("cones", regions::cones, "Populations that each take one cone of the front"),
    Entry::new(
        "clusters",
        regions::clusters,
        "Populations that each take one cluster of the front",
    ),
    Entry::new("guided", guided::build, "Populations that each favour one part of a convex front"),
    Entry::new("dccea", dccea::build, "Cooperating subpopulations, one for each variable"),
    Entry::new("mopsod", mopsod::build, "One subproblem for each direction, solved in subspecies"),
    Entry::new("cmopso", subswarms::cmopso, "Particle subswarms around guides from clusters"),
    Entry::new("hmopso", subswarms::hmopso, "Particle subswarms that never wait for each other"),
];

type Build = fn(&Value, Context) -> Result<Box<dyn Strategy>, Invalid>;

/// A strategy that can be named.
#[derive(Clone, Copy, Debug)]
pub struct Entry {
    pub name: &'static str,
    /// One line for a list of strategies.
    pub about: &'static str,
    build: Build,
}

impl Entry {
    const fn new(name: &'static str, build: Build, about: &'static str) -> Self {
        Self { name, about, build }
    }
}

pub fn all() -> &'static [Entry] {
    ALL
}

/// Checks a strategy's settings: the `[strategy]` table without `name`, or null. No population is
/// allocated until a deme is made.
pub fn build(name: &str, settings: &Value, context: Context) -> Result<Box<dyn Strategy>, Invalid> {
    if let Some(entry) = ALL.iter().find(|entry| entry.name.eq_ignore_ascii_case(name)) {
        return (entry.build)(settings, context);
    }
    let names: Vec<&str> = ALL.iter().map(|entry| entry.name).collect();
    let hint = did_you_mean(name, names.iter().copied());
    Err(Invalid::new("strategy.name", format!("`{name}` is not one of {}{hint}", names.join(", "))))
}
