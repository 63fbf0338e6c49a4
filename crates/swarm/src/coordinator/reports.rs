//! What the demes have done.

use std::{mem, sync::Arc, time::Duration};

use super::{Coordinator, Phase, Purpose, ledger::COUNT_MAX};
use crate::message::{Address, Order, Report, Wanted};

/// No honest report claims more work than this.
const EFFORT_MAX: Duration = Duration::from_secs(1 << 32);

impl Coordinator {
    pub(super) fn report(&mut self, from: Address, mut report: Box<Report>) {
        let halting = matches!(self.phase, Phase::Halting(_));
        if halting && !report.halted && !self.runs_free() {
            return;
        }
        let order = if report.halted { None } else { self.orders.remove(&report.deme) };
        if !self.is_sound(&report, order.as_ref(), halting) {
            return self.expel(from.node, "it sent a report that does not match its order");
        }
        self.enter_in_ledger(from, &mut report);
        let Some(order) = order else {
            self.reports.insert(report.deme, report);
            if let Phase::Halting(ending) = &self.phase
                && self.reports.len() == self.placed.len()
            {
                self.finish(ending.clone());
            }
            return;
        };
        if self.runs_free() {
            return self.lease_returned(&order, &report);
        }
        self.reports.insert(report.deme, report);
        if self.orders.is_empty() {
            match &self.phase {
                Phase::Gathering(purpose) => {
                    self.reports.clear();
                    self.gathered(purpose.clone());
                }
                _ => self.round_ended(&order),
            }
        }
    }

    fn is_sound(&self, report: &Report, order: Option<&Order>, halting: bool) -> bool {
        let Report { standing, view, glimpses, effort, .. } = report;
        let record = &self.ledger.demes[report.deme as usize];
        let complete = match order {
            None => {
                halting
                    && report.halted
                    && standing.finds.is_some()
                    && standing.generation < COUNT_MAX
            }
            Some(order) => {
                let saved = matches!(order.wanted, Wanted::Snapshot | Wanted::Handover);
                standing.generation == order.until
                    && (standing.state.is_some(), standing.finds.is_some()) == (saved, saved)
                    && view.is_some() == (order.wanted == Wanted::View)
            }
        };
        let before = record.standing.evaluations;
        complete
            && (before..=record.allowance.min(COUNT_MAX).max(before))
                .contains(&standing.evaluations)
            && standing.finds.as_ref().is_none_or(|finds| finds.fits(&self.job.blank))
            && view.as_ref().is_none_or(|view| view.fits(&self.job.blank))
            && glimpses.iter().all(|seen| seen.points.width() == self.job.blank.front.objectives())
            && effort.own.max(effort.borrowed) < EFFORT_MAX
    }

    /// Moves a report's standing into the ledger, and credits its host.
    fn enter_in_ledger(&mut self, from: Address, report: &mut Report) {
        let runs_free = self.runs_free();
        let record = &mut self.ledger.demes[report.deme as usize];
        let made = report.standing.evaluations - record.standing.evaluations;
        record.standing = mem::take(&mut report.standing);
        record.letter = None;
        if runs_free {
            record.allowance = record.standing.evaluations;
            if let Some(finds) = record.standing.finds.take() {
                Arc::make_mut(&mut self.ledger.pool).absorb(&finds);
            }
        }
        // With a model, the work is the crews', and the books have it.
        if self.has_crews() {
            return;
        }
        let effort = report.effort.own + report.effort.borrowed;
        self.ledger.totals.busy_seconds += effort.as_secs_f64();
        if let Some(member) = self.roster.at(from) {
            member.observe(made, effort);
            self.chronicle.credit(&member.card.name, effort);
            self.ledger.tally(&member.card.name, member.card.slots).evaluations += made;
        }
    }

    /// Lets the plan hear a deme. If the letter is malformed its host is dropped, and this is false.
    fn hear(&mut self, report: &Report) -> bool {
        let deme = report.deme as usize;
        let heard = report.letter.as_ref().map_or(Ok(()), |letter| self.plan.hear(deme, letter));
        if let Err(error) = &heard {
            self.expel(self.placed[deme].host.node, &format!("it sent a bad letter: {error}"));
        }
        heard.is_ok()
    }

    /// The last report of a lockstep round is in. All its orders were like `order`.
    fn round_ended(&mut self, order: &Order) {
        self.pace.round_took(order.until - self.round_start, self.phase_time());
        let mut reports = mem::take(&mut self.reports);
        self.tell_glimpses(&mut reports, order.until);
        if order.meeting {
            if !reports.values().all(|report| self.hear(report)) {
                return;
            }
            self.plan.decide(order.until);
        }
        if order.wanted == Wanted::View {
            let view = self.ledger.pool.view().merged(reports.into_values().filter_map(|r| r.view));
            self.ledger.watch.look(&self.ledger.rules, order.until, view);
        }
        self.review();
        if order.meeting && self.regroups() {
            return self.gather(Purpose::Regroup);
        }
        if order.meeting {
            self.answer_all();
        }
        self.synchronise();
    }

    /// A free-running deme meets the plan alone, and goes straight on unless all are to stop.
    fn lease_returned(&mut self, order: &Order, report: &Report) {
        let deme = report.deme as usize;
        if order.meeting {
            if !self.hear(report) {
                return;
            }
            self.plan.decide(order.until);
            self.ledger.demes[deme].letter = self.plan.answer(deme);
        }
        if self.phase != Phase::Running {
            return;
        }
        self.tell_pool();
        let generation = self.ledger.generation();
        if self.ledger.watch.next_look(&self.ledger.rules).is_some_and(|look| look <= generation) {
            self.ledger.watch.look(&self.ledger.rules, generation, self.ledger.pool.view());
        }
        self.review();
        if self.ending().is_none() && !self.move_wanted {
            if self.pace.snapshot_due(self.now) {
                self.pace.snapshot_took(self.now, Duration::ZERO);
                self.keep_snapshot();
            }
            self.lease(deme, self.plan.weights()[deme]);
        }
        if self.orders.is_empty() && self.phase == Phase::Running {
            self.synchronise();
        }
    }
}
