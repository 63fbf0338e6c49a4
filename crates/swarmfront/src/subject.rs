//! What a run is, whether or not this process has it.

use std::{path::PathBuf, sync::Arc};

use problem::Schema;
use study::Study;
use swarm::Job;

use crate::recipe::Recipe;

/// None of it changes while the run goes on.
pub(crate) struct Subject {
    pub study: Study,
    pub recipe: Recipe,
    pub job: Arc<Job>,
    pub folder: PathBuf,
}

impl Subject {
    pub fn schema(&self) -> &Schema {
        self.job.problem.schema()
    }
}
