//! A front as a value, from a run folder or from memory.

use std::path::Path;

use pareto::Rows;
use report::Page;
use store::{Extras, Summary};
use study::Study;

use super::reporting::{Designs, Shown, read_folder};
use crate::{Error, setup::rows::point_of};

pub struct Found {
    pub study: Study,
    /// The rows of `front.csv`, and the extras of each.
    pub rows: Rows,
    pub extras: Vec<Extras>,
    pub summary: Summary,
}

impl Found {
    /// The front of a run's folder, and its report. Of a run that has not ended, the summary has only
    /// what is known so far, and is `unfinished`.
    pub fn read(folder: &Path) -> Result<(Self, Page), Error> {
        let Shown { run, summary, designs, page } = read_folder(folder)?;
        let is_ended = summary.is_some();
        let mut found = Self::new(run.study, &designs, summary.unwrap_or_default());
        if !is_ended {
            let summary = &mut found.summary;
            (summary.strategy, summary.seed, summary.stopped_by) =
                (run.spec.strategy, run.spec.seed, "unfinished".into());
            (summary.evaluations, summary.seconds) = (page.evaluations, page.seconds);
        }
        Ok((found, page))
    }

    pub(crate) fn new(study: Study, designs: &Designs, mut summary: Summary) -> Self {
        let (mut rows, problem) = (designs.rows.clone(), study.problem());
        // A page shows the closest designs in the place of an empty front.
        if rows.iter().any(|row| point_of(problem.schema(), row).is_none()) {
            rows.clear();
        }
        let extras = |row: usize| designs.origins.get(row).map(|origin| origin.extras.clone());
        let extras = (0..rows.len()).map(|row| extras(row).unwrap_or_default()).collect();
        summary.front_size = rows.len();
        Self { study, rows, extras, summary }
    }

    pub fn to_csv(&self) -> Result<String, Error> {
        let mut csv = Vec::new();
        store::write_rows(&mut csv, self.study.problem().schema(), &self.rows, &self.extras)
            .map_err(Error::failure)?;
        String::from_utf8(csv).map_err(Error::failure)
    }
}
