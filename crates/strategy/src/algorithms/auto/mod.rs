//! `auto`: a search that sizes and steers itself.
//!
//! `design` decides from the study what to run. Each deme is a `search`: a first `sample`, then a
//! `population` ranked by `worth`, varied by `moves` that earn their share by `credit`. Where
//! evaluations are few or costly, a `surrogate` screens many candidates for each one evaluated. A noisy
//! model's members are estimates, from its `doubts`.

mod algebra;
mod credit;
mod design;
mod doubts;
mod flight;
mod moves;
mod population;
mod sample;
mod search;
mod surrogate;
mod worth;

use design::Design;
use pareto::{Rows, Thinning};
use problem::{Batch, Invalid, Schema};
use search::Search;
use serde_json::Value;
pub use surrogate::{Estimates, Estimator};

use crate::{Context, Delays, Deme, FixedPlan, Layout, Plan, Random, Rhythm, Strategy};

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
}

impl Auto {
    fn new(settings: &Value, context: Context, is_noisy: bool) -> Result<Self, Invalid> {
        let (design, delays, warnings) = Design::read(settings, context)?;
        Ok(Self {
            schema: context.schema.clone(),
            seed: context.seed,
            design,
            delays,
            warnings,
            is_noisy,
        })
    }

    fn search(&self, number: usize) -> Search {
        let mut search =
            Search::new(&self.schema, self.design, number, Random::for_deme(self.seed, number));
        if self.is_noisy {
            search.expect_noise(&self.schema);
        }
        search
    }
}

impl Strategy for Auto {
    fn layout(&self) -> Layout {
        let Design { streaming, window, .. } = self.design;
        Layout {
            rhythm: if streaming { Rhythm::Streaming { window } } else { Rhythm::Lockstep },
            thinning: Thinning::Hypervolume,
            individuals: self.design.individuals(),
            summary: format!(
                "{}{}",
                self.design,
                if self.is_noisy { ", repeating what is in doubt" } else { "" }
            ),
            warnings: self.warnings.clone(),
        }
    }

    fn deme(&self, number: usize) -> Box<dyn Deme> {
        Box::new(self.search(number))
    }

    fn delays(&self) -> Delays {
        self.delays
    }

    /// Before, volumes of three or more objectives were summed in another order.
    fn same_since(&self) -> u32 {
        if self.schema.objectives.len() > 2 { 2 } else { 1 }
    }

    fn plan(&self) -> Box<dyn Plan> {
        Box::new(FixedPlan { demes: self.design.demes, weight: self.design.generation as u64 })
    }
}
