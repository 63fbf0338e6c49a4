//! `auto`: a search that sizes and steers itself.
//!
//! `design` decides from the study what to run. Each deme is a `search`: a first `sample`, then a
//! `population` ranked by `worth`, varied by `moves` that earn their share by `credit`. Where
//! evaluations are few or costly, a `surrogate` screens many candidates for each one evaluated, or plans
//! each one. Where they are many, `restarts` search beside the population. A noisy model's members are
//! estimates, from its `doubts`.

mod algebra;
mod credit;
mod design;
mod doubts;
mod flight;
mod moves;
mod population;
mod restarts;
mod sample;
mod search;
mod surrogate;
mod worth;

use design::Design;
use pareto::{Rows, Thinning};
use problem::{Batch, Invalid, Schema};
use restarts::Restarts;
use search::Search;
use serde_json::Value;
use surrogate::Planner;
pub use surrogate::{Estimates, Estimator};

use crate::{Context, Delays, Deme, FixedPlan, Layout, Plan, Random, Rhythm, SavedPart, Strategy};

pub(crate) fn build(settings: &Value, context: Context) -> Result<Box<dyn Strategy>, Invalid> {
    Ok(Box::new(Auto::new(settings, context, false)?))
}

/// `auto` for a costly model whose results vary.
pub fn with_noise(settings: &Value, context: Context) -> Result<Box<dyn Strategy>, Invalid> {
    Ok(Box::new(Auto::new(settings, context, true)?))
}

/// A streaming deme of `auto` that takes over from some `results`, and from genes that are
/// `under_way`. Its start sample follows from the seed alone, so a later one goes on with that.
pub fn by_hand(
    settings: &Value,
    context: Context,
    is_noisy: bool,
    results: &Batch,
    under_way: &Rows,
) -> Result<Box<dyn Deme>, Invalid> {
    let mut search = Auto::new(settings, context, is_noisy)?.search(0);
    if context.schema.space.is_shaped() {
        search.attach(&context.schema.space);
    }
    let random = Random::for_deme(context.seed, 1 + results.genes.len() + under_way.len());
    search.take_over(results, under_way, random);
    Ok(Box::new(search))
}

struct Auto {
    schema: Schema,
    seed: u64,
    design: Design,
    delays: Delays,
    warnings: Vec<String>,
    is_noisy: bool,
    /// Each candidate is chosen by its expected gain.
    is_planned: bool,
}

impl Auto {
    fn new(settings: &Value, context: Context, is_noisy: bool) -> Result<Self, Invalid> {
        let (mut design, delays, warnings) = Design::read(settings, context)?;
        let is_planned = design.streaming
            && design.surrogate.is_some()
            && !is_noisy
            && Planner::suits(context.schema, design.horizon);
        if is_planned && settings["population"].is_null() {
            design.start = Planner::start(context.schema, design.horizon);
        }
        Ok(Self {
            schema: context.schema.clone(),
            seed: context.seed,
            design,
            delays,
            warnings,
            is_noisy,
            is_planned,
        })
    }

    fn has_restarts(&self) -> bool {
        !self.is_noisy && Restarts::suit(&self.schema, self.design.horizon)
    }

    fn search(&self, number: usize) -> Search {
        let mut search =
            Search::new(&self.schema, self.design, number, Random::for_deme(self.seed, number));
        if self.is_noisy {
            search.expect_noise(&self.schema);
        }
        if self.is_planned {
            search.plan_each_candidate(&self.schema);
        }
        if self.has_restarts() {
            search.allow_restarts(Restarts::new(&self.schema, self.design.horizon, number));
        }
        search
    }
}

impl Strategy for Auto {
    fn layout(&self) -> Layout {
        let Design { streaming, window, .. } = self.design;
        let habit = match self {
            Self { is_noisy: true, .. } => ", repeating what is in doubt",
            Self { is_planned: true, .. } => ", planning each candidate by its expected gain",
            _ if self.has_restarts() => ", with restarts of CMA-ES",
            _ => "",
        };
        Layout {
            rhythm: if streaming { Rhythm::Streaming { window } } else { Rhythm::Lockstep },
            thinning: Thinning::Hypervolume,
            individuals: self.design.individuals(),
            summary: format!("{}{habit}", self.design),
            warnings: self.warnings.clone(),
        }
    }

    fn deme(&self, number: usize) -> Box<dyn Deme> {
        Box::new(self.search(number))
    }

    fn delays(&self) -> Delays {
        self.delays
    }

    fn same_since(&self) -> u32 {
        if self.is_planned || self.has_restarts() {
            return 4;
        }
        // Before, volumes of three or more objectives were summed in another order.
        if self.schema.objectives.len() > 2 { 2 } else { 1 }
    }

    /// Since format 4, a deme ends with its optional restarts. An older one goes on without.
    fn migrate(&self, format: u32, part: SavedPart, mut bytes: Vec<u8>) -> Option<Vec<u8>> {
        if format < 4 && part == SavedPart::Deme {
            bytes.push(0);
        }
        Some(bytes)
    }

    fn plan(&self) -> Box<dyn Plan> {
        Box::new(FixedPlan { demes: self.design.demes, weight: self.design.generation as u64 })
    }
}
