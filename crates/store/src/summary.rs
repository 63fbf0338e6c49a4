//! `summary.json`. Fields are added, never renamed or removed.

use std::path::Path;

use serde::{Deserialize, Serialize};

/// What a run came to.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Summary {
    /// Its name.
    pub strategy: String,
    /// As given, or as drawn.
    pub seed: u64,
    /// The stop rule's key, or `exhausted`, `interrupted`, `handover` or `error`.
    pub stopped_by: String,
    /// Each candidate once, failed ones too.
    pub evaluations: u64,
    /// Those that gave no usable result.
    pub failed_evaluations: u64,
    /// For a model: the candidates that it was really called for, repeats and retries aside.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub model_evaluations: Option<u64>,
    /// Second copies that were started because the first was late on its peer.
    pub duplicated_evaluations: u64,
    /// Counting the first population.
    pub generations: u64,
    /// The rows of `front.csv`.
    pub front_size: usize,
    /// The search alone, without start-up and writing, over all resumes.
    pub seconds: f64,
    /// The busy share of slot time over those seconds.
    pub utilisation: f64,
    /// Of those seconds, how long the demes stood still for snapshots.
    pub snapshot_seconds: f64,
    /// Returns to a snapshot, after a lost peer, a failed deme or a killed coordinator.
    pub recoveries: u32,
    /// Times that a standby took the run over.
    pub takeovers: u32,
    /// Times that demes were moved or regrouped to follow the peers.
    pub moves: u32,
    /// Messages between peers that had to go through the coordinator.
    pub relayed_messages: u64,
    /// By name.
    pub peers: Vec<PeerShare>,
}

/// One peer's part in a run.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct PeerShare {
    pub name: String,
    pub slots: u32,
    pub evaluations: u64,
    /// Those that it held at the end.
    pub demes: usize,
}

/// The summary that a run wrote when it last ended, if it is there and whole.
pub fn read_summary(folder: &Path) -> Option<Summary> {
    serde_json::from_slice(&std::fs::read(folder.join(crate::SUMMARY)).ok()?).ok()
}
