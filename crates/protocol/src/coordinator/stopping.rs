//! Ending a run: at a round's end if that comes soon, or by halting the demes, or from a snapshot.

use std::{sync::Arc, time::Duration};

use super::{Action, Coordinator, Event, phase::Phase};
use crate::{dispatch::Dispatcher, state::Ending};

/// A run that is to stop waits this long for the round's end, where it can take a snapshot.
const GRACE: Duration = Duration::from_secs(1);
/// After that it waits this long for the demes' finds, and then settles for the last snapshot.
const HALT_TIMEOUT: Duration = Duration::from_secs(3);

impl Coordinator {
    /// Ends the run early, with what has been found.
    pub(super) fn stop(&mut self, ending: Ending) {
        self.status.ask_to_stop(ending);
        if self.status.phase == Phase::Waiting {
            self.place();
        }
    }

    /// Ends the run without waiting for the round's end, which would take more evaluations.
    pub(super) fn abort(&mut self, ending: Ending) {
        self.status.ask_to_stop(ending.clone());
        if self.status.phase == Phase::Running {
            self.halt(ending);
        }
    }

    /// Why the run is to end now, if it is.
    pub(super) fn ending(&self) -> Option<Ending> {
        let asked = || self.status.stopping.as_ref().map(|(ending, _)| ending.clone());
        self.rounds.state.ending().or_else(asked)
    }

    /// At each tick: takes the next harsher way to stop, once the gentler one has had its time.
    pub(super) fn press_ending(&mut self) {
        let now = self.status.now;
        // A stopping run leases nothing, so with no evaluation under way its round cannot end.
        let is_stuck = self.dispatcher.as_ref().is_some_and(Dispatcher::is_idle);
        match (&self.status.phase, self.status.stopping.clone()) {
            (Phase::Halting(ending), _) if self.status.phase_time() >= HALT_TIMEOUT => {
                self.finish_from_snapshot(ending.clone());
            }
            (Phase::Halting(_) | Phase::Done, _) => {}
            (Phase::Running, Some((ending, since))) if now >= since + GRACE || is_stuck => {
                self.halt(ending)
            }
            (Phase::Starting(_), Some((ending, _))) => self.finish_from_snapshot(ending),
            (_, Some((ending, since))) if now >= since + GRACE + HALT_TIMEOUT => {
                self.finish_from_snapshot(ending);
            }
            _ => {}
        }
    }

    fn halt(&mut self, ending: Ending) {
        self.rounds.request_halt();
        self.status.enter(Phase::Halting(ending));
    }

    pub(super) fn finish(&mut self, ending: Ending) {
        let hosts = self.membership.iter().map(|member| member.address);
        for host in hosts.filter(|host| host.node != self.me.node).collect::<Vec<_>>() {
            self.dismiss(host, "the run has ended");
        }
        self.outbox.tell(Event::Worked(self.activity.of_peers(&self.rounds.state)));
        self.status.enter(Phase::Done);
        self.outbox.push(Action::Finish(ending, Arc::new(self.rounds.state.clone())));
    }

    pub(super) fn finish_from_snapshot(&mut self, ending: Ending) {
        self.rounds.restore_state();
        self.finish(ending);
    }
}
