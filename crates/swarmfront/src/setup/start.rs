//! `[start]`: beginning from earlier points.

use std::collections::HashSet;

use pareto::{Rows, Thinning};
use problem::{Batch, Schema, Scores, model::Answer};
use protocol::wire::Key;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use strategy::StartRow;
use study::Study;

use super::{
    earlier_results::{EarlierResults, Row, failed_before, own_column},
    points::Points,
};
use crate::Error;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct StartPoints {
    /// What the search begins with: the best rows that have results, and all that have none.
    pub rows: Vec<StartRow>,
    /// The feasible non-dominated rows with results, as variables and then outputs.
    pub front: Vec<Vec<f64>>,
    /// A model's variables and results, failures too, until a new run has put them in its journal.
    #[serde(skip)]
    pub known: Vec<(Vec<f64>, Answer)>,
    /// For the user: how many rows were used, and why the others were not.
    #[serde(skip)]
    pub account: Option<String>,
}

/// What became of a table's rows.
#[derive(Default)]
struct Counts {
    with_results: usize,
    /// Those of them whose formulas could not be computed afresh.
    stated: usize,
    failed: usize,
    outside: Vec<table::Error>,
}

impl Counts {
    fn describe(&self, untried: usize, missing: Option<&str>) -> String {
        let Self { with_results, stated, failed, outside } = self;
        let used = with_results + untried;
        let mut line = format!("start: {used} of {} rows used", used + failed + outside.len());
        let lacks =
            missing.map(|name| format!(", as the table has no `{name}`")).unwrap_or_default();
        let parts = [
            (*with_results, "with results".into()),
            (*stated, format!("of those with formulas taken as given{lacks}")),
            (untried, format!("still to be evaluated{lacks}")),
            (*failed, "passed over as failed".into()),
            (
                outside.len(),
                format!(
                    "outside the study's ranges, the first at {}",
                    outside.first().map(ToString::to_string).unwrap_or_default()
                ),
            ),
        ];
        parts
            .iter()
            .filter(|(count, _)| *count > 0)
            .for_each(|(count, what)| line += &format!("; {count} {what}"));
        line
    }
}

impl StartPoints {
    /// `wanted` is how many rows with results the search can make use of. `document` is the study's.
    pub(crate) fn read(study: &Study, document: &Value, wanted: usize) -> Result<Self, Error> {
        let Some(path) = study.start() else { return Ok(Self::default()) };
        let (problem, model) = (study.problem(), study.model().map(|(model, _)| model));
        let schema = problem.schema();
        let points = Points::read(&path, schema)?;
        let (table, width) = (&points.table, schema.space.variables().len());
        let earlier =
            model.as_ref().map(|model| EarlierResults::new(&path, table, model, document));
        let columns: Option<Vec<usize>> =
            schema.columns().skip(width).map(|name| table.find(name)).collect();
        let (status, reason) = (own_column(table, "status"), own_column(table, "reason"));

        let (mut known, mut untried, mut counts) = (Vec::new(), Vec::new(), Counts::default());
        let answer = |outputs| Answer { outputs, extras: Vec::new(), seconds: 0.0 };
        for row in 0..table.len() {
            let values = match points.row(row)? {
                Ok(values) => values,
                Err(why) => {
                    counts.outside.push(why);
                    continue;
                }
            };
            let is_given = |&column: &usize| {
                !["", "nan"].contains(&table.text(row, column).to_lowercase().as_str())
            };
            let result = match &earlier {
                Some(earlier) => earlier.row(row, &values)?,
                // They are computed below.
                None if columns.as_ref().is_some_and(|all| all.iter().all(is_given)) => {
                    Row::Computed(answer(Ok(Vec::new())))
                }
                None => Row::Incomplete,
            };
            counts.stated += usize::from(matches!(result, Row::Stated(_)));
            match result {
                Row::Computed(answer) | Row::Stated(answer) => known.push((values, answer)),
                Row::Incomplete
                    if status.is_some_and(|column| table.text(row, column) == "failed") =>
                {
                    let reason =
                        reason.map_or("it failed before", |column| table.text(row, column));
                    known.push((values, answer(Err(failed_before(reason)))));
                }
                Row::Incomplete => untried.push(StartRow { values, outputs: None }),
            }
        }
        let successes = known
            .iter()
            .filter_map(|(values, answer)| Some((values, answer.outputs.as_ref().ok()?)));
        let values = Rows::from_rows(width, successes.clone().map(|(values, _)| values));
        let mut outputs = Rows::new(schema.outputs());
        if model.is_some() {
            successes.for_each(|(_, given)| outputs.push(given));
        } else {
            outputs.resize(values.len());
            problem.evaluate(&values, &mut outputs, &mut Vec::new());
        }
        (counts.with_results, counts.failed) = (values.len(), known.len() - values.len());
        let whole =
            values.iter().zip(outputs.iter()).map(|(values, outputs)| [values, outputs].concat());
        let mut start =
            Self::from_results(schema, &Rows::from_rows(width + schema.outputs(), whole), wanted);
        let missing = earlier.as_ref().and_then(EarlierResults::missing);
        start.account = Some(counts.describe(untried.len(), missing));
        start.rows.extend(untried);
        // A point that has both failed and worked has worked.
        let worked: HashSet<Key> = values.iter().map(|values| Key::new(values, None)).collect();
        known.retain(|(values, answer)| {
            answer.outputs.is_ok() || !worked.contains(&Key::new(values, None))
        });
        start.known = if model.is_some() { known } else { Vec::new() };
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
            ..Self::default()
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
