//! The next designs for experiments by hand.

use std::{collections::HashSet, path::Path};

use pareto::Rows;
use problem::{Batch, Invalid, Schema};
use protocol::wire::Key;
use strategy::{Context, Delays, Evaluation, Inputs, Position, Rhythm, Screening, Step, Stepper};
use study::Study;
use table::Table;

use crate::{
    Error,
    setup::{
        averages::Averages,
        spec::{MISSES_MAX, document},
        table_rows::TableRows,
    },
};

const COUNT_MAX: usize = 1000;
/// The experiments that are planned for when the study has no `stop.evaluations`.
const BUDGET_DEFAULT: u64 = 32;

/// Which designs [`suggest`] is asked for.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Request {
    /// The table so far. By default it is the study's `[start]`, if it has one.
    pub from: Option<std::path::PathBuf>,
    /// How many: one by default.
    pub count: Option<usize>,
    /// By default the study's, or else 0.
    pub seed: Option<u64>,
}

/// The next designs as CSV, in the columns of the table so far and with their results blank. Rows of
/// that table which have no results yet count as under way. See [`Study::load_by_hand`].
pub fn suggest(study: &Study, request: &Request) -> Result<Vec<u8>, Error> {
    let count = request.count.unwrap_or(1);
    if !(1..=COUNT_MAX).contains(&count) {
        return Err(Error::input(format!("--count takes a number from 1 to {COUNT_MAX}")));
    }
    if study.strategy_name().is_some_and(|name| !name.eq_ignore_ascii_case(strategy::DEFAULT)) {
        return Err(study
            .locate(Invalid::new("strategy.name", "`suggest` works with `auto` alone"))
            .into());
    }
    let is_empty = |path: &Path| {
        std::fs::metadata(path).is_ok_and(|file| file.is_file() && file.len() < 8)
            && std::fs::read_to_string(path)
                .is_ok_and(|text| text.trim_matches(['\u{FEFF}', ' ', '\r', '\n']).is_empty())
    };
    let path = request.from.clone().or_else(|| study.start()).filter(|path| !is_empty(path));
    let rows = path
        .as_ref()
        .map(|path| TableRows::read(study, &document(study)?, path, "under way"))
        .transpose()?;
    if let Some((rows, path)) = rows.as_ref().zip(path.as_ref()) {
        let worked = rows.results.iter().filter(|(.., answer)| answer.outputs.is_ok()).count();
        if worked < rows.table.len() {
            tracing::warn!("{}: {}", path.display(), rows.account);
        }
    }
    let designs =
        next_designs(study, rows.as_ref(), count, request.seed.or(study.seed()).unwrap_or(0))?;
    if designs.len() < count {
        tracing::warn!("only {} designs were found that the table does not have", designs.len());
    }
    write(study, rows.as_ref().map(|rows| &rows.table), &designs)
}

/// What a search is told of a table: variables, then outputs, which are NaN for a failure.
fn told(study: &Study, schema: &Schema, rows: Option<&TableRows>) -> Rows {
    let (mut told, mut averages) = (Rows::new(schema.columns().count()), Averages::new(schema));
    let learns_noise = study.noise().is_some_and(|noise| noise.is_estimated);
    for (_, values, answer) in rows.iter().flat_map(|rows| &rows.results) {
        match &answer.outputs {
            Ok(outputs) if learns_noise => told.push(&[&values[..], outputs].concat()),
            Ok(_) => averages.add(values, answer.clone(), 0),
            Err(_) => told.push(&[&values[..], &vec![f64::NAN; schema.outputs()]].concat()),
        }
    }
    averages.finish(None).iter().for_each(|design| told.push(&design.row));
    told
}

