//! Whether a failure is the design's or the machine's.
//!
//! Every failure is provisional at first. It is charged to its design only when its peer has worked
//! since, and its cause is familiar: some design has failed that way twice. Otherwise the design is
//! tried on another peer; if it works there, the first peer is set aside. So an honest cause of
//! failure costs one more call in all, and a machine's fault costs no budget.
//!
//! When no new design is left to show that a peer works, it repeats one that is known to.
//!
//! The search need not wait for all that. It is told at once of a familiar failure on a sound peer.
//! And when nothing else can go on, it is told of any failure as a guess, which a rollback can undo.

use std::{collections::BTreeSet, mem, time::Duration};

use problem::model::Failure;

use super::{
    Dispatcher, InOrder, Output, Paid,
    open::{FailedTry, Open, Sequel, Signature},
};
use crate::wire::{Candidate, Key, NodeId};

/// Beyond two, one cause is confirmed by a second call for each so many evaluations.
const EVALUATIONS_PER_CONFIRMATION: u64 = 50;
/// Where no peer can join, a failure is the design's unless the run is told to stop within this time.
const STOP_MARGIN: Duration = Duration::from_secs(1);
const SHOWN_MAX: usize = 20;

#[derive(Default)]
pub(super) struct Failures {
    /// The open evaluations that have failed somewhere.
    pub provisional: InOrder,
    /// Those that are to go to another host.
    pub to_retry: Vec<Key>,
    /// The peers that are to be given a design that is known to work.
    pub to_test: BTreeSet<NodeId>,
    pub needs_review: bool,
    /// The causes for which a design has been found at fault.
    pub honest: BTreeSet<Signature>,
    /// While the search goes on from a guess, and nothing has succeeded since: the first id after it.
    pub guess: Option<u64>,
    shown: BTreeSet<Signature>,
    warnings: BTreeSet<String>,
}

impl Failures {
    pub fn take_guess(&mut self) -> Option<u64> {
        self.guess.take()
    }
}

/// What is known of the peer on which a design last failed.
#[derive(Clone, Copy, PartialEq)]
enum Witness {
    /// It has worked since.
    Sound,
    /// It worked before, and has not failed often.
    Trusted,
    /// It has not worked yet, and has not failed often.
    Unproven,
    Suspect,
    /// It is set aside or gone, or has had a bad spell.
    Discredited,
}

#[derive(PartialEq)]
enum Verdict {
    Charge,
    Tell,
    Retry,
    /// No other peer can say, and no new design will come: see whether its peer works at all.
    TestPeer,
    Wait,
}

impl Dispatcher {
    pub fn is_guessing(&self) -> bool {
        self.failures.guess.is_some()
    }

    /// The provisional failures that are not being tried again just now.
    pub(super) fn idle_failures(&self) -> impl Iterator<Item = &Open> {
        let open = self.failures.provisional.values().filter_map(|key| self.open.get(key));
        open.filter(|open| open.copies == 0)
    }

    pub(super) fn show_failure(&mut self, candidate: &Candidate, peer: &str, failure: &Failure) {
        if self.failures.shown.len() < SHOWN_MAX
            && self.failures.shown.insert(Signature::of(failure))
        {
            let (candidate, peer, failure) = (candidate.clone(), peer.into(), failure.clone());
            self.outputs.push(Output::FirstFailure { candidate, peer, failure });
        }
    }

    pub(super) fn show_warning(&mut self, peer: &str, text: String) {
        if self.failures.warnings.len() < SHOWN_MAX && self.failures.warnings.insert(text.clone()) {
            self.outputs.push(Output::Warning { peer: peer.into(), text });
        }
    }

    /// With another peer to ask, the search should not go on from a guess.
    pub(super) fn new_host_is_ready(&mut self, node: NodeId) {
        let is_fresh = self.hosts.health.get(&node).is_none_or(|health| health.failures.is_empty());
        let is_in_doubt = |open: &Open| open.is_told && self.witness(open) != Witness::Trusted;
        if self.is_guessing() && is_fresh && self.idle_failures().any(is_in_doubt) {
            self.outputs.push(Output::GuessedWrongly);
        }
    }

