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
}

#[derive(Debug, Default, PartialEq)]
pub(super) enum Phase {
    /// The demes have no places, for want of peers.
    #[default]
    Waiting,
    Starting(BTreeSet<(Address, Preparation)>),
    Running,
    Snapshot(Purpose),
    Halting(Ending),
    Done,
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
