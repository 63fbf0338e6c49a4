//! The questions on which the coordinator's paths part. Their answers hold for a whole run.

use strategy::Rhythm;

use super::Coordinator;

impl Coordinator {
    /// Crews evaluate the user's own model, and the demes all stay in this process. Otherwise the
    /// demes are spread over the peers, and evaluate where they are.
    pub(super) fn has_crews(&self) -> bool {
        self.dispatcher.is_some()
    }

    /// Each deme meets the plan alone, and each report holds its state. There are no rounds, and
    /// nothing is ever rolled back.
    pub(super) fn runs_free(&self) -> bool {
        self.rhythm == Rhythm::FreeRunning
    }

    /// The plan sizes its demes by the slots' speeds.
    pub(super) fn is_elastic(&self) -> bool {
        self.rhythm == Rhythm::Elastic
    }

    /// One deme keeps candidates in flight. It is never saved: each attempt makes it anew.
    pub(super) fn streams(&self) -> bool {
        matches!(self.rhythm, Rhythm::Streaming { .. })
    }

    /// It streams with no fixed window, so it is told how many candidates to keep in flight, and a
    /// new attempt does not ask for the same ones again.
    pub(super) fn streams_freely(&self) -> bool {
        self.rhythm == Rhythm::Streaming { window: None }
    }
}
