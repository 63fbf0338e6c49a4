//! Driving demes. A `Stepper` takes one deme through its generations; the swarm has one in each
//! deme actor, and `RoundRobin` has one for each deme on a single thread.

pub mod inputs;
pub mod mailbox;
mod paid_rows;
mod repeats;
pub mod round_robin;
pub mod sequential;
pub mod stepper;
mod stream;
