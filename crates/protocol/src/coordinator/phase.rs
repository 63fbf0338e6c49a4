//! What the coordinator is waiting for, and since when.

use std::{collections::BTreeSet, time::Duration};

use crate::{state::Ending, wire::Address};

/// Why the demes are asked for a snapshot.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Purpose {
    Keep,
    Move,
    Regroup,
    End(Ending),
}

/// What a host must have done before the first round.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Preparation {
    StartDemes,
    LoadModel,
    /// The coordinator's own: reading the journal for a streaming deme.
    ReadHistory,
}

#[derive(Debug, Default, PartialEq)]
pub(super) enum Phase {
    /// The demes have no places, for want of peers.
    #[default]
    Waiting,
    Starting(BTreeSet<(Address, Preparation)>),
    Running,
    /// A round has ended, and the stop rules are looking at its front.
    Checking {
        meeting: bool,
    },
    Snapshot(Purpose),
    /// The search has run its course, and the evaluations that are still open are seen through.
    Closing(Ending),
    Halting(Ending),
    Done,
}

/// What becomes of the running evaluations when the run is cut short.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum RunningEvaluations {
    /// They get a moment. After an interrupt or a failure, peers go on with theirs for a resume.
    #[default]
    LeftToPeers,
    Awaited,
    Abandoned,
}

#[derive(Default)]
pub(super) struct Status {
    pub now: Duration,
    pub phase: Phase,
    phase_since: Duration,
    /// Whether the search has begun, and its time counts.
    pub begun: bool,
    /// An ending that came from outside the results, and when.
    pub stopping: Option<(Ending, Duration)>,
    pub running_evaluations: RunningEvaluations,
    /// When the last checkpoint was asked for.
    pub saved_at: Duration,
    /// That checkpoint was of a run that had ended.
    pub saved_the_end: bool,
    /// The run is left to a standby, once this process's own evaluations have finished.
    pub is_handing_over: bool,
    /// The run is done, and its standbys are being told. With whether peers keep working.
    pub parting: Option<(Ending, bool)>,
}

impl Status {
    pub fn enter(&mut self, phase: Phase) {
        (self.phase, self.phase_since) = (phase, self.now);
    }

    pub fn phase_time(&self) -> Duration {
        self.now - self.phase_since
    }

    pub fn is_done(&self) -> bool {
        self.phase == Phase::Done
    }

    /// The first reason to stop is the one that counts.
    pub fn ask_to_stop(&mut self, ending: Ending) {
        self.stopping.get_or_insert((ending, self.now));
    }
}
