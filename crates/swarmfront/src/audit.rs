//! One pass over a model's journal, for all that the front, the summary and the report need of it.
//!
//! What it holds grows with the front, and not with the journal.

use std::collections::{BTreeMap, HashMap};

use pareto::{Archive, Rows};
use report::Failure;
use store::{Entry, Extras, Journal};
use swarm::Key;

use crate::{
    Error,
    archives::{offer_row, sample_of},
    books::fits,
    outcome::describe_point,
    subject::Subject,
};

/// Reasons may hold numbers, and so never repeat. Past this many, they are counted together.
const REASONS_MAX: usize = 20;

/// What to do about results that were paid for, but that no deme may have heard of.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Unheard {
    /// There are none.
    Skip,
    /// Offer every result to the front.
    OfferAll,
    /// Offer what a deme's archive would keep of them, which bounds the time that it takes.
    OfferBest,
}

#[derive(Default)]
pub(crate) struct Effort {
    pub evaluations: u64,
    pub seconds: f64,
}

pub(crate) struct Audit {
    pub paid: u64,
    pub failed: u64,
    pub by_peer: BTreeMap<String, Effort>,
    /// In the order of their first occurrence.
    pub failures: Vec<Failure>,
    /// What a deme's archive would keep of all results.
    pub best: Archive,
    /// Evaluations, and a sample of `best` then: whenever they had grown by an eighth.
    pub stages: Vec<(u64, Rows)>,
    /// For each row of `best` and of the front, and for some that have left them.
    extras: HashMap<Key, Extras>,
}

impl Audit {
    /// `front` is what the run is known to have found. It takes the `unheard` results.
    pub fn read(subject: &Subject, front: &mut Archive, unheard: Unheard) -> Result<Self, Error> {
        let schema = subject.schema();
        let mut audit = Self {
            paid: 0,
            failed: 0,
            by_peer: BTreeMap::new(),
            failures: Vec::new(),
            best: subject.job.blank.front.clone(),
            stages: Vec::new(),
            extras: HashMap::new(),
        };
        audit.keep_only_extras_of(front);
        Journal::read(&subject.folder, |entry| {
            if !fits(schema, &entry) {
                return;
            }
            let Entry { id, peer, values: mut row, answer, .. } = entry;
            match answer.outputs {
                Ok(outputs) => {
                    row.extend(outputs);
                    let is_best = offer_row(&mut audit.best, schema, &row);
                    let is_new = unheard == Unheard::OfferAll && offer_row(front, schema, &row);
                    audit.note_extras(&row, answer.extras, is_best || is_new, front);
                }
                Err(failure) => {
                    audit.count_failure(failure.reason, || describe_point(schema, &row))
                }
            }
            // The rows of `[start]` were not paid for.
            if id > 0 {
                audit.count_paid(peer, answer.seconds);
            }
        })?;
        if unheard == Unheard::OfferBest {
            audit.best.iter().for_each(|(_, row)| _ = offer_row(front, schema, row));
        }
        Ok(audit)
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
        let effort = self.by_peer.entry(peer).or_default();
        effort.evaluations += 1;
        effort.seconds += seconds;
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
    use crate::{Registry, StudyBuilder, recipe::Recipe};

    #[test]
    fn the_front_keeps_its_extras_and_beaten_rows_do_not() {
        let study = StudyBuilder::new("f").real("x", 0.0..=1.0).minimize("a").minimize("b");
        let (study, folder) = (study.build().unwrap(), tempfile::tempdir().unwrap());
        let recipe = Recipe::with_registry(&study, 1, Registry::of_stand_ins(&study, "auto", true));
        let recipe = recipe.unwrap();
        let job = recipe.job(&study).unwrap();
        let subject = Subject { study, recipe, job, folder: folder.path().into() };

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

        for (unheard, ids) in [
            (Unheard::Skip, 505..506),
            (Unheard::OfferAll, 1000..1010),
            (Unheard::OfferBest, 1000..1010),
        ] {
            let mut front = subject.job.blank.front.clone();
            offer_row(&mut front, subject.schema(), &row(505));
            let audit = Audit::read(&subject, &mut front, unheard).unwrap();
            let found = Vec::from_iter(front.iter().map(|(_, row)| audit.extras(row)));
            assert_eq!(found, Vec::from_iter(ids.map(extras)));
            assert_eq!(audit.paid, 1000);
            assert!(audit.extras.len() <= 40, "{} are held", audit.extras.len());
        }
    }
}
