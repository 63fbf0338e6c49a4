//! The real executable, as a user runs it. All traffic stays on loopback.
#![allow(clippy::unwrap_used)]

mod admission;
mod bad_input;
mod by_hand;
#[cfg(unix)]
mod faults;
mod fronts;
mod library;
mod other_tools;
mod pick;
mod relay;
mod report;
mod resume;
mod shell;
#[cfg(unix)]
mod standby;
mod stored;
mod strategies;
mod structure;
#[path = "../support/mod.rs"]
mod support;
mod tools;
mod vectors;

use support::Desk;

/// The numbers in the rows of a CSV text.
fn numbers(csv: &str) -> Vec<Vec<f64>> {
    csv.lines()
        .skip(1)
        .map(|line| line.split(',').map(|cell| cell.parse().unwrap()).collect())
        .collect()
}
