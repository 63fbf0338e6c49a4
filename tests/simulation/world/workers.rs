//! What a process's workers do with the machine under it.

use std::time::Duration;

use protocol::wire::{FromWorkers, NodeId, TaskId, ToWorkers};

use super::{Event, TICK, World};
use crate::machines::Machine;

impl World {
    pub fn machine(&mut self, id: NodeId) -> &mut Machine {
        &mut self.machines.all[self.processes[&id].machine]
    }

    pub(super) fn count_time_away(&mut self) {
        self.machines.all.iter_mut().for_each(|machine| machine.away += TICK);
        for (&id, process) in &self.processes {
            let is_open = |(a, b)| self.wire.open.contains(&(a, b)) && self.wire.passes(a, b);
            let is_linked = [(id, self.leader), (self.leader, id)].into_iter().all(is_open);
            if id == self.leader
                || (is_linked
                    && process.frozen_until <= self.now
                    && self.admitted.contains(&format!("{id:?}")))
            {
                let machine = &mut self.machines.all[process.machine];
                machine.away -= TICK;
                machine.away_until_last_reached = machine.away;
            }
        }
    }

    pub(super) fn tell_workers(&mut self, id: NodeId, number: u32, message: ToWorkers) {
        let process = self.processes.get_mut(&id).unwrap();
        match message {
            ToWorkers::Task(task) => {
                let time =
                    process.evaluation.mul_f64(self.machines.cost.of(&task, &mut self.wire.random));
                let answers = self.machines.begin(process.machine, &task, time);
                let seconds = answers.iter().map(|answer| answer.seconds).sum();
                let done = Event::Evaluated(task.id);
                process.running.insert(task.id, (number, task, answers));
                self.schedule(Duration::from_secs_f64(seconds), id, done);
            }
            ToWorkers::Cancel(task) if process.running.remove(&task).is_some() => self.schedule(
                Duration::ZERO,
                id,
                Event::Workers(number, FromWorkers::Dropped(task)),
            ),
            _ => {}
        }
    }

    pub(super) fn evaluated(&mut self, id: NodeId, task: TaskId) {
        let process = self.processes.get_mut(&id).unwrap();
        if let Some((number, task, answers)) = process.running.remove(&task) {
            process.host.set_time(self.now - process.born);
            process.host.workers_said(number, FromWorkers::Done(task.id, answers.clone()));
            self.machines.finish(process.machine, task, answers);
        }
    }
}
