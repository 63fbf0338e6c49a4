//! Rows of variables and outputs into archives, and samples out of them.

use pareto::{Archive, Rows};
use problem::{Schema, Scores};

use crate::outcome::objective_columns;

/// The most points in a sample of the front.
const POINTS_MAX: usize = 500;

/// The minimised objectives of a row of variables and outputs, if it is feasible.
pub(crate) fn point_of(schema: &Schema, row: &[f64]) -> Option<Vec<f64>> {
    let mut scores = Scores::default();
    schema.score(
        &Rows::from_rows(schema.outputs(), [&row[objective_columns(schema).start..]]),
        &mut scores,
    );
    (scores.violations[0] == 0.0).then(|| scores.objectives.row(0).into())
}

/// Offers a row to an archive, if it is feasible. Returns whether it was admitted.
pub(crate) fn offer_row(archive: &mut Archive, schema: &Schema, row: &[f64]) -> bool {
    point_of(schema, row).is_some_and(|point| archive.offer(&point, |to| to.copy_from_slice(row)))
}

/// The best points of several archives together, evenly thinned.
pub(crate) fn sample_of(parts: &[Rows]) -> Rows {
    let width = parts.first().map_or(1, Rows::width);
    let is_finite = |point: &&[f64]| point.iter().all(|value| value.is_finite());
    let all = Rows::from_rows(width, parts.iter().flat_map(Rows::iter).filter(is_finite));
    // With more objectives few points are dominated, and finding them would take most of the time.
    let best = if width <= 3 { pareto::non_dominated(&all) } else { (0..all.len()).collect() };
    let count = best.len().min(POINTS_MAX);
    Rows::from_rows(width, (0..count).map(|step| all.row(best[step * best.len() / count])))
}
