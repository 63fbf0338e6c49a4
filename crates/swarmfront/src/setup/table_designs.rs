//! The designs that a table has results for, with its study's formulas, averages and constraints.

use std::path::Path;

use problem::{Noise, model::Extra};
use study::Study;
use table::Table;

use super::{
    averages::{Averaged, Averages},
    spec::document,
    table_rows::TableRows,
};
use crate::Error;

pub(crate) struct TableDesigns {
    pub table: Table,
    /// The `source` of each is its first row, and its extras are the table's other columns.
    pub designs: Vec<Averaged>,
    pub account: String,
}

impl TableDesigns {
    pub fn read(study: &Study, path: &Path) -> Result<Self, Error> {
        let problem = study.problem();
        let schema = problem.schema();
        let TableRows { table, results, account, .. } =
            TableRows::read(study, &document(study)?, path, "without results")?;
        let taken = Vec::from_iter(schema.columns().filter_map(|name| table.find(name)));
        let others = table.header().unwrap_or_default().iter().enumerate();
        let others = Vec::from_iter(
            others.filter(|(column, name)| !taken.contains(column) && !name.is_empty()),
        );
        let mut averages = Averages::new(schema);
        for (row, values, mut answer) in results {
            // What the study does not use, such as a sample's number, is not averaged.
            for &(column, name) in &others {
                if answer.extras.iter().all(|(known, _)| known != name) {
                    answer.extras.push((name.clone(), Extra::Text(table.text(row, column).into())));
                }
            }
            averages.add(&values, answer, row as u64);
        }
        let plain = averages.has_repeats().then_some(Noise { is_estimated: false, repeats: 1 });
        Ok(Self { designs: averages.finish(study.noise().or(plain)), table, account })
    }
}
