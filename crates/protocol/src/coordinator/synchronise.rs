//! From one round to the next: what follows a report.

use std::time::Duration;

use super::{
    Coordinator, Event, FrontAtTime,
    computation::Outcome,
    phase::{Phase, Purpose},
    rounds::{Heard, Refusal},
};
use crate::{
    state::Ending,
    wire::{Address, Report},
};

impl Coordinator {
    pub(super) fn report(&mut self, from: Address, report: Box<Report>) {
        let halting = matches!(self.status.phase, Phase::Halting(_));
        if !self.rounds.wants(&report, halting) {
            return;
        }
        let heard = self.rounds.check(&report, halting).and_then(|evaluations| {
            self.credit(from, evaluations, report.busy.own + report.busy.borrowed);
            self.rounds.hear(report, self.status.phase_time())
        });
        match (heard, &self.status.phase) {
            (Err(refusal), _) => self.refuse(from, refusal),
            (Ok(Heard::Round { generations, meeting, fronts }), _) => {
                self.round_ended(generations, meeting, fronts)
            }
            (Ok(Heard::FreeDeme { deme, fronts }), Phase::Running) => {
                self.free_deme_returned(deme, fronts)
            }
            (Ok(Heard::Snapshot), Phase::Snapshot(purpose)) => self.snapshot_taken(purpose.clone()),
            (Ok(Heard::Halt), Phase::Halting(ending)) => self.finish(ending.clone()),
            (Ok(_), _) => {}
        }
    }

    pub(super) fn refuse(&mut self, from: Address, Refusal { deme, why }: Refusal) {
        self.expel(self.placement.host_of(deme).unwrap_or(from).node, &why)
    }

    /// Credits a deme's work to its host. A model's work is the workers', and the store has it.
    fn credit(&mut self, host: Address, evaluations: u64, busy: Duration) {
        let Some(member) = self.membership.at(host).filter(|_| self.dispatcher.is_none()) else {
            return;
        };
        member.observe(evaluations, busy);
        let (name, state) = (&member.capabilities.name, &mut self.rounds.state);
        self.activity.credit(name, busy);
        state.totals.busy_seconds += busy.as_secs_f64();
        state.peer(name, member.capabilities.slots).evaluations += evaluations;
    }

    fn round_ended(&mut self, generations: u64, meeting: bool, fronts: Vec<FrontAtTime>) {
        self.placement.round_took(generations, self.status.phase_time());
        self.review(fronts);
        if self.start_slow_check() {
            self.status.enter(Phase::Checking { meeting });
        } else {
            self.after_round(meeting);
        }
    }

    /// Returns whether there was one.
    fn start_slow_check(&mut self) -> bool {
        let check = self.rounds.take_slow_check();
        check.map(|check| self.outbox.compute(|| Ok(Outcome::Watch(check.run())))).is_some()
    }

    pub(super) fn after_round(&mut self, meeting: bool) {
        if meeting
            && self.may_regroup()
            && self.placement.offer_shares(|shares| self.rounds.regroup(shares))
        {
            return self.take_snapshot(Purpose::Regroup);
        }
        if meeting {
            self.rounds.answer_all();
        }
        self.synchronise();
    }

    /// A free-running deme goes straight on, unless all are to stop or move.
    fn free_deme_returned(&mut self, deme: usize, fronts: Vec<FrontAtTime>) {
        self.review(fronts);
        self.start_slow_check();
        if self.ending().is_none() && !self.placement.wants_move() {
            if self.rounds.timing.snapshot_is_due(self.status.now) {
                self.rounds.timing.snapshot_took(self.status.now, Duration::ZERO);
                self.keep_snapshot();
            }
            self.rounds.order_free_deme(deme, self.rounds.weights()[deme]);
        }
        if !self.rounds.has_orders_out() && self.status.phase == Phase::Running {
            self.synchronise();
        }
    }

    /// Passes new samples of the front on and, now and then, looks for a better placement.
    fn review(&mut self, fronts: Vec<FrontAtTime>) {
        if !fronts.is_empty() {
            self.outbox.tell(Event::Sampled(fronts));
        }
        self.review_placement();
    }

    /// Every deme has reported: end, move, take a snapshot, or go on.
    fn synchronise(&mut self) {
        match self.ending() {
            Some(ending) => self.take_snapshot(Purpose::End(ending)),
            None if self.placement.wants_move() => self.take_snapshot(Purpose::Move),
            None if self.rounds.timing.snapshot_is_due(self.status.now) => {
                self.take_snapshot(Purpose::Keep)
            }
            None => self.next_round(),
        }
    }

    pub(super) fn next_round(&mut self) {
        self.status.enter(Phase::Running);
        self.rounds.begin_round(self.round_length(), self.may_regroup());
        if !self.rounds.has_orders_out() {
            self.take_snapshot(Purpose::End(self.ending().unwrap_or(Ending::Generations)));
        }
    }

    fn take_snapshot(&mut self, purpose: Purpose) {
        self.status.enter(Phase::Snapshot(purpose.clone()));
        self.rounds.request_snapshot();
        if !self.rounds.has_orders_out() {
            self.snapshot_taken(purpose);
        }
    }

    fn snapshot_taken(&mut self, purpose: Purpose) {
        let (took, totals) = (self.status.phase_time(), &mut self.rounds.state.totals);
        totals.snapshot_time += took;
        totals.moves += u32::from(matches!(purpose, Purpose::Move | Purpose::Regroup));
        self.rounds.timing.snapshot_took(self.status.now, took);
        if purpose == Purpose::Regroup {
            self.rounds.renew_demes();
        }
        self.keep_snapshot();
        match purpose {
            _ if self.status.is_done() => {}
            Purpose::Keep => self.next_round(),
            Purpose::Move | Purpose::Regroup => self.place(),
            Purpose::End(ending) => self.finish(ending),
        }
    }
}
