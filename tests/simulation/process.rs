//! One simulated process: what the actors are to the state machines in a real one.

use std::{collections::BTreeMap, mem, sync::Arc, time::Duration};

use problem::model::Answer;
use protocol::{
    Job,
    coordinator::Coordinator,
    deme::Runner,
    host::Host,
    standby::Standby,
    wire::{AttemptId, Capabilities, FromDeme, NodeId, PlacedDeme, Task, TaskId},
};

use crate::model::SharedDisk;

pub struct Process {
    pub host: Host,
    pub coordinator: Option<Coordinator>,
    pub standby: Option<Standby>,
    /// That of its coordinator, or its standby.
    pub disk: SharedDisk,
    /// Its clock starts at zero, as a real process's does.
    pub born: Duration,
    pub frozen_until: Duration,
    /// The virtual time of one evaluation on one of its slots.
    pub evaluation: Duration,
    pub demes: BTreeMap<u32, SimulatedDeme>,
    pub machine: usize,
    /// What its workers are evaluating: their number, the task, and what will come of it.
    pub running: BTreeMap<TaskId, (u32, Task, Vec<Answer>)>,
    pub slot_free_at: BTreeMap<u32, Duration>,
}

pub struct SimulatedDeme {
    pub runner: Runner,
    pub attempt: AttemptId,
    pub slot: u32,
    /// A step is in the queue of events.
    pub scheduled: bool,
    busy: Duration,
}

impl Process {
    pub fn new(
        id: NodeId,
        machine: usize,
        now: Duration,
        slots: u32,
        evaluation: Duration,
    ) -> Self {
        let capabilities = Capabilities {
            name: format!("{id:?}"),
            slots,
            cores: slots,
            memory_bytes: 1 << 30,
            // Every host claims the same, so that only observation can tell them apart.
            speed: 1.0,
            throttle: 1.0,
            addresses: vec!["somewhere".into()],
            ..Capabilities::default()
        };
        Self {
            host: Host::new(id, capabilities),
            coordinator: None,
            standby: None,
            disk: SharedDisk::default(),
            born: now,
            frozen_until: now,
            evaluation,
            demes: BTreeMap::new(),
            machine,
            running: BTreeMap::new(),
            slot_free_at: BTreeMap::new(),
        }
    }

    pub fn start_demes(&mut self, attempt: AttemptId, job: &Arc<Job>, demes: Vec<PlacedDeme>) {
        for placed in demes {
            let (deme, slot) = (placed.deme, placed.slot);
            let runner = Runner::new(job.clone(), placed);
            self.demes.insert(
                deme,
                SimulatedDeme { runner, attempt, slot, scheduled: false, busy: Duration::ZERO },
            );
        }
    }
}

impl SimulatedDeme {
    /// One step: how long it takes, what it puts out, and whether another follows.
    pub fn step(
        &mut self,
        job: &Job,
        evaluation: Duration,
        thinking: Duration,
    ) -> (Duration, Vec<FromDeme>, bool) {
        let (mut took, mut outputs) = (Duration::from_micros(1), Vec::new());
        let mut evaluate = |batch: &mut problem::Batch| {
            took += evaluation * batch.genes.len() as u32;
            batch.evaluate(&*job.problem);
        };
        let more = self.runner.step(&mut evaluate, &mut outputs);
        if outputs.iter().any(|output| matches!(output, FromDeme::Evaluate { .. })) {
            took += thinking;
        }
        self.busy += took;
        for output in &mut outputs {
            if let FromDeme::Report(report) = output {
                report.busy.own = mem::take(&mut self.busy);
            }
        }
        (took, outputs, more)
    }
}
