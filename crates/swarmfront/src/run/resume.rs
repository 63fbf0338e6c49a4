//! Going on with the run in a folder.

use std::path::Path;

use store::Folder;

use super::{Run, upgrade::upgrade};
use crate::{
    Error, Options,
    results::checkpoint,
    setup::spec::{RunSpec, document},
};

/// Whether results so far hold whatever this key's value.
fn may_change(key: &str) -> bool {
    const OF_EVALUATOR: [&str; 9] = [
        "timeout",
        "retries",
        "max_concurrent",
        "duplicate",
        "interpreter",
        "keep",
        "keep_failed",
        "isolate",
        "files",
    ];
    let mut parts = key.split(['.', '[']);
    match parts.next() {
        Some("evaluator") => parts.next().is_some_and(|key| OF_EVALUATOR.contains(&key)),
        table => matches!(table, Some("stop" | "output")),
    }
}

impl Run {
    /// Goes on with the run in a folder. `sets` may change its `stop` and `output` tables.
    pub fn resume(path: &Path, sets: &[String], options: Options) -> Result<Self, Error> {
        let folder = Folder::open(path)?;
        let stated: RunSpec = store::read_manifest(path)?;
        let study = stated.read_study(sets)?;
        let loaded = folder.read_checkpoint()?;
        let opened = loaded.content.as_ref().map(checkpoint::decode).transpose();
        let unreadable = |cause| {
            Error::input(format!("the checkpoint in {} is unreadable: {cause}", path.display()))
        };
        let (saved, mut state) = opened.map_err(unreadable)?.unzip();
        let mut spec = saved.unwrap_or_else(|| stated.clone());

        let mut changes = spec.read_study(&[])?.differences(&study);
        changes.retain(|key| !may_change(key));
        if options.seed.unwrap_or(stated.seed) != spec.seed {
            changes.push("seed".into());
        }
        if !changes.is_empty() {
            return Err(Error::input(format!(
                "cannot resume {}: {} changed since the run began. Only [stop], [output] and how \
                 [evaluator] is run may change; start a new run for anything else",
                path.display(),
                changes.join(", ")
            )));
        }
        (spec.study, spec.registry) = (document(&study)?, options.registry.clone());
        // The manifest has the files that were last trusted, which may be newer than the checkpoint.
        (spec.id, spec.model) = (stated.id, stated.model);
        let (is_format_1, trust) = (spec.id.is_none(), options.trust_old_results);
        spec.model
            .iter_mut()
            .try_for_each(|files| files.refresh(&study, path, is_format_1, trust))?;

        let from = if state.is_some() { "the checkpoint before it" } else { "the start" };
        let format = loaded.content.map_or(store::FORMAT, |content| content.format);
        let restart = upgrade(path, &study, &mut spec, &mut state, format)?;
        let mut run = Self::assemble(study, spec, options, state, || Ok(folder))?;
        run.warnings.extend(loaded.damage.map(|damage| format!("{damage}; going on from {from}")));
        run.warnings.extend(restart);
        Ok(run)
    }
}
