//! What the demes are to do next.

use super::{Coordinator, Ending, Phase, Purpose};
use crate::message::{Message, Order, Wanted};

impl Coordinator {
    /// Every deme has reported: end, move, take a snapshot, or go on.
    pub(super) fn synchronise(&mut self) {
        match self.ending() {
            Some(ending) => self.gather(Purpose::End(ending)),
            None if self.move_wanted => self.gather(Purpose::Move),
            None if self.pace.snapshot_due(self.now) => self.gather(Purpose::Keep),
            None => self.next_round(),
        }
    }

    /// Gets every deme's state into the ledger, by a round of no generations.
    pub(super) fn gather(&mut self, purpose: Purpose) {
        self.enter(Phase::Gathering(purpose.clone()));
        if self.runs_free() {
            return self.gathered(purpose);
        }
        let until = self.ledger.generation();
        (0..self.placed.len()).for_each(|deme| self.order(deme, until, false, Wanted::Snapshot));
    }

    pub(super) fn gathered(&mut self, purpose: Purpose) {
        self.pace.snapshot_took(self.now, self.phase_time());
        self.ledger.totals.snapshot_time += self.phase_time();
        self.ledger.totals.moves += u32::from(matches!(purpose, Purpose::Move | Purpose::Regroup));
        if purpose == Purpose::Regroup {
            self.renew_demes();
        }
        self.keep_snapshot();
        match purpose {
            _ if self.phase == Phase::Done => {}
            Purpose::Keep => self.next_round(),
            Purpose::Move | Purpose::Regroup => self.place(),
            Purpose::End(ending) => self.finish(ending),
        }
    }

    pub(super) fn next_round(&mut self) {
        self.enter(Phase::Running);
        let weights = self.plan.weights();
        if self.runs_free() {
            self.ledger
                .demes
                .iter_mut()
                .for_each(|deme| deme.allowance = deme.standing.evaluations);
            (0..self.placed.len()).for_each(|deme| self.lease(deme, weights[deme]));
            if self.orders.is_empty() {
                self.gather(Purpose::End(self.ending().unwrap_or(Ending::Generations)));
            }
            return;
        }
        if self.ledger.demes.iter().all(|deme| deme.left() == 0) {
            self.ledger.share_budget(&weights);
        }
        let ledger = &self.ledger;
        let generation = ledger.generation();
        let lasts = ledger
            .demes
            .iter()
            .zip(&weights)
            .map(|(deme, &weight)| deme.left().div_ceil(weight.max(1)));
        let length = self.pace.round(self.time_left(), self.has_crews());
        let length = length.min(lasts.max().unwrap_or(1));
        let meeting = ledger.meeting;
        let look = ledger.watch.next_look(&ledger.rules);
        let until = [meeting, look, ledger.rules.generations].into_iter().flatten();
        let until = until.fold(generation + length, u64::min).max(generation + 1);
        self.round_start = generation;
        let wanted =
            if look.is_some_and(|look| look <= until) { Wanted::View } else { Wanted::Counts };
        (0..self.placed.len())
            .for_each(|deme| self.order(deme, until, meeting == Some(until), wanted));
    }

    /// Gives a free-running deme the evaluations up to its next meeting, if the budget has any
    /// that are not leased already.
    pub(super) fn lease(&mut self, deme: usize, weight: u64) {
        let leased: u64 = self.ledger.demes.iter().map(|deme| deme.left()).sum();
        let free = self.ledger.budget_left().saturating_sub(leased);
        let record = &mut self.ledger.demes[deme];
        let generation = record.standing.generation;
        let meeting = self.plan.next_meeting(generation).unwrap_or(generation + 1);
        let until = self.ledger.rules.generations.map_or(meeting, |last| meeting.min(last));
        let lease = until.saturating_sub(generation).saturating_mul(weight).min(free);
        if lease > 0 && !record.standing.finished {
            record.allowance = record.standing.evaluations + lease;
            self.order(deme, until, until == meeting, Wanted::Handover);
        }
    }

    fn order(&mut self, deme: usize, until: u64, meeting: bool, wanted: Wanted) {
        let record = &self.ledger.demes[deme];
        let (letter, allowance) = (record.letter.clone(), record.allowance);
        let order = Order { deme: deme as u32, letter, until, allowance, meeting, wanted };
        self.orders.insert(order.deme, order.clone());
        self.post.queue(self.placed[deme].host, Message::Order(order));
    }

    /// Takes the plan's answer for every deme, and shares the budget by its weights.
    pub(super) fn answer_all(&mut self) {
        for (deme, record) in self.ledger.demes.iter_mut().enumerate() {
            record.letter = self.plan.answer(deme);
        }
        self.ledger.meeting = self.plan.next_meeting(self.ledger.generation());
        self.ledger.share_budget(&self.plan.weights());
    }
}
