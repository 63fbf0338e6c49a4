//! Ending a run: at a round's end if that comes soon, or by halting the demes, or from a snapshot.

use std::{sync::Arc, time::Duration};

use super::{Action, Coordinator, Ending, Phase};
use crate::message::{Message, Packet};

/// A run that is to stop waits this long for the round's end, where it can take a snapshot.
const GRACE: Duration = Duration::from_secs(1);
/// After that it waits this long for the demes' finds, and then settles for the last snapshot.
const HALT_PATIENCE: Duration = Duration::from_secs(3);

impl Coordinator {
    /// Ends the run early, with what has been found.
    pub fn stop(&mut self, now: Duration, ending: Ending) {
        self.at(now, |this| {
            this.stopping.get_or_insert((ending, now));
            if this.phase == Phase::Waiting {
                this.place();
            }
        });
    }

    /// Ends the run without waiting for the round's end, which would take more evaluations.
    pub(super) fn abandon(&mut self, ending: Ending) {
        self.stopping.get_or_insert((ending.clone(), self.now));
        if self.phase == Phase::Running {
            self.halt(ending);
        }
    }

    /// Why the run is to end now, if it is.
    pub(super) fn ending(&self) -> Option<Ending> {
        self.ledger.ending().or_else(|| self.stopping.as_ref().map(|(ending, _)| ending.clone()))
    }

    /// At each tick: takes the next harsher way to stop, once the gentler one has had its time.
    pub(super) fn press_ending(&mut self, now: Duration) {
        match (&self.phase, self.stopping.clone()) {
            (Phase::Halting(ending), _) if now >= self.phase_since + HALT_PATIENCE => {
                self.finish_from_snapshot(ending.clone());
            }
            (Phase::Halting(_) | Phase::Done, _) => {}
            (Phase::Running, Some((ending, since))) if now >= since + GRACE || self.is_stuck() => {
                self.halt(ending)
            }
            (Phase::Starting(_), Some((ending, _))) => self.finish_from_snapshot(ending),
            (_, Some((ending, since))) if now >= since + GRACE + HALT_PATIENCE => {
                self.finish_from_snapshot(ending);
            }
            _ => {}
        }
    }

    fn halt(&mut self, ending: Ending) {
        self.lodging().into_iter().for_each(|host| self.post.queue(host, Message::Halt));
        self.reports.clear();
        self.enter(Phase::Halting(ending));
    }

    pub(super) fn finish(&mut self, ending: Ending) {
        let hosts = self.roster.iter().map(|member| member.address);
        for host in hosts.filter(|host| host.node != self.me.node).collect::<Vec<_>>() {
            self.send_packet(host, Packet::Dismiss { why: "the run has ended".into() });
        }
        self.tell_work();
        self.enter(Phase::Done);
        self.actions.push(Action::Finish(ending, Arc::new(self.ledger.clone())));
    }

    pub(super) fn finish_from_snapshot(&mut self, ending: Ending) {
        self.restore_ledger();
        self.finish(ending);
    }
}
