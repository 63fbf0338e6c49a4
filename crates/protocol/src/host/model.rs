//! A host's part in running the user's model: it stands between the dispatcher and the workers.

use std::time::Duration;

use super::action::{Action, Event};
use crate::wire::{Address, Delivery, Frame, FromWorkers, ModelMessage, Packet};

#[derive(Default)]
pub(super) struct HostedModel {
    delivery: Delivery<ModelMessage>,
    /// How many times workers have been started. It is the number of the present ones.
    started: u32,
    /// Whom the present workers work for, if there are any.
    dispatcher: Option<Address>,
}

impl HostedModel {
    /// Takes a frame from the dispatcher. Returns the replies.
    pub fn receive(
        &mut self,
        now: Duration,
        from: Address,
        frame: Frame<ModelMessage>,
        actions: &mut Vec<Action>,
    ) -> Vec<Packet> {
        let arrival = self.delivery.receive(now, from, frame);
        for message in arrival.messages {
            match message {
                ModelMessage::Load(job) => {
                    (self.started, self.dispatcher) = (self.started + 1, Some(from));
                    actions.push(Action::StartWorkers { number: self.started, job });
                }
                ModelMessage::ToWorkers(message) => actions.push(Action::ToWorkers(message)),
                ModelMessage::FromWorkers(_) => tracing::warn!("ignored a message from workers"),
            }
        }
        arrival.replies.into_iter().map(Packet::Model).collect()
    }

    pub fn workers_said(&mut self, workers: u32, message: FromWorkers, actions: &mut Vec<Action>) {
        let Some(dispatcher) = self.dispatcher.filter(|_| workers == self.started) else { return };
        match &message {
            FromWorkers::Ready => actions.push(Action::Tell(Event::Evaluating)),
            FromWorkers::Unable(why) => {
                self.dispatcher = None;
                actions.extend([Action::StopWorkers, Action::Tell(Event::Unable(why.clone()))]);
            }
            _ => {}
        }
        self.delivery.queue(dispatcher, ModelMessage::FromWorkers(message));
    }

    pub fn end_session(&mut self, actions: &mut Vec<Action>) {
        (self.delivery, self.dispatcher) = Default::default();
        actions.push(Action::StopWorkers);
    }

    pub fn flush(&mut self, now: Duration) -> Vec<(Address, Packet)> {
        self.delivery.flush(now, |_| false, Packet::Model)
    }

    pub fn probes(&mut self, now: Duration) -> Vec<(Address, Packet)> {
        self.delivery.probes(now, Packet::Model)
    }
}
