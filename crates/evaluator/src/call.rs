//! What all ways to call a model have in common.

use std::{
    fs, io,
    path::{Path, PathBuf},
    process::ExitStatus,
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicUsize},
        mpsc::Receiver,
    },
    time::{Duration, Instant},
};

use bytes::Bytes;
use problem::model::{Failure, FailureKind};
use protocol::wire::FromWorkers;
use tempfile::TempDir;

use crate::{
    FileSource, Model, WORK, WorkerSettings, bundle::cache, cannot, data_files::DataFiles,
    exchange, spec::Kind,
};

pub(crate) type Say = Arc<dyn Fn(FromWorkers) + Send + Sync>;

/// What the slots of one process share.
pub(crate) struct SlotContext {
    pub model: Arc<Model>,
    pub settings: WorkerSettings,
    /// Where each of the bundle's files can be copied from.
    pub sources: Vec<PathBuf>,
    /// Where Python works unless it is isolated: the study's folder, or a copy.
    pub shared_folder: PathBuf,
    /// Present where the study's folder is.
    pub data_files: Option<DataFiles>,
    pub say: Say,
    /// The model has worked here at least once.
    pub proven: AtomicBool,
    pub failures_kept: AtomicUsize,
    /// A Rust function needs none.
    scratch: Option<TempDir>,
}

impl SlotContext {
    /// Gets the model's files, with the `chunks` that answer its fetches.
    pub fn prepare(
        model: Arc<Model>,
        mut settings: WorkerSettings,
        say: Say,
        chunks: &Receiver<Bytes>,
    ) -> Result<Self, String> {
        if !settings.allow_exec && model.function.is_none() {
            return Err(
                "the study runs a program, and this peer was started without --allow-exec".into()
            );
        }
        model.bundle.check()?;
        // Models run in other folders, where relative paths would mean something else.
        let absolute = |path: &Path| std::path::absolute(path).map_err(cannot("find", path));
        settings.folder = absolute(&settings.folder)?;
        let work = settings.folder.join(WORK);
        let make =
            || fs::create_dir_all(&work).and_then(|()| TempDir::with_prefix_in("work-", &work));
        let scratch =
            model.function.is_none().then(make).transpose().map_err(cannot("write in", &work))?;
        let fetch = |file, offset| {
            say(FromWorkers::Fetch { file, offset });
            chunks.recv().ok()
        };
        let (sources, originals) = match &settings.source {
            FileSource::Here { files, originals } => {
                (model.bundle.stored_in(&absolute(files)?), originals.as_ref())
            }
            FileSource::Fetched => {
                (cache::fetch_missing(&model.bundle, &settings.folder, fetch)?, None)
            }
        };
        let data_files =
            originals.map(|at| DataFiles::new(&settings.folder, &at.folder, &at.files));
        let shared_folder = match (originals, &model.spec.kind, &scratch) {
            (Some(originals), ..) => originals.folder.clone(),
            (None, Kind::Python(python), Some(scratch)) if !python.isolate => {
                model.bundle.lay_out(&sources, &scratch.path().join("model"))?
            }
            _ => PathBuf::new(),
        };
        let (proven, failures_kept) = Default::default();
        Ok(Self {
            model,
            settings,
            sources,
            shared_folder,
            data_files,
            say,
            proven,
            failures_kept,
            scratch,
        })
    }

    /// More workers than may work at once would only hold memory, or licences.
    pub fn slots(&self) -> usize {
        self.settings.slots.min(self.model.spec.max_concurrent.unwrap_or(usize::MAX))
    }

    /// For working folders. It is removed with the workers.
    pub fn scratch(&self) -> &Path {
        self.scratch.as_ref().map_or(&self.settings.folder, TempDir::path)
    }

    /// On the run's own machine, while the model's files are there.
    pub fn study_folder(&self) -> Option<&Path> {
        self.data_files.as_ref().map(|_| self.shared_folder.as_path())
    }

    /// Makes a copy of the model's files under `root`. Returns the copy of the study's folder.
    pub fn lay_out(&self, root: &Path) -> Result<PathBuf, String> {
        self.model.bundle.lay_out(&self.sources, root)
    }
}

/// One call of the model for one candidate.
pub(crate) struct Try {
    pub returned: Result<exchange::Returned, Failure>,
    /// It failed as if something were not installed.
    pub lacks_software: bool,
    pub took: Duration,
}

/// Fails work that takes longer than `limit`, counting only the time that this process is awake.
pub(crate) async fn within<T>(
    limit: Option<Duration>,
    work: impl Future<Output = Result<T, Failure>>,
) -> Result<T, Failure> {
    const STEP: Duration = Duration::from_millis(250);
    let Some(limit) = limit else { return work.await };
    let (mut work, mut left) = (std::pin::pin!(work), limit);
    while !left.is_zero() {
        let start = Instant::now();
        if let Ok(outcome) = tokio::time::timeout(left.min(STEP), &mut work).await {
            return outcome;
        }
        // A step that took far longer than it should was spent asleep.
        left = left
            .saturating_sub(Some(start.elapsed()).filter(|&t| t < 4 * STEP).unwrap_or_default());
    }
    let reason = format!("timeout after {}", humantime::format_duration(limit));
    Err(Failure::new(FailureKind::Timeout, &reason, ""))
}

pub(crate) fn ended(status: io::Result<ExitStatus>) -> String {
    status
        .map_or_else(|error| format!("was lost: {error}"), |status| format!("ended with {status}"))
}
