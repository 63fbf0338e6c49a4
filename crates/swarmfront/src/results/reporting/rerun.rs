//! How to make a run again: with the command, or in the Python or Rust program that made it.

use report::Rerun;
use serde_json::Value;
use study::Study;

use crate::{
    Registry,
    setup::{context::RunContext, spec::RunSpec},
};

/// How the name of a script begins that stands for a function given to the Python package.
pub const PYTHON_FUNCTION: &str = "swarmfront_function";
/// It goes on so if some choices are Python objects, of which the study has only the names.
pub const WITH_OBJECTS: &str = "_with_objects";
/// A larger study is left to `run.json`.
const STUDY_BYTES_MAX: usize = 100_000;

/// A key of the study, and its value.
type Change = (&'static str, Value);

struct Steps {
    seed: u64,
    changes: Vec<Change>,
    /// A strategy's defaults follow the first budget, so an extended run is extended again.
    extension: Option<Change>,
}

pub(super) fn study_text(study: &Study) -> Option<String> {
    Some(study.to_json()).filter(|json| json.len() <= STUDY_BYTES_MAX)
}

pub(crate) fn instructions(run: &RunContext) -> Rerun {
    let (study, RunSpec { seed, strategy, planned_evaluations, .. }) = (&run.study, &run.spec);
    let mut steps = Steps { seed: *seed, changes: Vec::new(), extension: None };
    if study.strategy_name().is_none() {
        steps.changes.push(("strategy.name", strategy.as_str().into()));
    }
    if let (Some(first), Some(last)) = (*planned_evaluations, study.stop().evaluations)
        && first != last
    {
        steps.changes.push(("stop.evaluations", first.into()));
        steps.extension = Some(("stop.evaluations", last.into()));
    }
    let script =
        study.model().and_then(|(_, table)| table["python"].as_str()?.rsplit(['/', '\\']).next());
    let commands = match script {
        Some(script) if script.starts_with(PYTHON_FUNCTION) => {
            steps.in_python(script.contains(WITH_OBJECTS))
        }
        _ if Registry::is_needed(study, strategy) => steps.in_rust(),
        _ => steps.as_commands(),
    };
    Rerun {
        strategy: run.spec.describe(&run.job),
        seed: seed.to_string(),
        study: study_text(study),
        commands,
        repeats: run.job.strategy.layout().rhythm.is_repeatable(),
    }
}

fn setting((key, value): &Change) -> String {
    format!("{key}={}", value.as_str().map_or_else(|| value.to_string(), String::from))
}

impl Steps {
    fn as_commands(&self) -> String {
        let flag = |change| format!(" --set {}", setting(change));
        let flags: String = self.changes.iter().map(flag).collect();
        let resume =
            self.extension.as_ref().map(|last| format!("\nswarmfront resume again{}", flag(last)));
        format!(
            "swarmfront run study.json --seed {} --out again{flags}{}",
            self.seed,
            resume.unwrap_or_default()
        )
    }

    fn in_python(&self, has_objects: bool) -> String {
        let yours = if has_objects {
            "function=your_function, variables=your_variables"
        } else {
            "function=your_function"
        };
        let entry = |(key, value): &Change| format!("{key:?}: {value}");
        let entries = Vec::from_iter(self.changes.iter().map(entry)).join(", ");
        let set = if entries.is_empty() { entries } else { format!(", set={{{entries}}}") };
        let resume =
            |last| format!("\nresult = sf.resume(\"again\", {yours}, set={{{}}})", entry(last));
        format!(
            "import swarmfront as sf\nresult = sf.run(\"study.json\", {yours}, seed={}, out=\"again\"{set}){}",
            self.seed,
            self.extension.as_ref().map(resume).unwrap_or_default()
        )
    }

    fn in_rust(&self) -> String {
        let entry = |change| format!("{:?}.into()", setting(change));
        let entries = Vec::from_iter(self.changes.iter().map(entry)).join(", ");
        let mut lines = vec![
            "let mut options = Options::default();".into(),
            "options.registry = your_registry;".into(),
            format!("options.seed = Some({});", self.seed),
            "options.out = Some(\"again\".into());".into(),
            format!("let study = Study::load(\"study.json\".as_ref(), &[{entries}])?;"),
            "Run::new(study, options.clone())?.execute(drop)?;".into(),
        ];
        let resume = |last| {
            format!("Run::resume(\"again\".as_ref(), &[{}], options)?.execute(drop)?;", entry(last))
        };
        lines.extend(self.extension.as_ref().map(resume));
        lines.join("\n")
    }
}
