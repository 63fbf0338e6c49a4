//! The files and folders of a run folder.

pub const FRONT: &str = "front.csv";
pub const CLOSEST: &str = "closest.csv";
pub const SUMMARY: &str = "summary.json";
pub const REPORT: &str = "report.html";
/// A copy of the model's files.
pub const MODEL: &str = "model-files";
/// The files that evaluations sent back.
pub const KEPT: &str = "kept";
pub const MANIFEST: &str = "run.json";
pub const LOCK: &str = ".lock";
pub(crate) const LATEST: &str = "checkpoint.bin";
pub(crate) const PREVIOUS: &str = "checkpoint.previous.bin";
pub(crate) const DAMAGED: &str = "checkpoint.damaged";
pub const JOURNAL: &str = "journal.bin";
pub const HISTORY: &str = "history.jsonl";
pub const EVALUATIONS: &str = "evaluations.csv";
pub(crate) const LEASES: &str = "leases.bin";
/// The run's standbys, and their takeovers.
pub const STANDBYS: &str = "standbys.json";
/// Working folders, and kept files that are still arriving.
pub const WORK: &str = ".work";
/// The cache of `local-swarm`'s peers.
pub const PEERS: &str = "peers";
/// What a model's workers leave.
pub(crate) const OF_WORKERS: [&str; 3] = ["failed", "model.log", "data-files.json"];
