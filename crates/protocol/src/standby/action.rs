//! What a standby asks of its process, and tells its owner.

use std::time::Duration;

use crate::{
    state::Ending,
    wire::{Claim, Roster, Traffic},
};

pub enum Action {
    Traffic(Traffic),
    Tell(Event),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Event {
    /// Its copy of a run is whole.
    Ready,
    /// It keeps no copy of this run any more, for this reason.
    Withdrew(String),
    /// Start a coordinator on the copy, and answer with [`crate::wire::Input::Led`] when that has ended.
    TakeOver { claim: Claim, roster: Roster, timeout: Duration },
    /// Give that coordinator an [`crate::wire::Input::Yield`].
    Yield,
    /// The run has ended under another coordinator, and the copy has its front.
    Ended(Ending),
}
