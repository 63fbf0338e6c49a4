//! What the page is given. `page/types.d.ts` describes the same for its scripts.

use serde::Serialize;

/// One run, at one time. Numbers are in the user's units and signs.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Page {
    pub title: String,
    /// The rule that ended the run. It is absent while the run goes on, or if it was killed.
    pub stopped_by: Option<String>,
    /// While it goes on: how far it is, from 0 to 1.
    pub fraction: Option<f64>,
    pub seconds_left: Option<f64>,
    pub evaluations: u64,
    pub seconds: f64,
    pub front: Front,
    pub growth: Vec<Moment>,
    pub peers: Vec<Peer>,
    /// Second copies of late evaluations.
    pub duplicated: u64,
    pub incidents: Vec<Incident>,
    pub failures: Vec<Failure>,
    pub recipe: Rerun,
}

#[derive(Clone, Debug, Default, Serialize)]
pub struct Front {
    pub columns: Vec<Column>,
    pub rows: Vec<Vec<Cell>>,
    /// False when nothing was feasible, and the rows are those that came closest.
    pub feasible: bool,
    /// For each row, the deme that found it, where that is known.
    pub demes: Vec<Option<u32>>,
    /// For each row, the evaluation of the user's model that gave it, if one did.
    pub evaluations: Vec<Option<Evaluation>>,
    /// The row that `pick` would choose.
    pub compromise: Option<usize>,
    /// What was too large for a page.
    pub rows_left_out: usize,
    pub columns_left_out: usize,
}

#[derive(Clone, Debug, Serialize)]
pub struct Evaluation {
    pub id: u64,
    /// The folder of its kept files, from the run folder.
    pub kept: Option<String>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Column {
    pub name: String,
    pub role: Role,
    /// The range of a real variable, or the limits of a constraint.
    pub min: Option<f64>,
    pub max: Option<f64>,
}

#[derive(Clone, Copy, Debug, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Role {
    Variable,
    Minimised,
    Maximised,
    Constraint,
    /// Something else that a model returned.
    Extra,
}

#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
pub enum Cell {
    Number(f64),
    Text(String),
}

/// A point of the hypervolume's curve.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Moment {
    pub evaluations: u64,
    pub seconds: f64,
    pub hypervolume: f64,
}

#[derive(Clone, Debug, Default, Serialize)]
pub struct Peer {
    pub name: String,
    pub slots: u32,
    pub evaluations: u64,
    /// Summed over its slots. It is absent if the folder has no history.
    pub busy_seconds: Option<f64>,
    /// Those that it holds, or held at the end.
    pub demes: Option<usize>,
    /// The seconds of a usual evaluation on one slot.
    pub pace: Option<f64>,
    pub idle: Option<Idle>,
}

/// How long a peer has had no work, and the last reason.
#[derive(Clone, Debug, Serialize)]
pub struct Idle {
    pub seconds: f64,
    pub why: String,
}

/// A peer joined, left, was lost, sat idle, took over or gave results back; or, without a peer, the run was resumed.
#[derive(Clone, Debug, Serialize)]
pub struct Incident {
    pub seconds: f64,
    pub peer: Option<String>,
    pub what: &'static str,
    pub why: String,
}

#[derive(Clone, Debug, Serialize)]
pub struct Failure {
    pub reason: String,
    pub count: u64,
    /// The variables of the first that failed so.
    pub example: String,
}

/// How to make the run again.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Rerun {
    pub strategy: String,
    /// As text, for JavaScript's numbers have only 53 bits.
    pub seed: String,
    /// The study as JSON, unless it is too large for a page.
    pub study: Option<String>,
    pub commands: String,
    /// Whether the strategy's front is free of the peers' timing.
    pub repeats: bool,
}
