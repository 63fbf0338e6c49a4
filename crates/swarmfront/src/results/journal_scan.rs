//! One pass over a model's journal, for all that the front, the summary and the report need of it.
//!
//! What it holds grows with the front, and not with the journal.

use std::collections::{BTreeMap, HashMap};

use pareto::{Archive, Rows};
use protocol::wire::Key;
use report::Failure;
use store::{Entry, Extras, Journal};

use super::store::fits;
use crate::{
    Error,
    setup::{
        context::RunContext,
        rows::{describe_point, offer_row, sample_of},
    },
};

/// Reasons may hold numbers, and so never repeat. Past this many, they are counted together.
const REASONS_MAX: usize = 20;

/// What to do about results that were paid for, but that no deme may have been told.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Untold {
    /// There are none.
    Skip,
    /// Offer every result to the front.
    OfferAll,
    /// Offer what a deme's archive would keep of them, which bounds the time that it takes.
    OfferBest,
}

/// What one peer's evaluations came to.
#[derive(Default)]
pub(crate) struct PeerCost {
    pub evaluations: u64,
    pub seconds: f64,
}

pub(crate) struct JournalScan {
    pub paid: u64,
    pub failed: u64,
    pub by_peer: BTreeMap<String, PeerCost>,
    /// In the order of their first occurrence.
    pub failures: Vec<Failure>,
    /// What a deme's archive would keep of all results.
    pub best: Archive,
    /// Evaluations, and a sample of `best` then: whenever they had grown by an eighth.
    pub stages: Vec<(u64, Rows)>,
    /// For each row of `best` and of the front, and for some that have left them.
    extras: HashMap<Key, Extras>,
}

impl JournalScan {
    /// `front` is what the run is known to have found. It takes the `untold` results.
    pub fn read(run: &RunContext, front: &mut Archive, untold: Untold) -> Result<Self, Error> {
        let schema = run.schema();
        let mut scan = Self {
            paid: 0,
            failed: 0,
            by_peer: BTreeMap::new(),
            failures: Vec::new(),
            best: run.job.empty_finds.front.clone(),
            stages: Vec::new(),
            extras: HashMap::new(),
        };
        scan.keep_only_extras_of(front);
        Journal::read(&run.folder, |entry| {
            if !fits(schema, &entry) {
                return;
            }
            let Entry { id, peer, values: mut row, answer, .. } = entry;
            match answer.outputs {
                Ok(outputs) => {
                    row.extend(outputs);
                    let is_best = offer_row(&mut scan.best, schema, &row);
                    let is_new = untold == Untold::OfferAll && offer_row(front, schema, &row);
                    scan.note_extras(&row, answer.extras, is_best || is_new, front);
                }
                Err(failure) => scan.count_failure(failure.reason, || describe_point(schema, &row)),
            }
            // The rows of `[start]` were not paid for.
            if id > 0 {
                scan.count_paid(peer, answer.seconds);
            }
        })?;
        if untold == Untold::OfferBest {
            scan.best.iter().for_each(|(_, row)| _ = offer_row(front, schema, row));
        }
        Ok(scan)
    }

    /// What else the model returned for a row of the front.
    pub fn extras(&self, row: &[f64]) -> Extras {
        self.extras.get(&Key::new(row, None)).cloned().unwrap_or_default()
    }

    fn note_extras(&mut self, row: &[f64], extras: Extras, was_admitted: bool, front: &Archive) {
        if extras.is_empty() {
            return;
        }
        let key = Key::new(row, None);
        if was_admitted || self.extras.contains_key(&key) {
            self.extras.insert(key, extras);
        }
        if self.extras.len() > 2 * (front.len() + self.best.len()) {
            self.keep_only_extras_of(front);
        }
    }

    /// Leaves one entry for each row of `front` and `best`, empty if the row is still to come.
    fn keep_only_extras_of(&mut self, front: &Archive) {
        let mut known = std::mem::take(&mut self.extras);
        for (_, row) in front.iter().chain(self.best.iter()) {
            let key = Key::new(row, None);
            self.extras.entry(key).or_insert_with(|| known.remove(&key).unwrap_or_default());
        }
    }

    fn count_paid(&mut self, peer: String, seconds: f64) {
        let cost = self.by_peer.entry(peer).or_default();
        cost.evaluations += 1;
        cost.seconds += seconds;
        self.paid += 1;
        if self.stages.last().is_none_or(|&(last, _)| self.paid > last + last / 8) {
            self.stages.push((self.paid, sample_of(&[self.best.points()])));
        }
    }

    fn count_failure(&mut self, reason: String, example: impl FnOnce() -> String) {
        self.failed += 1;
        let place = |reason: &str| self.failures.iter().position(|known| known.reason == reason);
        let is_full = self.failures.len() >= REASONS_MAX && place(&reason).is_none();
        let reason = if is_full { "Other reasons; see evaluations.csv".into() } else { reason };
        match place(&reason) {
            Some(place) => self.failures[place].count += 1,
            None => self.failures.push(Failure { reason, count: 1, example: example() }),
        }
    }
}

#[cfg(test)]
mod tests {
    use problem::model::{Answer, Extra};

    use super::*;
    use crate::{Registry, StudyBuilder, setup::spec::RunSpec};

    #[test]
    fn the_front_keeps_its_extras_and_beaten_rows_do_not() {
        let study = StudyBuilder::new("f").real("x", 0.0..=1.0).minimize("a").minimize("b");
        let (study, folder) = (study.build().unwrap(), tempfile::tempdir().unwrap());
        let spec = RunSpec::with_registry(&study, 1, Registry::of_stand_ins(&study, "auto", true));
        let spec = spec.unwrap();
        let job = spec.job(&study).unwrap();
        let run = RunContext { study, spec, job, folder: folder.path().into() };

        // Ten trade-offs, each of which is bettered a hundred times.
        let row = |id: u64| vec![0.5, (id % 10) as f64, -(id as f64)];
        let extras = |id: u64| vec![("id".to_owned(), Extra::Number(id as f64))];
        let entry = |id: u64| {
            let outputs = Ok(row(id).split_off(1));
            let answer = Answer { outputs, extras: extras(id), seconds: 1.0 };
            Entry { id, key: id.into(), peer: "a".into(), values: vec![0.5], answer }
        };
        let (mut journal, _) = Journal::open(folder.path(), drop).unwrap();
        journal.append(&Vec::from_iter((10..1010).map(entry))).unwrap();

        for (untold, ids) in [
            (Untold::Skip, 505..506),
            (Untold::OfferAll, 1000..1010),
            (Untold::OfferBest, 1000..1010),
        ] {
            let mut front = run.job.empty_finds.front.clone();
            offer_row(&mut front, run.schema(), &row(505));
            let scan = JournalScan::read(&run, &mut front, untold).unwrap();
            let found = Vec::from_iter(front.iter().map(|(_, row)| scan.extras(row)));
            assert_eq!(found, Vec::from_iter(ids.map(extras)));
            assert_eq!(scan.paid, 1000);
            assert!(scan.extras.len() <= 40, "{} are held", scan.extras.len());
        }
    }
}
