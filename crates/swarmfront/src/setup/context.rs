//! What a run is, whether or not this process has it.

use std::{path::PathBuf, sync::Arc};

use problem::Schema;
use protocol::Job;
use study::Study;

use super::spec::RunSpec;

/// None of it changes while the run goes on.
pub(crate) struct RunContext {
    pub study: Study,
    pub spec: RunSpec,
    pub job: Arc<Job>,
    pub folder: PathBuf,
}

impl RunContext {
    pub fn schema(&self) -> &Schema {
        self.job.problem.schema()
    }
}
