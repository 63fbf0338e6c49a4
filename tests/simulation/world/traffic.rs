//! Connections, and the way of a message from one process to another.

use std::time::Duration;

use protocol::wire::{NodeId, Traffic};

use super::{Event, World};
use crate::SECOND;

impl World {
    /// Gives the coordinator's thread one more message. Returns how long until it is done with it.
    pub(super) fn occupy_coordinator(&mut self) -> Duration {
        self.coordinator_free_at = self.now.max(self.coordinator_free_at) + self.handling;
        self.coordinator_free_at - self.now
    }

    pub(super) fn connect(&mut self, from: NodeId, to: NodeId) -> bool {
        let awake = self.processes.get(&to).is_some_and(|process| process.frozen_until <= self.now);
        let connects = awake && self.wire.passes(from, to) && self.wire.passes(to, from);
        for (a, b) in [(from, to), (to, from)].into_iter().filter(|_| connects) {
            self.wire.open.insert((a, b));
            self.schedule(Duration::ZERO, a, Event::Up(b));
        }
        connects
    }

    pub(super) fn carry(&mut self, id: NodeId, traffic: Traffic) {
        match traffic {
            Traffic::Send { via, envelope } => {
                let bytes = envelope.encode().unwrap();
                if via == id {
                    return self.schedule(Duration::ZERO, id, Event::Bytes(id, bytes));
                }
                if [via, id].contains(&self.leader) {
                    self.coordinator_traffic.0 += 1;
                    self.coordinator_traffic.1 += bytes.len();
                }
                let mut wait = self.wire.transmit(self.now, [id, via], bytes.len());
                if id == self.leader {
                    wait += self.occupy_coordinator();
                }
                let is_queued = via == self.leader && !self.handling.is_zero();
                let event = if is_queued { Event::Arrived } else { Event::Bytes };
                for delay in self.wire.delays(id, via) {
                    self.schedule(wait + delay, via, event(id, bytes.clone()));
                }
            }
            Traffic::Dial(other, _) => {
                if !self.connect(id, other) {
                    self.schedule(4 * SECOND, id, Event::Down(other));
                }
            }
            Traffic::Disconnect(other) => {
                self.schedule(Duration::ZERO, id, Event::Down(other));
                if self.wire.passes(id, other) {
                    self.schedule(Duration::ZERO, other, Event::Down(id));
                }
            }
        }
    }
}
