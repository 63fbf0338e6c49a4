//! A process with all its descendants, which end when this value is dropped or this process dies.

use std::{
    io,
    process::ExitStatus,
    sync::{Mutex, PoisonError},
};

use tokio::process::{ChildStderr, ChildStdin, ChildStdout, Command};

#[cfg(unix)]
use super::tree_unix::Processes;
#[cfg(windows)]
use super::tree_windows::Processes;

/// Thread counts of numerical libraries. A slot is one core, so each is 1 unless the user set it.
const THREAD_COUNTS: [&str; 6] = [
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMEXPR_NUM_THREADS",
];

/// macOS makes a pipe, and only then marks it close-on-exec. Another slot's child that started in
/// between would hold it open for good.
static SPAWNING: Mutex<()> = Mutex::new(());

pub(super) type Pipes = (Option<ChildStdin>, Option<ChildStdout>, Option<ChildStderr>);

pub(crate) struct Tree(Processes);

impl Tree {
    pub fn spawn(mut command: Command) -> io::Result<Self> {
        // The libraries fall back on OpenMP's count, so one that the user set is left to rule.
        if std::env::var_os(THREAD_COUNTS[0]).is_none() {
            let unset = THREAD_COUNTS.into_iter().filter(|name| std::env::var_os(name).is_none());
            command.envs(unset.map(|name| (name, "1")));
        }
        let alone = || SPAWNING.lock().unwrap_or_else(PoisonError::into_inner);
        let _alone = cfg!(target_vendor = "apple").then(alone);
        Processes::spawn(command).map(Self)
    }

    pub fn take_pipes(&mut self) -> Pipes {
        self.0.take_pipes()
    }

    /// Waits for the first process alone.
    pub async fn wait(&mut self) -> io::Result<ExitStatus> {
        self.0.first().wait().await
    }

    pub fn is_running(&mut self) -> bool {
        matches!(self.0.first().try_wait(), Ok(None))
    }

    /// Ends what a process that exited by itself left running.
    pub fn sweep(&mut self) {
        self.0.sweep();
    }
}
