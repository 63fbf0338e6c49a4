//! The dispatcher: leases the evaluations of the user's model to free slots anywhere, stores their
//! results, and answers repeats from the store.
//!
//! It knows nothing of attempts or rounds. A lease lasts as long as its host is in the run.

mod leases;
mod requests;
mod store;

use std::{
    collections::{BTreeMap, BTreeSet, HashMap, VecDeque},
    mem,
    sync::Arc,
};

use leases::Leases;
use pareto::Rows;
use problem::model::{Answer, Failure, FailureKind};
use requests::{Requests, Waiter};
pub use store::{Counts, ResultStore};

use crate::{
    Batching, Job, ModelRules,
    state::Ending,
    wire::{Address, Candidate, FromWorkers, Key, ModelMessage, Results, ToWorkers},
};

/// Quick evaluations go out in batches of about this much work. It is also about the most that a
/// crash can waste on a slot, beside the evaluation in hand.
const BATCH_SECONDS: f64 = 0.004;
const BATCH_MAX: usize = 2048;
const VECTOR_BATCH_MAX: usize = 65_536;
/// A run ends if this many evaluations fail before any succeeds.
const FIRST_FAILURES_MAX: u64 = 20;

/// What the dispatcher asks of the coordinator.
pub(crate) enum Output {
    ToHost(Address, ModelMessage),
    ToDeme(u32, Results),
    /// A host has loaded the model.
    Ready(Address),
    /// A host cannot run the model.
    Unable(Address, String),
    /// A host broke the protocol.
    Misbehaved(Address, &'static str),
    /// Slots were busy for so many seconds.
    Busy(f64),
    FirstFailure {
        candidate: Candidate,
        peer: String,
        failure: Failure,
    },
    Abort(Ending),
}

/// A point that has no answer yet.
struct Open {
    candidate: Candidate,
    waiters: Vec<Waiter>,
}

pub(crate) struct Dispatcher {
    job: Arc<Job>,
    rules: ModelRules,
    store: Box<dyn ResultStore>,
    next_id: u64,
    requests: Requests,
    /// The requests bound these two.
    open: HashMap<Key, Open>,
    queue: VecDeque<Key>,
    /// The name and slots of each host that was asked to load the model.
    hosts: BTreeMap<Address, (String, usize)>,
    leases: Leases,
    /// Of one evaluation, lately.
    seconds: Option<f64>,
    /// What a streaming deme was last told.
    depth: usize,
    failure_kinds: BTreeSet<FailureKind>,
    outputs: Vec<Output>,
}

impl Dispatcher {
    pub fn new(job: Arc<Job>, rules: ModelRules, store: Box<dyn ResultStore>) -> Self {
        Self {
            job,
            rules,
            next_id: store.counts().last_id + 1,
            store,
            requests: Requests::default(),
            open: HashMap::new(),
            queue: VecDeque::new(),
            hosts: BTreeMap::new(),
            leases: Leases::default(),
            seconds: None,
            depth: 0,
            failure_kinds: BTreeSet::new(),
            outputs: Vec::new(),
        }
    }

    pub fn take_outputs(&mut self) -> Vec<Output> {
        let answer =
            |((deme, first), outputs)| Output::ToDeme(deme, Results::Outputs { first, outputs });
        self.outputs.extend(self.requests.take_complete().into_iter().map(answer));
        mem::take(&mut self.outputs)
    }

    /// The evaluations in the store.
    pub fn paid(&self) -> u64 {
        self.store.counts().paid
    }

    /// Those, and the ones that are under way.
    pub fn committed(&self) -> u64 {
        self.paid() + self.open.len() as u64
    }

    pub fn history(&self) -> Result<Rows, String> {
        self.store.history()
    }

    pub fn is_idle(&self) -> bool {
        self.leases.count() == 0
    }

    pub fn is_evaluating_on(&self, host: Address) -> bool {
        self.leases.holds_any(host)
    }

