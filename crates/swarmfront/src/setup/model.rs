//! The user's own model in this process: its files, and evaluations outside a run.

use std::{
    path::{Path, PathBuf},
    sync::{Arc, mpsc},
};

use evaluator::{Bundle, Call, FileSource, Model, Spec, WorkerSettings, Workers};
use pareto::Rows;
use problem::model::Answer;
use protocol::wire::{Candidate, FromWorkers, Key, ToWorkers};
use serde::{Deserialize, Serialize};
use study::Study;

use super::machine;
use crate::Error;

/// A model's files, as a run began with them.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Files {
    /// The study's folder.
    pub home: PathBuf,
    pub bundle: Bundle,
    /// Where each file is, while they are still to be copied to the run folder.
    #[serde(skip)]
    sources: Option<Vec<PathBuf>>,
}

fn spec(study: &Study, table: &serde_json::Value) -> Result<Spec, Error> {
    Ok(Spec::read(table).map_err(|invalid| study.locate(invalid))?)
}

impl Files {
    pub(crate) fn collect(study: &Study, home: &Path) -> Result<Option<Self>, Error> {
        let Some((_, table)) = study.model() else { return Ok(None) };
        let home = std::path::absolute(home).map_err(Error::failure)?;
        let (bundle, sources) = Bundle::collect(&spec(study, table)?, &home)
            .map_err(|invalid| study.locate(invalid))?;
        Ok(Some(Self { home, bundle, sources: Some(sources) }))
    }

    pub(crate) fn model(
        &self,
        study: &Study,
        function: Option<Call>,
    ) -> Result<Option<Arc<Model>>, Error> {
        let Some((problem, table)) = study.model() else { return Ok(None) };
        Ok(Some(Arc::new(Model {
            problem,
            spec: spec(study, table)?,
            bundle: self.bundle.clone(),
            function,
        })))
    }

    /// Looks at the originals again, for a resumed run. Where they are gone, as when the run folder
    /// has moved to another machine, its own copy serves.
    pub(crate) fn refresh(&mut self, study: &Study, trust: bool) -> Result<(), Error> {
        let Ok(Some(present)) = Self::collect(study, &self.home) else { return Ok(()) };
        let changed = self.bundle.differences(&present.bundle);
        if !changed.is_empty()
            && present.bundle.files.iter().all(|file| !changed.contains(&file.path.as_str()))
        {
            return Ok(());
        }
        let changed = changed.join(", ");
        if !changed.is_empty() && !trust {
            return Err(Error::input(format!(
                "the model's files changed since the run began: {changed}. If the results so far \
                 still hold, add --trust-old-results; if not, start a new run"
            )));
        }
        *self = present;
        Ok(())
    }

    /// Puts the files in a folder, if they are not there yet, and makes that the place to run them.
    pub(crate) fn install(
        &self,
        folder: &Path,
        slots: usize,
        throttle: f64,
    ) -> Result<WorkerSettings, Error> {
        let files = folder.join(store::MODEL);
        if let Some(sources) = &self.sources {
            self.bundle.lay_out(sources.iter().cloned(), &files).map_err(Error::failure)?;
        }
        let source =
            FileSource::Here { files, home: self.sources.as_ref().map(|_| self.home.clone()) };
        Ok(WorkerSettings {
            source,
            folder: folder.into(),
            slots,
            allow_exec: true,
            throttle,
            interpreter: None,
        })
    }
}

/// Evaluates rows of variables on this machine's cores, in a temporary folder.
pub(crate) fn evaluate_rows(
    study: &Study,
    files: &Files,
    values: &Rows,
) -> Result<Vec<Answer>, Error> {
    let model =
        files.model(study, None)?.ok_or_else(|| Error::failure("the study has no model"))?;
    let folder = tempfile::TempDir::with_prefix("swarmfront-").map_err(Error::failure)?;
    let settings = files.install(folder.path(), machine::cores().min(values.len()), 1.0)?;
    let (say, said) = mpsc::channel();
    let workers = Workers::start(model, settings, move |message| _ = say.send(message));
    for (id, values) in (1..).zip(values.iter()) {
        let seed = Key::new(values, None).seed(study.seed().unwrap_or(0));
        workers.give(ToWorkers::Task([Candidate { id, seed, values: values.into() }].into()));
    }
    let mut answers = std::collections::BTreeMap::new();
    let mut unable = None;
    while answers.len() < values.len() && unable.is_none() {
        match said.recv().map_err(Error::failure)? {
            FromWorkers::Done { first, answers: done } => answers.extend((first..).zip(done)),
            FromWorkers::Unable(why) => unable = Some(why),
            _ => {}
        }
    }
    drop(workers);
    // A failure's message may point at a log or a working folder.
    if unable.is_some() || answers.values().any(|answer| answer.outputs.is_err()) {
        _ = std::fs::remove_dir_all(folder.keep().join(store::MODEL));
    }
    unable.map_or(Ok(answers.into_values().collect()), |why| Err(Error::input(why)))
}
