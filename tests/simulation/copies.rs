//! Copying one simulated disk to another.

use std::collections::HashMap;

use bytes::Bytes;
use problem::model::{Answer, Failure, FailureKind};
use protocol::{
    RunId,
    dispatch::Counts,
    standby::{Copies, Feed, Offer, Original},
    state::{Ending, RunState},
    wire::{Change, CopyMessage, Holdings, Key, OpenLease, Roster},
};

use crate::model::{Entry, SharedDisk};

/// Entries in one piece, or one message of an offer.
const BATCH: usize = 16;

/// The id and key of each entry, and whether it worked.
fn inventory(results: &[Entry]) -> Vec<(u64, Key, bool)> {
    results
        .iter()
        .map(|(candidate, result)| (candidate.id, candidate.key, result.is_ok()))
        .collect()
}

pub struct OriginalDisk(pub SharedDisk);

impl OriginalDisk {
    fn common_length(&self, theirs: &[u8]) -> Option<usize> {
        let theirs: Vec<_> = postcard::from_bytes(theirs).unwrap_or_default();
        inventory(&self.0.lock().unwrap().results).starts_with(&theirs).then_some(theirs.len())
    }
}

impl Original for OriginalDisk {
    fn has_journal_of(&self, inventory: &[u8]) -> bool {
        self.common_length(inventory).is_some()
    }

    fn feed(&self, inventory: &[u8]) -> Result<Box<dyn Feed>, String> {
        Ok(Box::new(DiskFeed { disk: self.0.clone(), sent: self.common_length(inventory) }))
    }

    fn save_roster(&mut self, roster: &Roster) -> Result<(), String> {
        self.0.lock().unwrap().roster = roster.clone();
        Ok(())
    }
}

struct DiskFeed {
    disk: SharedDisk,
    /// Absent if the copy's journal is to be replaced, which takes one piece.
    sent: Option<usize>,
}

impl Feed for DiskFeed {
    fn next_piece(&mut self) -> Result<Option<Bytes>, String> {
        let results = &self.disk.lock().unwrap().results;
        let range =
            self.sent.map_or(0..results.len(), |sent| sent..results.len().min(sent + BATCH));
        let is_news = self.sent.replace(range.end) != Some(range.end);
        Ok(is_news.then(|| postcard::to_stdvec(&(range.start, &results[range])).unwrap().into()))
    }
}

/// Every simulated run has the same id.
pub struct CopyDisk {
    pub disk: SharedDisk,
    pub can_work: bool,
}

impl Copies for CopyDisk {
    fn holdings(&self, _: RunId) -> Result<Holdings, String> {
        let disk = self.disk.lock().unwrap();
        let inventory = postcard::to_stdvec(&inventory(&disk.results)).unwrap().into();
        let Counts { paid, last_id, .. } = disk.counts;
        Ok(Holdings { inventory, paid, last_id, takeovers: disk.roster.takeovers.clone() })
    }

    fn offer(&self, _: RunId, lacks: &dyn Fn(Key, bool) -> bool) -> Result<Offer, String> {
        let mut results = self.disk.lock().unwrap().results.clone();
        let latest: HashMap<Key, bool> =
            results.iter().map(|(c, result)| (c.key, result.is_err())).collect();
        results.retain(|(c, result)| {
            latest[&c.key] == result.is_err() && lacks(c.key, result.is_err())
        });
        let offered = |(candidate, result): &Entry| {
            let outputs = result.clone().map_err(|why| Failure::new(FailureKind::Exit, &why, ""));
            (candidate.clone(), Answer { outputs, extras: Vec::new(), seconds: 0.0 }, String::new())
        };
        let batches = results
            .chunks(BATCH)
            .map(|batch| Ok(CopyMessage::Results(batch.iter().map(offered).collect())));
        Ok(Box::new(Vec::from_iter(batches).into_iter()))
    }

    fn progress(&self, _: RunId, _: u64) -> (Option<RunState>, Vec<OpenLease>) {
        let disk = self.disk.lock().unwrap();
        (
            disk.checkpoint.as_ref().map(|bytes| postcard::from_bytes(bytes).unwrap()),
            disk.leases.clone(),
        )
    }

    fn keep(&mut self, _: RunId) -> Result<(), String> {
        Ok(())
    }

    fn apply(&mut self, change: Change) -> Result<(), String> {
        let disk = &mut *self.disk.lock().unwrap();
        match change {
            Change::Piece(bytes) => {
                let (first, entries): (usize, Vec<Entry>) = postcard::from_bytes(&bytes).unwrap();
                assert!(first == 0 || first == disk.results.len());
                disk.leases.retain(|_| first > 0);
                disk.results.splice(first.., entries);
                let has_failed: HashMap<Key, bool> =
                    disk.results.iter().map(|(c, r)| (c.key, r.is_err())).collect();
                disk.counts = Counts {
                    paid: has_failed.len() as u64,
                    failed: has_failed.values().filter(|&&failed| failed).count() as u64,
                    last_id: disk
                        .results
                        .iter()
                        .map(|(candidate, _)| candidate.id)
                        .max()
                        .unwrap_or(0),
                    success_seconds: 0.0,
                };
            }
            Change::Leases { leases, replace } => {
                disk.leases.retain(|_| !replace);
                disk.leases.extend(leases);
            }
            Change::Checkpoint { state, .. } => disk.checkpoint = postcard::to_stdvec(&state).ok(),
            Change::Roster(roster) => disk.roster = roster,
            Change::End(_) => {}
        }
        Ok(())
    }

    fn check(&mut self, _: bool) -> Result<(), String> {
        Ok(())
    }

    fn finish(&mut self, _: &Ending) -> Result<(), String> {
        Ok(())
    }

    fn can_work(&self) -> bool {
        self.can_work
    }

    fn release(&mut self) {}
}