    /// Asks a host to load the model. Returns false if it has been asked before.
    pub fn invite(&mut self, host: Address, name: &str, slots: u32) -> bool {
        let is_new = self.hosts.insert(host, (name.into(), slots as usize)).is_none();
        if is_new {
            self.outputs.push(Output::ToHost(host, ModelMessage::Load(self.job.text.clone())));
        }
        is_new
    }

    /// Lets a host finish what it has, and gives it no more.
    pub fn drain(&mut self, host: Address) {
        self.hosts.entry(host).and_modify(|(_, slots)| *slots = 0);
        self.leases.set_slots(host, 0);
    }

    /// Puts a host's open work at the head of the queue. Returns whether it had any.
    pub fn remove(&mut self, host: Address) -> bool {
        self.hosts.remove(&host);
        let leases = self.leases.remove(host);
        leases.values().flatten().rev().for_each(|&key| self.queue.push_front(key));
        !leases.is_empty()
    }

    /// The demes are being made anew. What is running goes on, and is in the store when they ask.
    pub fn forget_requests(&mut self) {
        (self.requests, self.depth) = Default::default();
        self.queue.drain(..).for_each(|key| _ = self.open.remove(&key));
        self.open.values_mut().for_each(|open| open.waiters.clear());
    }

    /// Takes a deme's batch, whose first row is that deme's evaluation number `first`.
    pub fn request(&mut self, deme: u32, first: u64, values: &Rows) {
        let (mut outputs, mut missing) = (Rows::new(self.job.problem.schema().outputs()), 0);
        outputs.resize(values.len());
        for (row, values) in values.iter().enumerate() {
            // Without the cache a point is new each time, and still known again in a replay.
            let occasion = (!self.rules.cache).then_some((deme, first + row as u64));
            let key = Key::new(values, occasion);
            if let Some(known) = self.store.recall(key) {
                outputs.row_mut(row).copy_from_slice(known);
                continue;
            }
            missing += 1;
            let open = self.open.entry(key).or_insert_with(|| {
                let (id, seed) = (self.next_id, key.seed(self.rules.seed));
                self.next_id += 1;
                self.queue.push_back(key);
                Open {
                    candidate: Candidate { id, seed, values: values.into() },
                    waiters: Vec::new(),
                }
            });
            open.waiters.push(((deme, first), row));
        }
        self.requests.add((deme, first), outputs, missing);
    }

    /// How many evaluations can go on at once.
    fn concurrency(&self) -> usize {
        self.leases.slots().min(self.rules.max_concurrent.unwrap_or(usize::MAX))
    }

    /// The most candidates in one task. It is 1 until the model has shown that it works.
    fn batch_max(&self) -> usize {
        let counts = self.store.counts();
        match (self.rules.batching, self.seconds) {
            (Batching::Vectorized, _) => VECTOR_BATCH_MAX,
            (Batching::ByTime, Some(seconds)) if counts.paid > counts.failed => {
                ((BATCH_SECONDS / seconds) as usize).clamp(1, BATCH_MAX)
            }
            _ => 1,
        }
    }

    /// Tells a streaming deme how many candidates to keep in flight, if that has changed.
    ///
    /// Spare ones hide the deme's thinking and fill batches, but are chosen knowing less. So a slow
    /// model has none, and they are never more than a small part of the budget.
    pub fn update_depth(&mut self, budget: u64) {
        let slots = self.concurrency();
        let filling = (slots * 2 * self.batch_max().next_power_of_two())
            .min((budget / 500).min(1024) as usize);
        let is_quick = self.seconds.is_some_and(|seconds| seconds < 1.0);
        let depth = slots + if is_quick { filling.max((slots + 2) / 4) } else { 0 };
        if mem::replace(&mut self.depth, depth) != depth {
            self.outputs.push(Output::ToDeme(0, Results::Depth(depth as u32)));
        }
    }

    /// Gives work to free slots, on the least loaded hosts first.
    pub fn lease(&mut self) {
        let size = self.queue.len().div_ceil(self.concurrency().max(1)).min(self.batch_max());
        while self.leases.count() < self.rules.max_concurrent.unwrap_or(usize::MAX)
            && !self.queue.is_empty()
            && let Some(host) = self.leases.least_loaded()
        {
            let keys: Vec<Key> = self.queue.drain(..size.min(self.queue.len())).collect();
            let task: Arc<[_]> = keys.iter().map(|key| self.open[key].candidate.clone()).collect();
            self.leases.add(host, task[0].id, keys);
            self.send(host, ToWorkers::Task(task));
        }
    }

