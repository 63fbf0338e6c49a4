//! Reading the objectives out of a front file, ours or another tool's.

use std::path::{Path, PathBuf};

use pareto::Rows;
use problem::{Goal, Objective, did_you_mean};
use table::Table;

use crate::{
    Error,
    setup::{points::read_table, spec::RunSpec},
};

/// Which columns of a front file are objectives, and which of those are maximised.
///
/// Left empty, they come from the run folder that the file is in; failing that, from columns named
/// `f1`, `f2` and so on; failing that, every column is an objective. The columns of a file without
/// a header are called `f1`, `f2` and so on, or by their numbers.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Columns {
    /// Column names, in the order of any reference point or weights.
    pub objectives: Vec<String>,
    /// Those of them for which more is better.
    pub maximize: Vec<String>,
}

/// A front's objectives, and their values in minimised signs.
pub(crate) struct Front {
    pub objectives: Vec<Objective>,
    pub points: Rows,
    pub table: Table,
}

/// A run folder stands for its front.
pub(crate) fn file_of(path: &Path) -> PathBuf {
    if path.is_dir() { path.join(store::FRONT) } else { path.into() }
}

/// The study of the run whose folder holds this file.
pub(crate) fn study_of_run(path: &Path) -> Option<study::Study> {
    store::read_manifest::<RunSpec>(path.parent()?).ok()?.read_study(&[]).ok()
}

fn find(table: &Table, name: &str) -> Result<usize, table::Error> {
    let number = name.trim_start_matches(['f', 'F']).parse::<usize>().ok();
    match number.filter(|number| table.header().is_none() && (1..=table.width()).contains(number)) {
        Some(number) => Ok(number - 1),
        None => table.column(name),
    }
}

/// The objectives of the run whose folder holds this file, if the file has them all.
fn objectives_of_run(path: &Path, table: &Table) -> Option<Vec<Objective>> {
    let objectives = study_of_run(path)?.problem().schema().objectives.clone();
    objectives.iter().all(|objective| table.find(&objective.name).is_some()).then_some(objectives)
}

fn default_names(table: &Table) -> Vec<String> {
    let numbered = (1..=table.width()).map(|number| format!("f{number}"));
    match table.header() {
        None => numbered.collect(),
        Some(_) if table.find("f1").is_some() => {
            numbered.take_while(|name| table.find(name).is_some()).collect()
        }
        Some(header) => header.to_vec(),
    }
}

fn minimised(table: &Table, columns: &[usize], objectives: &[Objective]) -> Result<Rows, Error> {
    let mut points = Rows::new(columns.len());
    points.resize(table.len());
    for row in 0..table.len() {
        for ((value, &column), objective) in
            points.row_mut(row).iter_mut().zip(columns).zip(objectives)
        {
            *value = objective.goal.minimised(table.number(row, column)?) + 0.0;
        }
    }
    Ok(points)
}

impl Front {
    pub fn read(path: &Path, wanted: &Columns) -> Result<Self, Error> {
        const OBJECTIVES_MAX: usize = 32;
        let path = &file_of(path);
        let table = read_table(path)?;
        let known = objectives_of_run(path, &table);
        let names = match &known {
            _ if !wanted.objectives.is_empty() => wanted.objectives.clone(),
            Some(known) => known.iter().map(|objective| objective.name.clone()).collect(),
            None => default_names(&table),
        };
        if names.len() > OBJECTIVES_MAX {
            let (file, count) = (path.display(), names.len());
            return Err(Error::input(format!(
                "{file}: {count} objectives are past the limit of {OBJECTIVES_MAX}; name them with --objectives"
            )));
        }
        let columns = names.iter().map(|name| find(&table, name)).collect::<Result<Vec<_>, _>>()?;
        if let Some(twice) =
            (1..columns.len()).find(|&index| columns[..index].contains(&columns[index]))
        {
            return Err(Error::input(format!("--objectives names `{}` twice", names[twice])));
        }
        let mut maximised: Vec<usize> = (known.iter().flatten())
            .filter_map(|objective| {
                table.find(&objective.name).filter(|_| objective.goal == Goal::Max)
            })
            .collect();
        for name in &wanted.maximize {
            let column = find(&table, name).ok().filter(|column| columns.contains(column));
            maximised.push(column.ok_or_else(|| {
                let hint = did_you_mean(name, names.iter().map(String::as_str));
                Error::input(format!(
                    "--maximize: `{name}` is not one of the objectives {}{hint}",
                    names.join(", ")
                ))
            })?);
        }
        let goal = |column| if maximised.contains(column) { Goal::Max } else { Goal::Min };
        let objectives: Vec<_> = names
            .into_iter()
            .zip(&columns)
            .map(|(name, c)| Objective { name, goal: goal(c) })
            .collect();
        Ok(Self { points: minimised(&table, &columns, &objectives)?, objectives, table })
    }

    /// Reads a second front of the same objectives: by their names if it has them, or else by
    /// position if it has no other columns.
    pub fn read_alike(&self, path: &Path) -> Result<Rows, Error> {
        let table = read_table(path)?;
        let count = self.objectives.len();
        let named =
            self.objectives.iter().filter(|objective| table.find(&objective.name).is_some());
        let columns = if named.count() == 0 && table.width() == count {
            (0..count).collect()
        } else {
            self.objectives
                .iter()
                .map(|objective| find(&table, &objective.name))
                .collect::<Result<Vec<_>, _>>()?
        };
        minimised(&table, &columns, &self.objectives)
    }
}