    /// Which hosts may take an evaluation that has failed or been lost: one that has not failed it
    /// if there is any, or else one that has worked since it did.
    pub(super) fn may_retry_on(&self, open: &Open) -> impl Fn(NodeId) -> bool {
        let has_failed = |node| open.tries.iter().any(|failed| failed.node == node);
        let has_untried = self.hosts.trusted().any(|node| !has_failed(node));
        move |node| {
            let mut own = open.tries.iter().filter(|failed| failed.node == node);
            let is_doubted = self.hosts.health.get(&node).is_some_and(|health| health.is_doubted());
            open.tries.is_empty()
                || (!is_doubted
                    && own.all(|failed| !has_untried && failed.sequel != Sequel::NothingYet))
        }
    }

    fn witness(&self, open: &Open) -> Witness {
        let Some(last) = open.tries.last() else { return Witness::Discredited };
        let is_here = self.hosts.present.get(&last.node).is_some_and(|host| !host.is_leaving)
            || self.hosts.absent.contains_key(&last.node);
        match (last.sequel, self.hosts.health.get(&last.node)) {
            (Sequel::Worked, _) => Witness::Sound,
            (Sequel::NothingYet, Some(health)) if is_here && health.aside.is_none() => {
                match (health.is_suspect, health.is_proven) {
                    (true, _) => Witness::Suspect,
                    (false, true) => Witness::Trusted,
                    (false, false) => Witness::Unproven,
                }
            }
            _ => Witness::Discredited,
        }
    }

    /// Once the search `has_ended`, no later success can be waited for.
    fn verdict(&self, open: &Open, last: &FailedTry, has_ended: bool) -> Verdict {
        let (witness, is_honest) =
            (self.witness(open), self.failures.honest.contains(&last.signature));
        if !self.hosts.accepts_peers {
            let stands =
                witness == Witness::Sound || self.now >= last.at + STOP_MARGIN || has_ended;
            return if stands {
                Verdict::Charge
            } else if is_honest {
                Verdict::Tell
            } else {
                Verdict::Wait
            };
        }
        // Designs that failed before come all together, with no successes between them.
        let has_ended = has_ended || open.is_redo;
        let confirmations = (self.paid() / EVALUATIONS_PER_CONFIRMATION).max(2);
        let is_familiar = is_honest
            || open.has_failed_alike()
            || open.has_failed_there_before()
            || self.failures.honest.len() as u64 >= confirmations;
        let may_take = self.may_retry_on(open);
        let has_other_host = || self.hosts.trusted().any(&may_take);
        match witness {
            Witness::Sound if is_familiar => Verdict::Charge,
            Witness::Trusted if has_ended && is_familiar => Verdict::Charge,
            Witness::Trusted if is_familiar => Verdict::Tell,
            Witness::Unproven if is_familiar && !has_ended && !self.is_stalled() => Verdict::Wait,
            _ if has_other_host() => Verdict::Retry,
            _ if !has_ended => Verdict::Wait,
            Witness::Sound => Verdict::Charge,
            _ if is_honest => Verdict::Charge,
            _ => Verdict::TestPeer,
        }
    }

    pub(super) fn review_failures(&mut self, has_ended: bool) {
        let needs_review = mem::take(&mut self.failures.needs_review) || has_ended;
        if !needs_review || self.leasing.is_stopped {
            return;
        }
        for node in self.hosts.doubted.clone() {
            self.update_slots(node);
            if !self.hosts.health(node).is_doubted() {
                self.hosts.doubted.remove(&node);
            }
        }
        self.failures.to_retry.clear();
        self.failures.to_test.clear();
        self.failures.needs_review = false;
        // One design at a time finds out about a cause.
        let open = self.failures.provisional.values().filter_map(|key| self.open.get(key));
        let is_finding_out = |open: &&Open| {
            let is_awaited = matches!(self.witness(open), Witness::Trusted | Witness::Unproven);
            open.copies > 0 || (open.has_failed_alike() && is_awaited && !has_ended)
        };
        let causes = open.filter(is_finding_out).filter_map(|open| open.tries.last());
        let mut in_question: BTreeSet<Signature> = causes.map(|last| last.signature).collect();
        let mut charged = Vec::new();
        // Those that failed twice come first: they may make a cause familiar.
        let mut keys: Vec<_> = self
            .idle_failures()
            .map(|o| (!o.has_failed_alike(), o.candidate.id, o.candidate.key))
            .collect();
        keys.sort_unstable();
        for (.., key) in keys {
            let Some(open) = self.open.get(&key) else { continue };
            let Some(last) = open.tries.last() else { continue };
            match self.verdict(open, last, has_ended) {
                Verdict::Charge => charged.extend(self.charge(key)),
                Verdict::Tell => self.tell_failure(key),
                Verdict::Retry => {
                    let goes_first =
                        self.witness(open) == Witness::Discredited || open.has_failed_alike();
                    if in_question.insert(last.signature) || goes_first {
                        self.failures.to_retry.push(key);
                    }
                }
                Verdict::TestPeer => self.test_peer(last.node, last.reason()),
                Verdict::Wait => {}
            }
        }
        if !charged.is_empty() {
            self.settle(charged).unwrap_or_else(|why| self.abort(why));
            if !self.failures.provisional.values().any(|key| self.open[key].is_told) {
                self.failures.guess = None;
            }
        }
    }

