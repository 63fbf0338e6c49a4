//! What is needed of the two folders between which a run is copied. An error is a message for the user.

use bytes::Bytes;

use crate::{
    RunId,
    state::{Ending, RunState},
    wire::{Change, CopyMessage, Holdings, Key, OpenLease, Roster},
};

/// A coordinator's folder. Each call should take moments.
pub trait Original: Send {
    /// Whether its journal begins with that of a copy, which has this [`Holdings::inventory`].
    fn has_journal_of(&self, inventory: &[u8]) -> bool;
    fn feed(&self, inventory: &[u8]) -> Result<Box<dyn Feed>, String>;
    fn save_roster(&mut self, roster: &Roster) -> Result<(), String>;
}

/// What one copy lacks.
pub trait Feed: Send {
    /// For a [`Change::Piece`]. None means that the copy has been given all that was stored so far.
    fn next_piece(&mut self) -> Result<Option<Bytes>, String>;
}

/// Each is a [`CopyMessage::Kept`] or [`CopyMessage::Results`].
pub type Offer = Box<dyn Iterator<Item = Result<CopyMessage, String>> + Send>;

/// A standby's folder. It keeps one run at a time, and remembers those before.
pub trait Copies: Send {
    /// Empty for a run that it has never kept.
    fn holdings(&self, run: RunId) -> Result<Holdings, String>;
    /// The results that a coordinator `lacks`, which is told each one's key and whether it failed.
    fn offer(&self, run: RunId, lacks: &dyn Fn(Key, bool) -> bool) -> Result<Offer, String>;
    /// The checkpoint, if it is of the search that began after `spent_before`, and the leases.
    fn progress(&self, run: RunId, spent_before: u64) -> (Option<RunState>, Vec<OpenLease>);
    /// Makes this the run that changes are for. A new feed follows.
    fn keep(&mut self, run: RunId) -> Result<(), String>;
    fn apply(&mut self, change: Change) -> Result<(), String>;
    /// Fails if the copy is not as it was written. It is quick unless `is_thorough`.
    fn check(&mut self, is_thorough: bool) -> Result<(), String>;
    /// Writes the front and the report of a run that has ended.
    fn finish(&mut self, ending: &Ending) -> Result<(), String>;
    /// Whether this process may evaluate for the run.
    fn can_work(&self) -> bool;
    /// Lets others open the copy, until the next [`Self::keep`].
    fn release(&mut self);
}