fn next_designs(
    study: &Study,
    rows: Option<&TableRows>,
    count: usize,
    seed: u64,
) -> Result<Vec<Vec<f64>>, Error> {
    let (problem, noise) = (study.problem(), study.noise());
    let schema = problem.schema();
    let mut results = Batch::default();
    results.fill(schema, &told(study, schema, rows));
    let untried = rows.map_or(&[][..], |rows| &rows.untried);
    let under_way = schema.space.encode_rows(untried.iter());

    let stated = study.stop().evaluations.filter(|_| study.states_budget());
    let planned = stated.map_or(BUDGET_DEFAULT, |calls| calls.div_ceil(study.repeats()));
    let budget = planned.max((results.genes.len() + untried.len() + count) as u64);
    let context = Context { schema, seed, budget: Some(budget), costly: true };
    let is_noisy = noise.is_some_and(|noise| noise.is_estimated);
    let deme =
        strategy::by_hand(study.strategy_settings(), context, is_noisy, &results, &under_way);
    let mut deme = deme.map_err(|invalid| study.locate(invalid))?;

    let screening = Screening { misses_max: MISSES_MAX, repeats: 1, fails_penalties: false };
    let inputs =
        Inputs { problem: &*problem, starts: &[], evaluation: Evaluation::Screened(screening) };
    let mut stepper = Stepper::new(
        Rhythm::Streaming { window: None },
        Delays::default(),
        Position::new(0, 1, 0, false),
    );
    // A used-up space offers known designs, and so a few more are asked for than are wanted.
    let asked = 2 * count + 8;
    stepper.set_depth(asked);
    let known = results.values.iter().chain(untried.iter().map(Vec::as_slice));
    let (mut known, mut designs): (HashSet<Key>, _) =
        (known.map(|values| Key::new(values, None)).collect(), Vec::new());
    while designs.len() < count {
        match stepper.step(&mut *deme, inputs, asked as u64, &mut |_| {}).map_err(Error::input)? {
            Step::Evaluate { values, .. }
                if known.insert(Key::new(values.row(0), None)) || noise.is_some() =>
            {
                designs.push(values.row(0).into())
            }
            Step::Waiting => break,
            _ => {}
        }
    }
    Ok(designs)
}

/// With `repeats`, each design has so many rows.
fn write(study: &Study, table: Option<&Table>, designs: &[Vec<f64>]) -> Result<Vec<u8>, Error> {
    let problem = study.problem();
    let schema = problem.schema();
    let variables = schema.space.variables();
    let named = table.filter(|table| table.header().is_some());
    let mut header: Vec<String> = match (named, study.model()) {
        (Some(table), _) => table.header().unwrap_or_default().into(),
        (None, Some((model, _))) => variables
            .iter()
            .map(|variable| &variable.name)
            .chain(model.wanted.iter().map(|wanted| &wanted.name))
            .cloned()
            .collect(),
        (None, None) => schema.columns().map(String::from).collect(),
    };
    let mut places = Vec::new();
    for (at, variable) in variables.iter().enumerate() {
        places.push(named.map_or(Some(at), |table| table.find(&variable.name)).unwrap_or_else(
            || {
                tracing::warn!("the table has no column `{}`; add it as the last", variable.name);
                header.push(variable.name.clone());
                header.len() - 1
            },
        ));
    }
    let separator = table.map_or(b',', Table::separator);
    let has_commas = separator != b',' && table.is_some_and(Table::has_decimal_commas);
    let blank = if separator == b' ' { "nan" } else { "" };
    let mut csv = csv::WriterBuilder::new().delimiter(separator).from_writer(Vec::new());
    csv.write_record(header.iter().map(|name| table::guard(name).into_owned()))
        .map_err(Error::failure)?;
    for values in designs {
        let mut cells = vec![blank.to_owned(); header.len()];
        for (at, &value) in values.iter().enumerate().filter(|(_, value)| !value.is_nan()) {
            let cell = store::cell(schema, at, value);
            cells[places[at]] = if has_commas && variables[at].domain.text(value).is_none() {
                cell.replace('.', ",")
            } else {
                cell
            };
        }
        (0..study.repeats()).try_for_each(|_| csv.write_record(&cells)).map_err(Error::failure)?;
    }
    csv.into_inner().map_err(Error::failure)
}
