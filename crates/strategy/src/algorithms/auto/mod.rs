//! `auto`: a search that sizes and steers itself.
//!
//! `design` decides from the study what to run. Each deme is a `search`: a first `sample`, then a
//! `population` ranked by `worth`, varied by `moves` that earn their share by `credit`. Where
//! evaluations are few or costly, a `surrogate` screens many candidates for each one evaluated.

mod algebra;
mod credit;
mod design;
mod flight;
mod moves;
mod population;
mod sample;
mod search;
mod surrogate;
mod worth;

use design::Design;
use pareto::Thinning;
use problem::{Invalid, Schema};
use search::Search;
use serde_json::Value;

use crate::{Context, Delays, Deme, FixedPlan, Layout, Plan, Random, Rhythm, Strategy};

pub(crate) fn build(settings: &Value, context: Context) -> Result<Box<dyn Strategy>, Invalid> {
    let (design, delays, warnings) = Design::read(settings, context)?;
    Ok(Box::new(Auto {
        schema: context.schema.clone(),
        seed: context.seed,
        design,
        delays,
        warnings,
    }))
}

struct Auto {
    schema: Schema,
    seed: u64,
    design: Design,
    delays: Delays,
    warnings: Vec<String>,
}

impl Strategy for Auto {
    fn layout(&self) -> Layout {
        let Design { streaming, window, .. } = self.design;
        Layout {
            rhythm: if streaming { Rhythm::Streaming { window } } else { Rhythm::Lockstep },
            thinning: Thinning::Hypervolume,
            individuals: self.design.individuals(),
            summary: self.design.to_string(),
            warnings: self.warnings.clone(),
        }
    }

    fn deme(&self, number: usize) -> Box<dyn Deme> {
        let random = Random::for_deme(self.seed, number);
        Box::new(Search::new(&self.schema, self.design, number, random))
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
