//! The commands that search nothing: `init`, `check`, `list`, `measure`, `pick` and `completions`.

use std::{
    fs::File,
    io::{self, Write},
    path::Path,
};

use clap::CommandFactory;
use serde_json::Value;
use swarmfront::{Columns, Error, Preferences, Yardstick};

use crate::{
    args::{Cli, FrontFile, Measure, Pick, StudyFile},
    console::{counted, note, print, rounded},
};

pub fn init(path: &Path) -> Result<(), Error> {
    let file = path.display();
    if path.extension().is_none_or(|extension| extension != "toml") {
        return Err(Error::input(format!(
            "{file}: the study is written in TOML, so end its name in .toml"
        )));
    }
    let written =
        File::create_new(path).and_then(|mut new| new.write_all(include_bytes!("starter.toml")));
    written.map_err(|error| match error.kind() {
        io::ErrorKind::AlreadyExists => {
            Error::input(format!("{file} already exists; give init another name"))
        }
        _ => Error::failure(format!("cannot write {file}: {error}")),
    })?;
    print(format!("wrote {file}; try it with: swarmfront run {file}\n"))
}

pub fn check(file: &StudyFile) -> Result<(), Error> {
    const OUTPUTS_SHOWN_MAX: usize = 40;
    let checked = swarmfront::check(&file.load()?)?;
    checked.warnings.iter().for_each(|warning| note(format!("warning: {warning}")));
    checked.start.iter().for_each(note);
    let mut text = format!(
        "{} is valid: {}, {}, {}\n{}\nat {}:\n",
        file.study.display(),
        counted(checked.variables, "variable"),
        counted(checked.objectives, "objective"),
        counted(checked.constraints, "constraint"),
        checked.strategy,
        checked.point
    );
    for (name, value) in checked.outputs.iter().take(OUTPUTS_SHOWN_MAX) {
        let remark = if value.is_finite() { "" } else { " (a failed evaluation)" };
        text += &format!("  {name} = {}{remark}\n", rounded(*value));
    }
    text.extend(
        checked.model_seconds.map(|seconds| format!("the model took {} s\n", rounded(seconds))),
    );
    print(text)
}

pub fn list() -> Result<(), Error> {
    let line = |(name, about)| format!("  {name:<15} {about}\n");
    let strategies: String = swarmfront::strategies().map(line).collect();
    let problems: String = swarmfront::problems().map(line).collect();
    print(format!(
        "strategies, for [strategy] name:\n{strategies}\nproblems, for [problem] builtin:\n{problems}"
    ))
}

pub fn completions(shell: clap_complete::Shell) -> Result<(), Error> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "swarmfront", &mut script);
    print(script)
}

impl FrontFile {
    fn columns(&self) -> Columns {
        let mut columns = Columns::default();
        columns.objectives.clone_from(&self.objectives);
        columns.maximize.clone_from(&self.maximize);
        columns
    }
}

pub fn pick(Pick { file, weights, conditions }: Pick) -> Result<(), Error> {
    let mut preferences = Preferences::default();
    (preferences.weights, preferences.conditions) = (weights, conditions);
    print(swarmfront::pick(&file.front, &file.columns(), &preferences)?.to_csv()?)
}

pub fn measure(args: Measure) -> Result<(), Error> {
    let mut yardstick = Yardstick::default();
    (yardstick.reference_point, yardstick.reference_front) =
        (args.reference_point, args.reference_front);
    yardstick.contributions = args.contributions;
    let measures = swarmfront::measure(&args.file.front, &args.file.columns(), &yardstick)?;
    let fields = serde_json::to_value(&measures).map_err(Error::failure)?;
    if args.json {
        return print(format!("{fields}\n"));
    }
    let line = |(name, value): (&String, &Value)| match name.as_str() {
        "hypervolume_exact" => String::new(),
        "hypervolume" if !measures.hypervolume_exact => {
            format!("{name:<16} {value} (an estimate)\n")
        }
        _ => format!("{name:<16} {}\n", plain(value)),
    };
    print(fields.as_object().into_iter().flatten().map(line).collect::<String>())
}

fn plain(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Array(items) if !items.is_empty() => {
            items.iter().map(plain).collect::<Vec<_>>().join(", ")
        }
        Value::Array(_) | Value::Null => "none".into(),
        other => other.to_string(),
    }
}
