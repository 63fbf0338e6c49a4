//! Meetings whose answers are delayed. They are held within a round, and stop no deme.

use std::mem;

use strategy::Letter;

use super::{Refusal, Rounds};
use crate::wire::{Order, ToDeme};

impl Rounds {
    pub(super) fn delays_answers(&self) -> bool {
        self.job.delays.answers > 0
    }

    /// Whether a deme with this order is still to write to a meeting within its round.
    pub(super) fn owes_letter(&self, deme: u32, order: &Order) -> bool {
        order.next_meeting.is_some()
            && !order.meeting
            && !self.meeting_letters.contains_key(&deme)
            && self.state.meeting.is_some_and(|meeting| meeting <= order.until)
    }

    /// Takes a deme's letter. After the last, the plan decides and answers.
    pub fn meet(
        &mut self,
        deme: u32,
        generation: u64,
        letter: Option<Letter>,
    ) -> Result<(), Refusal> {
        let is_due = self.orders.get(&deme).is_some_and(|order| self.owes_letter(deme, order));
        if !is_due || self.state.meeting != Some(generation) {
            return Err(Refusal { deme, why: "it wrote to a meeting that was not due".into() });
        }
        self.meeting_letters.insert(deme, letter);
        if self.meeting_letters.len() < self.state.demes.len() {
            return Ok(());
        }
        for (deme, letter) in mem::take(&mut self.meeting_letters) {
            self.tell_plan(deme, letter.as_ref())?;
        }
        self.plan.decide(generation);
        let next_meeting =
            self.job.delays.next_meeting(generation, self.plan.next_meeting(generation));
        self.state.meeting = next_meeting;
        for deme in 0..self.state.demes.len() {
            let answer = ToDeme::Answer { letter: self.plan.answer(deme), next_meeting };
            self.outgoing.push((deme as u32, answer));
        }
        Ok(())
    }
}
