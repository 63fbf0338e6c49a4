//! The demes of one host during one attempt, and the slices of work in which they advance.
//!
//! A deme's actor usually does its slices. A slot with nothing to do may take one from a busy slot,
//! because cores differ in speed and demes seldom divide evenly among them.

use std::{
    collections::BTreeMap,
    mem,
    sync::{
        Arc, Mutex, OnceLock, PoisonError,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
    time::{Duration, Instant},
};

use actix::Addr;

use super::{
    Throttle,
    batches::Evaluator,
    deme::{DemeActor, Wake},
    host::{FromDeme, HostActor},
};
use crate::{
    Job, Runner,
    message::{Effort, Lodger, Stamp},
    runner::{Input, Output},
};

/// A slice is short, so that a deme still reads its mail and others on its slot get their turn.
const SLICE: Duration = Duration::from_millis(10);

pub(super) struct Lodging {
    stamp: Stamp,
    pub is_costly: bool,
    host: Addr<HostActor>,
    throttle: Throttle,
    pub rooms: BTreeMap<u32, Room>,
    /// Whether each slot's thread is in a slice.
    busy: Vec<AtomicBool>,
    retired: AtomicBool,
}

/// One deme. Whoever makes it ready also wakes its actor, which stays awake while it is.
pub(super) struct Room {
    pub slot: usize,
    pub actor: OnceLock<Addr<DemeActor>>,
    ready: AtomicBool,
    /// Whether the actor is sure to look at `ready` again.
    woken: AtomicBool,
    inbox: Mutex<Vec<Input>>,
    work: Mutex<Work>,
}

struct Work {
    runner: Runner,
    evaluator: Evaluator,
    effort: Effort,
    outputs: Vec<Output>,
}

impl Room {
    fn wake(&self) {
        if !self.woken.swap(true, SeqCst) {
            self.actor.get().inspect(|actor| actor.do_send(Wake));
        }
    }
}

impl Lodging {
    pub fn new(
        stamp: Stamp,
        job: &Arc<Job>,
        lodgers: Vec<Lodger>,
        slots: usize,
        host: Addr<HostActor>,
        throttle: Throttle,
    ) -> Self {
        let threads_each = (slots / lodgers.len().max(1)).max(1);
        let room = |lodger: Lodger| {
            let (deme, slot) = (lodger.deme, lodger.slot as usize % slots);
            let work = Mutex::new(Work {
                runner: Runner::new(job.clone(), lodger),
                evaluator: Evaluator::new(job.problem.clone(), threads_each),
                effort: Effort::default(),
                outputs: Vec::new(),
            });
            let (actor, ready, woken, inbox) = Default::default();
            (deme, Room { slot, actor, ready, woken, inbox, work })
        };
        Self {
            stamp,
            is_costly: job.costly.is_some(),
            host,
            throttle,
            rooms: lodgers.into_iter().map(room).collect(),
            busy: (0..slots).map(|_| AtomicBool::new(false)).collect(),
            retired: AtomicBool::new(false),
        }
    }

    pub fn deliver(&self, deme: u32, input: Input) {
        let Some(room) = self.rooms.get(&deme) else { return };
        room.inbox.lock().unwrap_or_else(PoisonError::into_inner).push(input);
        if !room.ready.swap(true, SeqCst) {
            room.wake();
        }
    }

    /// No slice starts after this, and the actors stop.
    pub fn retire(&self) {
        self.retired.store(true, SeqCst);
        self.rooms.values().for_each(Room::wake);
    }

    /// Takes a wake, so that the next one is sent. Returns false if the actor is to stop.
    pub fn attend(&self, deme: u32) -> bool {
        self.rooms.get(&deme).inspect(|room| room.woken.store(false, SeqCst));
        !self.is_retired()
    }

    fn is_retired(&self) -> bool {
        self.retired.load(SeqCst)
    }

    /// Does a slice on the deme's own thread, and then for a while those of the demes there that it
    /// has made ready: a trip through their mailboxes can take longer than a cheap generation.
    /// Returns whether the deme is ready for another.
    pub fn advance(&self, deme: u32) -> bool {
        let Some(room) = self.rooms.get(&deme) else { return false };
        let (start, mut worked) = (Instant::now(), self.slice(room, room.slot));
        while mem::take(&mut worked) && !self.is_costly {
            for other in self.rooms.values().filter(|other| other.slot == room.slot) {
                if other.ready.load(SeqCst) && start.elapsed() < SLICE && !self.is_retired() {
                    worked |= self.slice(other, room.slot);
                }
            }
        }
        room.ready.load(SeqCst)
    }

    /// If `slot` has no work of its own, does a slice for a deme that waits on a busy one.
    pub fn help(&self, slot: usize) -> bool {
        let mut ready = self.rooms.values().filter(|room| room.ready.load(SeqCst));
        if self.is_retired() || ready.clone().any(|room| room.slot == slot) {
            return false;
        }
        ready.any(|room| self.busy[room.slot].load(SeqCst) && self.slice(room, slot))
    }

    /// Returns false if the deme is not ready, or another thread has it.
    fn slice(&self, room: &Room, slot: usize) -> bool {
        let Ok(mut work) = room.work.try_lock() else { return false };
        if !room.ready.swap(false, SeqCst) {
            return false;
        }
        self.busy[slot].store(true, SeqCst);
        let start = Instant::now();
        let Work { runner, evaluator, effort, outputs } = &mut *work;
        let inputs = mem::take(&mut *room.inbox.lock().unwrap_or_else(PoisonError::into_inner));
        inputs.into_iter().for_each(|input| runner.handle(input));
        while runner.step(&mut |batch| evaluator.evaluate(batch), outputs) {
            if !outputs.is_empty() || start.elapsed() >= SLICE {
                room.ready.store(true, SeqCst);
                room.wake();
                break;
            }
        }
        effort.own += self.throttle.rest_after(start);
        effort.borrowed += self.throttle.stretch(evaluator.take_borrowed());
        // The deme is still locked, so its outputs keep their order whichever thread made them.
        self.hand_over(outputs, effort);
        self.busy[slot].store(false, SeqCst);
        true
    }

    /// Mail for this host's demes goes straight to them, without waking the control thread.
    fn hand_over(&self, outputs: &mut Vec<Output>, effort: &mut Effort) {
        let mut for_host = Vec::new();
        for output in outputs.drain(..) {
            match output {
                Output::Mail(mail) if self.rooms.contains_key(&mail.to) => {
                    self.deliver(mail.to, Input::Mail(mail));
                }
                Output::Report(mut report) => {
                    report.effort = mem::take(effort);
                    for_host.push(Output::Report(report));
                }
                output => for_host.push(output),
            }
        }
        if !for_host.is_empty() {
            self.host.do_send(FromDeme(self.stamp, for_host));
        }
    }
}
