//! What a report is drawn from: the front as it grew, and each peer's work. No decision reads it.

use std::{collections::BTreeMap, time::Duration};

use pareto::Rows;

use super::{Coordinator, Event, Tally};
use crate::message::Report;

/// The front at one time.
#[derive(Clone, Debug, PartialEq)]
pub struct Sample {
    pub evaluations: u64,
    pub elapsed: Duration,
    /// Minimised objectives from several archives, so some may dominate others.
    pub parts: Vec<Rows>,
}

/// A peer's part in the result, and its busy time since this coordinator started.
#[derive(Clone, Debug, PartialEq)]
pub struct Work {
    pub tally: Tally,
    pub busy: Duration,
}

#[derive(Default)]
pub(super) struct Chronicle {
    busy: BTreeMap<String, Duration>,
    /// The evaluations at which free-running demes were last sampled.
    sampled_at: u64,
}

impl Chronicle {
    pub fn credit(&mut self, name: &str, effort: Duration) {
        let busy = self.busy.entry(name.into()).or_default();
        *busy = busy.saturating_add(effort);
    }
}

impl Coordinator {
    /// Joins the demes' glimpses of a lockstep round. Their times are taken to be evenly spread.
    pub(super) fn tell_glimpses(&mut self, reports: &mut BTreeMap<u32, Box<Report>>, until: u64) {
        let (took, length) = (self.phase_time(), until - self.round_start);
        let blank = |generation: u64| {
            let left = until.saturating_sub(generation).min(length) as f64 / length.max(1) as f64;
            Sample {
                evaluations: self.ledger.retired_evaluations,
                elapsed: self.ledger.totals.elapsed.saturating_sub(took.mul_f64(left)),
                parts: vec![self.ledger.pool.front.points()],
            }
        };
        let mut samples = BTreeMap::new();
        for glimpse in reports.values_mut().flat_map(|report| report.glimpses.drain(..)) {
            let sample =
                samples.entry(glimpse.generation).or_insert_with(|| blank(glimpse.generation));
            sample.evaluations = sample.evaluations.saturating_add(glimpse.evaluations);
            sample.parts.push(glimpse.points);
        }
        if !samples.is_empty() {
            self.tell(Event::Sampled(samples.into_values().collect()));
        }
    }

    /// Samples what free-running demes have handed over, whenever it has grown by a fifth.
    pub(super) fn tell_pool(&mut self) {
        let (evaluations, before) = (self.ledger.evaluations(), self.chronicle.sampled_at);
        if !self.has_crews() && evaluations > before + before / 5 {
            self.chronicle.sampled_at = evaluations;
            let (elapsed, parts) =
                (self.ledger.totals.elapsed, vec![self.ledger.pool.front.points()]);
            self.tell(Event::Sampled(vec![Sample { evaluations, elapsed, parts }]));
        }
    }

    pub(super) fn tell_work(&mut self) {
        let work = |tally: &Tally| Work {
            tally: tally.clone(),
            busy: self.chronicle.busy.get(&tally.name).copied().unwrap_or_default(),
        };
        self.tell(Event::Worked(self.ledger.peers.iter().map(work).collect()));
    }
}
