//! From candidates to several calls of each, and from their results back to one for each.

use pareto::Rows;
use problem::Measurements;

/// Each of some `rows` so many times in a row, as far as a `limit` of calls allows.
pub(super) fn calls(values: &Rows, rows: &[usize], repeats: u64, limit: u64) -> Rows {
    let all = rows.iter().flat_map(|&row| std::iter::repeat_n(values.row(row), repeats as usize));
    Rows::from_rows(values.width(), all.take(usize::try_from(limit).unwrap_or(usize::MAX)))
}

/// One row for each candidate, from the outputs of [`calls`].
pub(super) fn means(outputs: Rows, repeats: u64) -> Rows {
    if repeats == 1 {
        return outputs;
    }
    let mut all = Measurements::new(1, outputs.width());
    for (call, outputs) in (0..).zip(outputs.iter()) {
        all.add(&[(call / repeats) as f64], outputs);
    }
    all.means
}

/// One row for each design, from rows of so many `variables` and then outputs.
pub(super) fn by_design(rows: &Rows, variables: usize) -> Rows {
    let mut all = Measurements::new(variables, rows.width() - variables);
    rows.iter().for_each(|row| _ = all.add(&row[..variables], &row[variables..]));
    all.rows()
}
