//! Reading the weights and trade-off matrices that a study gives: one for all demes, or one each.

use pareto::Rows;
use problem::{Invalid, Keys};
use serde_json::Value;

/// One value that all demes share, or one for each.
pub struct PerDeme<T>(Vec<T>);

impl<T> PerDeme<T> {
    pub fn of(&self, deme: usize) -> &T {
        &self.0[deme % self.0.len()]
    }

    pub fn is_shared(&self) -> bool {
        self.0.len() == 1
    }

    fn read(
        keys: &Keys,
        key: &str,
        demes: usize,
        one: &str,
        convert: impl Fn(&Value) -> Option<T>,
    ) -> Result<Option<Self>, Invalid> {
        let expected = format!("{one}, or a list of {demes} such, one for each deme");
        keys.read(key, &expected, |value| match convert(value) {
            Some(shared) => Some(Self(vec![shared])),
            None => list(value, demes, &convert).map(Self),
        })
    }
}

/// A weight for each objective, scaled to a sum of 1.
pub fn weights(
    keys: &Keys,
    key: &str,
    objectives: usize,
    demes: usize,
) -> Result<Option<PerDeme<Vec<f64>>>, Invalid> {
    let one = format!("{objectives} weights of 0 or more, not all 0");
    PerDeme::read(keys, key, demes, &one, |value| {
        let weights = row(value, objectives)?;
        let sum: f64 = weights.iter().sum();
        (sum > 0.0).then(|| weights.iter().map(|weight| weight / sum).collect())
    })
}

/// The matrix **a** of equation 12, with each row scaled to a greatest entry of 1.
pub fn tradeoffs(
    keys: &Keys,
    objectives: usize,
    demes: usize,
) -> Result<Option<PerDeme<Rows>>, Invalid> {
    let one = format!("a matrix of {objectives} rows of {objectives} numbers of 0 or more");
    let matrices = PerDeme::read(keys, "tradeoffs", demes, &one, |value| {
        list(value, objectives, |value| row(value, objectives))
            .map(|rows| Rows::from_rows(objectives, rows))
    })?;
    let singular = matrices.iter().flat_map(|all| &all.0).position(is_singular);
    let Some(at) = singular else { return Ok(matrices) };
    let shared = matrices.is_some_and(|all| all.is_shared());
    let key = if shared { "tradeoffs".into() } else { format!("tradeoffs[{}]", at + 1) };
    let cause = "the matrix is singular; no row may be all 0, or a sum of multiples of the others \
                 (in [[1, a], [b, 1]], keep a * b below 1)";
    Err(keys.invalid(&key, cause))
}

fn list<T>(value: &Value, len: usize, convert: impl Fn(&Value) -> Option<T>) -> Option<Vec<T>> {
    value.as_array().filter(|items| items.len() == len)?.iter().map(convert).collect()
}

/// Numbers of 0 or more, over the greatest of them.
fn row(value: &Value, len: usize) -> Option<Vec<f64>> {
    let row = list(value, len, |number| number.as_f64().filter(|&number| number >= 0.0))?;
    let greatest = row.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
    Some(row.iter().map(|number| number / greatest).collect())
}

/// Gaussian elimination. An entry that all but cancels counts as 0, which unlike a bound on the
/// determinant does not depend on the objectives' units.
fn is_singular(matrix: &Rows) -> bool {
    let mut rows: Vec<Vec<f64>> = matrix.iter().map(<[f64]>::to_vec).collect();
    for column in 0..matrix.width() {
        rows.sort_by(|a, b| a[column].abs().total_cmp(&b[column].abs()));
        let Some(pivot) = rows.pop().filter(|pivot| pivot[column] != 0.0) else { return true };
        for row in &mut rows {
            let factor = row[column] / pivot[column];
            for (entry, by) in row.iter_mut().zip(&pivot) {
                let rest = *entry - factor * by;
                *entry = if rest.abs() > 1e-10 * entry.abs() { rest } else { 0.0 };
            }
        }
    }
    false
}
