//! The page of a table of results, which has no run behind it.

use std::{
    collections::HashMap,
    path::{Path, PathBuf},
};

use pareto::Rows;
use problem::Batch;
use protocol::{state::Finds, wire::Key};
use report::{Page, Rerun, Stage};
use study::Study;

use super::{Designs, STUDY_BYTES_MAX};
use crate::{
    Error,
    results::journal_scan::Origin,
    setup::{
        rows::{offer_row, sample_of},
        table_designs::TableDesigns,
    },
};

/// Writes the report of a table of a study's results beside that table, and returns its path.
pub fn report_table(study: &Study, path: &Path) -> Result<PathBuf, Error> {
    let (problem, TableDesigns { table, designs, account }) =
        (study.problem(), TableDesigns::read(study, path)?);
    let schema = problem.schema();
    let (mut finds, mut stages) = (Finds::new(schema, None), Vec::<Stage>::new());
    for (at, design) in designs.iter().enumerate() {
        offer_row(&mut finds.front, schema, &design.row);
        let evaluations = design.source + 1;
        if at + 1 == designs.len()
            || stages
                .last()
                .is_none_or(|last| evaluations > last.evaluations + last.evaluations / 8)
        {
            stages.push(Stage {
                evaluations,
                seconds: 0.0,
                points: sample_of(&[finds.front.points()]),
            });
        }
    }
    let (mut batch, width) = (Batch::default(), finds.front.payload_width());
    batch.fill(schema, &Rows::from_rows(width, designs.iter().map(|design| &design.row)));
    finds.record(schema, &batch);
    let mut rows = Rows::from_rows(width, finds.front.iter().map(|(_, row)| row));
    if rows.is_empty() {
        finds.closest.iter().for_each(|(_, row)| rows.push(row));
    }
    let by_row: HashMap<Key, _> =
        designs.iter().map(|design| (Key::new(&design.row, None), &design.extras)).collect();
    let extras = |row| by_row.get(&Key::new(row, None)).map(|&extras| extras.clone());
    let origins = rows
        .iter()
        .map(|row| Origin { id: None, extras: extras(row).unwrap_or_default() })
        .collect();
    let shown = Designs { rows, origins };
    let points = shown.points(schema);
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let page = Page {
        title: name.clone().into(),
        stopped_by: Some("table".into()),
        evaluations: table.len() as u64,
        front: shown.describe(schema, Path::new(""), &points, None),
        growth: report::growth(&stages, &points),
        recipe: Rerun {
            strategy: account,
            seed: study.seed().unwrap_or(0).to_string(),
            study: Some(study.to_json()).filter(|json| json.len() <= STUDY_BYTES_MAX),
            commands: format!("swarmfront suggest study.json --from {name:?}"),
            repeats: true,
        },
        ..Page::default()
    };
    let file = path.with_added_extension("html");
    std::fs::write(&file, page.to_html())
        .map_err(|error| Error::failure(format!("cannot write {}: {error}", file.display())))?;
    Ok(file)
}
