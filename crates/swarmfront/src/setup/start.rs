//! `[start]`: beginning from earlier points.

use pareto::{Rows, Thinning};
use problem::{Batch, Schema, Scores};
use serde::{Deserialize, Serialize};
use strategy::StartRow;
use study::Study;

use super::points::Points;
use crate::Error;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct StartPoints {
    /// What the search begins with: the best rows that have results, and all that have none.
    pub rows: Vec<StartRow>,
    /// The feasible non-dominated rows with results, as variables and then outputs.
    pub front: Vec<Vec<f64>>,
    /// Every row with results, until a new run has put them in its journal.
    #[serde(skip)]
    pub known: Rows,
}

impl StartPoints {
    /// `wanted` is how many rows with results the search can make use of.
    pub(crate) fn read(study: &Study, wanted: usize) -> Result<Self, Error> {
        let Some(path) = study.start() else { return Ok(Self::default()) };
        let problem = study.problem();
        let (schema, has_model) = (problem.schema(), study.model().is_some());
        let points = Points::read(&path, schema)?;
        let (table, width) = (&points.table, schema.space.variables().len());
        let columns: Option<Vec<usize>> =
            schema.columns().skip(width).map(|name| table.find(name)).collect();
        let status = table.find("status");

        let (mut values, mut outputs) = (Rows::new(width), Rows::new(schema.outputs()));
        let (mut untried, mut outside) = (Vec::new(), Vec::new());
        for row in 0..table.len() {
            let given = |columns: &&Vec<usize>| {
                let is_blank = |&column: &usize| {
                    ["", "nan"].contains(&table.text(row, column).to_lowercase().as_str())
                };
                !columns.iter().any(is_blank)
            };
            match (points.row(row)?, columns.as_ref().filter(given)) {
                (Err(why), _) => outside.push(why),
                (Ok(read), Some(columns)) => {
                    values.push(&read);
                    outputs.push(&columns.iter().map(|&c| table.number(row, c)).collect::<Result<
                        Vec<_>,
                        _,
                    >>(
                    )?);
                }
                // It failed before, and would be paid for again.
                _ if status.is_some_and(|column| table.text(row, column) == "failed") => {}
                (Ok(read), None) => untried.push(StartRow { values: read, outputs: None }),
            }
        }
        if let Some(first) = outside.first() {
            tracing::warn!(
                "passed over {} rows outside the study's ranges; the first: {first}",
                outside.len()
            );
        }
        // Formulas cost nothing, and may have changed since the table was written.
        if !has_model {
            problem.evaluate(&values, &mut outputs, &mut Vec::new());
        }

        let whole = |row: usize| [values.row(row), outputs.row(row)].concat();
        let known = Rows::from_rows(width + schema.outputs(), (0..values.len()).map(whole));
        let mut start = Self::from_results(schema, &known, wanted);
        start.rows.extend(untried);
        if has_model {
            start.known = known;
        }
        Ok(start)
    }

    /// From rows of variables and outputs.
    pub(crate) fn from_results(schema: &Schema, results: &Rows, wanted: usize) -> Self {
        let mut batch = Batch::default();
        batch.fill(schema, results);
        let (best, front) = rank(&batch.scores, wanted);
        let with_results = |row| StartRow {
            values: batch.values.row(row).into(),
            outputs: Some(batch.outputs.row(row).into()),
        };
        Self {
            rows: best.into_iter().map(with_results).collect(),
            front: front.into_iter().map(|row| results.row(row).into()).collect(),
            known: Rows::default(),
        }
    }
}

/// The best `wanted` rows, and the feasible non-dominated ones.
fn rank(scores: &Scores, wanted: usize) -> (Vec<usize>, Vec<usize>) {
    let pick = |rows: &[usize]| {
        Rows::from_rows(
            scores.objectives.width(),
            rows.iter().map(|&row| scores.objectives.row(row)),
        )
    };
    let mut rest: Vec<usize> = (0..scores.violations.len())
        .filter(|&row| scores.violations[row] != Scores::FAILED)
        .collect();
    let feasible: Vec<usize> =
        rest.iter().copied().filter(|&row| scores.violations[row] == 0.0).collect();
    let front: Vec<usize> =
        pareto::non_dominated(&pick(&feasible)).into_iter().map(|at| feasible[at]).collect();
    let mut best: Vec<usize> = pareto::select(&pick(&front), wanted, Thinning::Hypervolume)
        .into_iter()
        .map(|at| front[at])
        .collect();
    // Of the others, a long history has its best at the end.
    rest.retain(|row| front.binary_search(row).is_err());
    rest.reverse();
    rest.sort_by(|&a, &b| scores.violations[a].total_cmp(&scores.violations[b]));
    best.extend(rest.into_iter().take(wanted - best.len()));
    (best, front)
}

/// At most `size` of a front's points, among them one as good as each of the `earlier` points,
/// provided that there are no more of those than `size`.
pub(crate) fn select_no_worse(
    points: &Rows,
    earlier: &Rows,
    size: usize,
    how: Thinning,
) -> Vec<usize> {
    let covers =
        |row: usize, old: &[f64]| points.row(row).iter().zip(old).all(|(new, old)| new <= old);
    let mut free = size;
    loop {
        let mut chosen = pareto::select(points, free, how);
        for old in earlier.iter().take(if earlier.len() <= size { size } else { 0 }) {
            if !chosen.iter().any(|&row| covers(row, old)) {
                chosen.extend((0..points.len()).rfind(|&row| covers(row, old)));
            }
        }
        if chosen.len() <= size {
            chosen.sort_unstable();
            return chosen;
        }
        free = free.saturating_sub((chosen.len() - size).max(size / 32));
    }
}