    /// The design is at fault. That speaks for the other peers on which it failed alike.
    fn charge(&mut self, key: Key) -> Option<Paid> {
        let open = self.open.get_mut(&key)?;
        let is_confirmed = open.has_failed_alike() || !self.hosts.accepts_peers;
        let (last, candidate) = (open.tries.pop()?, open.candidate.clone());
        self.failures.honest.extend(is_confirmed.then_some(last.signature));
        for other in open.tries.iter().filter(|other| other.signature == last.signature) {
            self.hosts.health(other.node).clear_suspicion();
        }
        self.failures.needs_review = true;
        let FailedTry { answer, peer, files, .. } = last;
        Some(Paid { candidate, answer, peer, files })
    }

    fn tell_failure(&mut self, key: Key) {
        let Some(open) = self.open.get_mut(&key).filter(|open| !open.waiters.is_empty()) else {
            return;
        };
        open.is_told = true;
        open.waiters.drain(..).for_each(|waiter| self.requests.fill(waiter, None));
        // A checkpoint may now count it, so a resumed run must see it through.
        if self.hosts.accepts_peers {
            self.note_lease(self.unheld_lease(&self.open[&key].candidate));
        }
    }

    /// Whether no result can come unless the search asks for more.
    fn is_stalled(&self) -> bool {
        self.leases.count() == 0
            && self.leasing.queue.is_empty()
            && self.leasing.singles.is_empty()
            && self.hosts.absent_tasks().next().is_none()
    }

    /// If the search waits for nothing but verdicts, tells it of the failures as a guess.
    pub(super) fn unblock_search(&mut self) {
        if self.failures.provisional.is_empty() || self.leasing.is_stopped || !self.is_stalled() {
            return;
        }
        self.failures.needs_review = true;
        self.review_failures(self.is_overdrawn);
        self.lease();
        let can_work = self.leases.slots() > 0 || !self.due_probes().is_empty();
        // A streaming deme is stalled only for as long as it thinks, or at the end of its budget.
        let may_ask =
            self.supply.depth > 0 && self.can_pay() && self.requests.count() < self.supply.depth;
        if can_work
            && !may_ask
            && self.is_stalled()
            && self.failures.to_retry.is_empty()
            && !self.requests.has_complete()
        {
            let awaited = self.idle_failures().filter(|open| !open.waiters.is_empty());
            for key in awaited.map(|open| open.candidate.key).collect::<Vec<_>>() {
                self.failures.guess.get_or_insert(self.next_id);
                self.tell_failure(key);
            }
        }
    }

    /// The run ends early. A failure is stored if its cause is known to be honest, or with `all`
    /// where no peer can join. The others are made again after a resume.
    pub(super) fn store_likely_failures(&mut self, all: bool) -> Result<(), String> {
        let is_likely = |open: &&Open| {
            let is_honest = open
                .tries
                .last()
                .is_some_and(|last| self.failures.honest.contains(&last.signature));
            (all && !self.hosts.accepts_peers)
                || (is_honest && matches!(self.witness(open), Witness::Sound | Witness::Trusted))
        };
        let keys: Vec<Key> =
            self.idle_failures().filter(is_likely).map(|open| open.candidate.key).collect();
        let charged = keys.into_iter().filter_map(|key| self.charge(key)).collect();
        self.settle(charged)
    }
}
