//! A user's table of points, read as a study's variables.

use std::path::Path;

use problem::{Choice, Domain, Schema, did_you_mean};
use table::Table;

use crate::Error;

/// Reads a table, and warns of what had to be assumed about it.
pub(crate) fn read_table(path: &Path) -> Result<Table, Error> {
    let table = Table::read(path)?;
    table.notes().for_each(|note| tracing::warn!("{note}"));
    Ok(table)
}

pub(crate) struct Points<'a> {
    pub table: Table,
    schema: &'a Schema,
    /// For each variable. A fixed one needs no column.
    columns: Vec<Option<usize>>,
}

/// A row's values, or why it lies outside the study's ranges.
pub(crate) type Inside = Result<Vec<f64>, table::Error>;

impl<'a> Points<'a> {
    pub fn read(path: &Path, schema: &'a Schema) -> Result<Self, Error> {
        Self::of(read_table(path)?, path, schema)
    }

    pub fn of(table: Table, path: &Path, schema: &'a Schema) -> Result<Self, Error> {
        let variables = schema.space.variables();
        if table.header().is_none() && table.width() != variables.len() {
            let (file, found, wanted) = (path.display(), table.width(), variables.len());
            return Err(Error::input(format!(
                "{file} has no header and {found} columns, but the study has {wanted} variables"
            )));
        }
        let column = |(index, variable): (usize, &problem::Variable)| match table.header() {
            None => Ok(Some(index)),
            Some(_) if variable.domain.levels() == Some(1) => Ok(table.find(&variable.name)),
            Some(_) => table.column(&variable.name).map(Some),
        };
        let columns = variables.iter().enumerate().map(column).collect::<Result<_, _>>()?;
        Ok(Self { table, schema, columns })
    }

    /// A row's variables, objectives and constraints.
    pub fn whole_row(&self, row: usize) -> Result<Vec<f64>, Error> {
        let mut values = self.row(row)??;
        for name in self.schema.columns().skip(values.len()) {
            values.push(self.table.number(row, self.table.column(name)?)?);
        }
        Ok(values)
    }

    /// The outer error is a cell that cannot be read at all.
    pub fn row(&self, row: usize) -> Result<Inside, table::Error> {
        let mut values = Vec::with_capacity(self.columns.len());
        for (variable, column) in self.schema.space.variables().iter().zip(&self.columns) {
            let Some(column) = *column else {
                values.push(variable.domain.decode(0.0));
                continue;
            };
            let text = self.table.text(row, column);
            let number = if variable.domain.text(0.0).is_some() {
                f64::NAN
            } else {
                self.table.number(row, column)?
            };
            match value_in(&variable.domain, text, number) {
                Ok(value) => values.push(value),
                Err(expected) => {
                    return Ok(Err(self.table.error(
                        row,
                        column,
                        format!("`{text}` is not {expected}"),
                    )));
                }
            }
        }
        Ok(Ok(values))
    }
}

/// A cell as a value of its variable, or what was expected instead.
fn value_in(domain: &Domain, text: &str, number: f64) -> Result<f64, String> {
    match *domain {
        Domain::Real { min, max, .. } => {
            // A bound such as pi is rounded in a typed table, and may land just outside.
            let slack = 1e-9 * min.abs().max(max.abs());
            let inside = (min - slack..=max + slack).contains(&number);
            inside.then(|| number.clamp(min, max)).ok_or_else(|| format!("from {min} to {max}"))
        }
        Domain::Integer { min, max, .. } => {
            let inside = number.fract() == 0.0 && (min as f64..=max as f64).contains(&number);
            inside.then_some(number).ok_or_else(|| format!("a whole number from {min} to {max}"))
        }
        Domain::Choices(ref choices) => {
            let mut names = Vec::new();
            for (index, choice) in choices.iter().enumerate() {
                match choice {
                    Choice::Text(word) if word == text => return Ok(index as f64),
                    Choice::Number(choice) if *choice == number => return Ok(number),
                    Choice::Text(word) => names.push(word.clone()),
                    Choice::Number(choice) => names.push(choice.to_string()),
                }
            }
            let is_alike = |index: &usize| names[*index].to_lowercase() == text.to_lowercase();
            if let [index] = Vec::from_iter((0..names.len()).filter(is_alike))[..] {
                return Ok(index as f64);
            }
            let hint =
                domain.text(0.0).map(|_| did_you_mean(text, names.iter().map(String::as_str)));
            Err(format!("one of {}{}", names.join(", "), hint.unwrap_or_default()))
        }
    }
}
