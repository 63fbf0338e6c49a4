//! What all ways to call a model have in common.

use std::{
    io,
    path::PathBuf,
    process::ExitStatus,
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicUsize},
    },
    time::Duration,
};

use problem::model::{Failure, FailureKind};
use protocol::wire::FromWorkers;

use crate::{Model, WorkerSettings, exchange};

/// What the slots of one process share.
pub(crate) struct SlotContext {
    pub model: Arc<Model>,
    pub settings: WorkerSettings,
    /// Where the bundle is laid out.
    pub files: PathBuf,
    pub scratch: tempfile::TempDir,
    pub say: Arc<dyn Fn(FromWorkers) + Send + Sync>,
    /// The model has worked here at least once.
    pub proven: AtomicBool,
    pub failures_kept: AtomicUsize,
}

/// One call of the model for one candidate.
pub(crate) struct Try {
    pub returned: Result<exchange::Returned, Failure>,
    /// It failed as if something were not installed.
    pub lacks_software: bool,
    pub took: Duration,
}

pub(crate) async fn within<T>(
    limit: Option<Duration>,
    work: impl Future<Output = Result<T, Failure>>,
) -> Result<T, Failure> {
    let Some(limit) = limit else { return work.await };
    let late = || {
        Failure::new(
            FailureKind::Timeout,
            &format!("timeout after {}", humantime::format_duration(limit)),
            "",
        )
    };
    tokio::time::timeout(limit, work).await.unwrap_or_else(|_| Err(late()))
}

pub(crate) fn ended(status: io::Result<ExitStatus>) -> String {
    status
        .map_or_else(|error| format!("was lost: {error}"), |status| format!("ended with {status}"))
}
