//! The passing of time: ticks, the run's totals, and its progress.

use std::time::Duration;

use super::{Coordinator, Ending, Event, Ledger, Phase, Progress};

impl Coordinator {
    /// To be called several times a second.
    pub fn tick(&mut self, now: Duration) {
        self.at(now, |this| {
            this.check_heartbeats();
            this.release_leavers();
            this.slots = this.roster.slots();
            this.post.probes(now).into_iter().for_each(|probe| this.send(probe));
            match this.phase {
                Phase::Waiting => this.place(),
                _ => this.press_ending(now),
            }
            if this.begun && this.phase != Phase::Done {
                this.tell_work();
                this.tell(Event::Progress(this.progress()));
            }
        });
    }

    /// Moves the clock to `now` and does some work. A panic in the plan ends the run.
    pub(super) fn at(&mut self, now: Duration, work: impl FnOnce(&mut Self)) {
        if self.phase == Phase::Done {
            return;
        }
        let passed = now.saturating_sub(self.now);
        self.now += passed;
        if self.begun {
            self.ledger.totals.elapsed += passed;
            self.ledger.totals.slot_seconds += passed.as_secs_f64() * f64::from(self.slots);
        }
        if self.time_left() == Some(Duration::ZERO) {
            self.stopping.get_or_insert((Ending::Time, now));
        }
        if let Err(panic) = problem::guarded(|| work(self)) {
            self.finish_from_snapshot(Ending::Failed(format!("the strategy's plan {panic}")));
        }
    }

    pub(super) fn time_left(&self) -> Option<Duration> {
        Some(self.ledger.rules.time?.saturating_sub(self.ledger.totals.elapsed))
    }

    pub(super) fn progress(&self) -> Progress {
        let Ledger { rules, totals, .. } = &self.ledger;
        let (evaluations, generation) =
            (self.ledger.evaluations().max(self.paid()), self.ledger.generation());
        let parts = [
            rules.evaluations.map(|all| evaluations as f64 / all as f64),
            rules.generations.map(|all| generation as f64 / all as f64),
            rules.time.map(|all| totals.elapsed.div_duration_f64(all)),
        ];
        let fraction = parts.into_iter().flatten().fold(0.0, f64::max).min(1.0);
        Progress {
            evaluations,
            generation,
            elapsed: totals.elapsed,
            fraction,
            slots: self.roster.slots(),
        }
    }
}
