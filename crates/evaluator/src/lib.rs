//! The user's own model: a Python function or a program, and the files that it needs.
//!
//! [`Workers`] have a thread for each slot. They take tasks and give answers as messages, and do
//! not care whether they cross a network.

mod bundle;
mod cache;
mod call;
mod dakota;
mod exchange;
mod imports;
mod program;
mod python;
mod slot;
mod spec;
mod tree;
mod workers;

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

pub use bundle::{Bundle, File, inside};
use problem::model::ModelProblem;
pub use spec::Spec;
pub use workers::Workers;

/// Files travel in pieces of this size.
pub const CHUNK_BYTES: usize = 1 << 20;
/// The most that is read from one evaluation.
const OUTPUT_BYTES_MAX: usize = 16 << 20;

pub struct Model {
    pub problem: Arc<ModelProblem>,
    pub spec: Spec,
    pub bundle: Bundle,
    /// For `evaluator.rust`.
    pub function: Option<Call>,
}

/// From a candidate's variables to what the study wants of the model.
pub type Call = Arc<dyn Fn(&[f64], &mut [f64]) + Send + Sync>;

/// Calls a function. After a panic every output is NaN, and the error is the panic's text.
pub fn call_guarded(function: &Call, values: &[f64], returned: &mut [f64]) -> Result<(), String> {
    problem::guarded(|| function(values, returned)).inspect_err(|_| returned.fill(f64::NAN))
}

/// Where and how one process runs models.
#[derive(Clone, Debug)]
pub struct WorkerSettings {
    pub source: FileSource,
    /// Takes `model.log`, working folders, and `failed/`.
    pub folder: PathBuf,
    pub slots: usize,
    /// Without it, only functions of this program itself are run.
    pub allow_exec: bool,
    /// The share of each slot's time that may be used.
    pub throttle: f64,
    /// Takes the place of the study's `interpreter`.
    pub interpreter: Option<PathBuf>,
}

/// Where a model's files are.
#[derive(Clone, Debug)]
pub enum FileSource {
    /// The bundle is laid out in `files`. Python runs in the study's own folder `home` where there
    /// is one, so that it finds what it would find there by hand.
    Here { files: PathBuf, home: Option<PathBuf> },
    /// They are fetched, and kept by their hashes in the settings' folder.
    Fetched,
}

/// For `map_err`: says what could not be done to which file.
fn cannot(action: &str, path: &Path) -> impl FnOnce(std::io::Error) -> String + use<> {
    let start = format!("cannot {action} {}", path.display());
    move |error| format!("{start}: {error}")
}
