//! What failures and successes say about peers: which are suspect, set aside, or sound again.

use std::mem;

use super::{
    Dispatcher, Output,
    health::Unexplained,
    hosts::ModelStatus,
    open::{FailedTry, Sequel, Signature},
};
use crate::{
    state::Ending,
    wire::{Address, Key, ModelMessage, NodeId, TaskId},
};

/// A peer is suspect after this many failures in a row on one slot. If their cause is familiar, the
/// streak must also be this unlikely at the run's rate of failure.
const SUSPECT_STREAK: (u32, f64) = (3, 1e-4);
/// So many failures with no success set a peer aside, or end a run that has no other.
const FAILURES_MAX: usize = 20;

impl Dispatcher {
    /// A design that is tried again, and fails for an honest cause, says nothing about its peer.
    pub(super) fn is_expected(&self, key: Key, signature: Signature) -> bool {
        self.failures.honest.contains(&signature)
            && self.open.get(&key).is_some_and(|open| open.is_redo)
    }

    /// `streak` counts this failure, and those just before it on its slot.
    pub(super) fn note_failure(&mut self, key: Key, failed: FailedTry, streak: u32) {
        let (node, limit, reason) =
            (failed.node, self.suspect_streak(failed.signature), failed.reason());
        let Some(open) = self.open.get_mut(&key) else { return };
        let health = self.hosts.health.entry(node).or_default();
        health.failures.push(Unexplained { key, task: failed.files.0, after: self.leasing.serial });
        health.streak = health.streak.max(streak);
        open.tries.push(failed);
        self.failures.provisional.insert(open.candidate.id, key);
        let counts = self.store.counts();
        let all = counts.failed as usize + self.failures.provisional.len();
        let nothing_works =
            counts.failed == counts.paid && !health.is_proven && all >= FAILURES_MAX;
        if self.hosts.accepts_peers {
            health.is_suspect |= streak >= limit;
            let (is_proven, count) = (health.is_proven, health.failures.len());
            let is_hopeless = health.is_suspect && count >= FAILURES_MAX;
            self.hosts.doubted.extend(health.is_suspect.then_some(node));
            if is_hopeless {
                let which = if is_proven { "last" } else { "first" };
                self.set_aside(
                    node,
                    format!("its {which} {count} evaluations all failed; the last: {reason}"),
                );
            }
        }
        // A peer may be at fault, and another may come. The owner's machine has the last word.
        let is_final = !self.hosts.accepts_peers || self.hosts.trusted().next().is_none();
        if nothing_works && node == self.own && is_final {
            let why = format!("the first {all} evaluations all failed; the last: {reason}");
            self.outputs.push(Output::Abort(Ending::Refused(why)));
        }
    }

    fn suspect_streak(&self, signature: Signature) -> u32 {
        let (least, chance) = SUSPECT_STREAK;
        if !self.failures.honest.contains(&signature) {
            return least;
        }
        let counts = self.store.counts();
        let rate = (counts.failed + 1) as f64 / (counts.paid + 10) as f64;
        least.max((chance.ln() / rate.ln()).ceil() as u32)
    }

    pub(super) fn peer_succeeded(&mut self, host: Address, task: TaskId, serial: u64) {
        let health = self.hosts.health.entry(host.node).or_default();
        let (was_proven, earlier) = (health.is_proven, health.succeeded(task, serial));
        if was_proven
            && earlier.is_empty()
            && !(health.aside.is_some() && health.failures.is_empty())
        {
            return;
        }
        let sequel = if health.is_doubted() { Sequel::Recovered } else { Sequel::Worked };
        for key in earlier {
            let tries = self.open.get_mut(&key).into_iter().flat_map(|open| &mut open.tries);
            let own = tries.filter(|t| t.node == host.node && t.sequel == Sequel::NothingYet);
            own.for_each(|failed| failed.sequel = sequel);
        }
        health.clear_suspicion();
        let is_ready =
            self.hosts.present.get(&host.node).is_some_and(|h| h.model == ModelStatus::Ready);
        if is_ready && health.aside.take().is_some() {
            self.outputs.push(Output::ToHost(host, ModelMessage::SetAside(None)));
            self.outputs.push(Output::Reinstated(host));
        }
        self.update_slots(host.node);
    }

    /// Sets aside the peers on which a design failed that has now worked.
    pub(super) fn design_succeeded(&mut self, key: Key, peer: &str) {
        let Some(open) = self.open.get_mut(&key) else { return };
        let (tries, was_told) = (mem::take(&mut open.tries), open.is_told);
        if was_told && self.is_guessing() {
            self.outputs.push(Output::GuessedWrongly);
        } else {
            self.failures.guess = None;
        }
        for failed in tries.iter().filter(|failed| failed.sequel == Sequel::NothingYet) {
            let health = self.hosts.health(failed.node);
            // One failure of a peer that has worked may be a mere mishap.
            if !health.is_proven || health.streak > 1 {
                let why = format!("a design that works on {peer} failed here: {}", failed.reason());
                self.set_aside(failed.node, why);
            }
        }
    }

    /// A peer that has already failed its test, or for which there is none, is set aside.
    pub(super) fn test_peer(&mut self, node: NodeId, reason: String) {
        let Some(host) = self.hosts.present.get(&node) else { return };
        let is_busy = self.is_evaluating_on(host.address);
        if !self.hosts.health(node).was_tested && self.store.known_good(self.rules.seed).is_some() {
            self.failures.to_test.insert(node);
        } else if !is_busy {
            self.set_aside(
                node,
                format!("no other peer can tell whether it is at fault: {reason}"),
            );
        }
    }
}