    fn send(&mut self, host: Address, message: ToWorkers) {
        self.outputs.push(Output::ToHost(host, ModelMessage::ToWorkers(message)));
    }

    /// Takes what a host's workers said. Those that were given up are not heard.
    pub fn receive(&mut self, from: Address, message: FromWorkers) {
        let Some((name, slots)) = self.hosts.get(&from).cloned() else { return };
        let outcome = match message {
            FromWorkers::Unable(why) => Err(Output::Unable(from, why)),
            FromWorkers::Done { first, answers } => self.finish(from, &name, first, answers),
            FromWorkers::Ready => {
                self.leases.set_slots(from, slots);
                Err(Output::Ready(from))
            }
            FromWorkers::Fetch { file, offset } => {
                // An empty chunk tells the peer that there is no such thing.
                let chunk = self.store.chunk(file, offset).unwrap_or_default();
                return self.send(from, ToWorkers::Chunk(chunk));
            }
            FromWorkers::Kept { id, .. } if self.leases.get(from, id).is_none() => Err(
                Output::Misbehaved(from, "it sent a file of an evaluation that it was not given"),
            ),
            FromWorkers::Kept { id, path, offset, bytes } => {
                self.store.keep(id, &path, offset, &bytes).map_err(abort)
            }
        };
        self.outputs.extend(outcome.err());
    }

    /// Ends a lease: stores its answers, and then hands them to all who wait.
    fn finish(
        &mut self,
        host: Address,
        peer: &str,
        first: u64,
        answers: Vec<Answer>,
    ) -> Result<(), Output> {
        let width = self.job.problem.schema().outputs();
        let fits = |answer: &Answer| {
            let finite = |outputs: &Vec<f64>| {
                outputs.len() == width && outputs.iter().all(|x| x.is_finite())
            };
            (0.0..1e9).contains(&answer.seconds) && answer.outputs.as_ref().map_or(true, finite)
        };
        if self.leases.get(host, first).is_none_or(|keys| keys.len() != answers.len())
            || !answers.iter().all(fits)
        {
            return Err(Output::Misbehaved(host, "it sent answers that do not match its lease"));
        }
        let busy: f64 = answers.iter().map(|answer| answer.seconds).sum();
        let mean = busy / answers.len() as f64;
        self.seconds = Some(self.seconds.map_or(mean, |before| 0.8 * before + 0.2 * mean));
        self.outputs.push(Output::Busy(busy));
        let keys = self.leases.release(host, first).unwrap_or_default();
        let take = |key| self.open.remove(&key).map(|open| ((key, open.candidate), open.waiters));
        let (leased, waiters): (Vec<_>, Vec<_>) = keys.into_iter().filter_map(take).unzip();
        self.store.record(peer, &leased, &answers).map_err(abort)?;
        for (((_, candidate), waiters), answer) in leased.into_iter().zip(waiters).zip(answers) {
            let outputs = answer.outputs.as_deref().ok();
            waiters.into_iter().for_each(|waiter| self.requests.fill(waiter, outputs));
            if let Err(failure) = answer.outputs {
                self.note_failure(candidate, peer, failure);
            }
        }
        Ok(())
    }

    fn note_failure(&mut self, candidate: Candidate, peer: &str, failure: Failure) {
        let Counts { paid, failed, .. } = self.store.counts();
        if failed == paid && failed >= FIRST_FAILURES_MAX {
            let why =
                format!("the first {failed} evaluations all failed; the last: {}", failure.reason);
            self.outputs.push(Output::Abort(Ending::Refused(why)));
        }
        if self.failure_kinds.insert(failure.kind) {
            self.outputs.push(Output::FirstFailure { candidate, peer: peer.into(), failure });
        }
    }
}

fn abort(why: String) -> Output {
    Output::Abort(Ending::Failed(why))
}
