//! The dispatcher: leases the evaluations of the user's model to free slots anywhere, stores their
//! results, and answers repeats from the store.
//!
//! It knows nothing of attempts or rounds. An evaluation that has been asked for stays open, whatever
//! becomes of connections and coordinators, until a result for it is stored.
//!
//! - `hosts`: workers that come, go and come back, and the work of absent ones;
//! - `leasing`: beginning and ending leases;
//! - `pace`, `forecast`: how fast each peer is, and when its slots will be free;
//! - `supply`, `rescue`: which slot gets what, and what one does that has run dry;
//! - `results`: what workers send;
//! - `merging`: what another coordinator of the run has stored;
//! - `suspicion`: what results say about peers;
//! - `verdicts`: whether a failure is the design's or the machine's.

mod costs;
mod forecast;
mod health;
mod hosts;
mod leases;
mod leasing;
mod merging;
mod open;
mod pace;
mod requests;
mod rescue;
mod results;
mod standing;
mod store;
mod supply;
mod suspicion;
mod verdicts;

use std::{
    collections::{BTreeMap, HashMap, VecDeque},
    mem,
    ops::RangeInclusive,
    sync::Arc,
    time::Duration,
};

use hosts::Hosts;
use leases::{Leases, Twin};
use leasing::Leasing;
use open::Open;
use pace::Paces;
use pareto::Rows;
use problem::model::Failure;
use requests::Requests;
pub use store::{Counts, HistoryReader, Paid, ResultStore};
use supply::Supply;
use verdicts::Failures;

use crate::{
    Job, ModelRules,
    state::Ending,
    wire::{Address, Candidate, Key, ModelMessage, NodeId, OpenLease, Results},
};

const SMALL_SWARM: usize = 16;

pub struct ModelSettings {
    pub store: Box<dyn ResultStore>,
    /// Whether other processes can join.
    pub accepts_peers: bool,
    /// What an earlier coordinator of this run had noted.
    pub open_leases: Vec<OpenLease>,
    /// Designs with a stored failure that are to be tried again.
    pub retries: Vec<Candidate>,
}

/// What the dispatcher asks of the coordinator.
pub(crate) enum Output {
    ToHost(Address, ModelMessage),
    ToDeme(u32, Results),
    /// Results that no deme waited for: rows of variables, then outputs.
    Unasked(Rows),
    /// For the standbys: leases that were noted beside the others, or in their place.
    Leases(Vec<OpenLease>, bool),
    /// A host has loaded the model.
    Ready(Address),
    SetAside(Address, String),
    Reinstated(Address),
    /// A host broke the protocol.
    Misbehaved(Address, &'static str),
    /// Slots were busy for so many seconds.
    Busy(f64),
    FirstFailure {
        candidate: Candidate,
        peer: String,
        failure: Failure,
    },
    Overdue {
        ids: RangeInclusive<u64>,
        peer: String,
        running: Duration,
        usual: Duration,
    },
    /// Evaluations that are `late` on one peer were begun on another too.
    Duplicated {
        ids: Vec<u64>,
        late: String,
        peer: String,
    },
    Warning {
        peer: String,
        text: String,
    },
    /// The search should go back to before it was told of failures that may be a machine's.
    GuessedWrongly,
    Abort(Ending),
}

/// Evaluations by id, which is the order in which they were asked for.
type InOrder = BTreeMap<u64, Key>;

pub(crate) struct Dispatcher {
    own: NodeId,
    job: Arc<Job>,
    rules: ModelRules,
    store: Box<dyn ResultStore>,
    budget: Option<u64>,
    now: Duration,
    next_id: u64,
    requests: Requests,
    /// The requests and the leases bound these.
    open: HashMap<Key, Open>,
    /// How many of them are outside the budget.
    redos: u64,
    /// A deme has asked for more than the budget can pay.
    is_overdrawn: bool,
    hosts: Hosts,
    leases: Leases,
    leasing: Leasing,
    paces: Paces,
    supply: Supply,
    failures: Failures,
    outputs: Vec<Output>,
}

impl Dispatcher {
    pub fn new(
        own: NodeId,
        job: Arc<Job>,
        rules: ModelRules,
        settings: ModelSettings,
        budget: Option<u64>,
        peer_timeout: Duration,
    ) -> Self {
        let ModelSettings { store, accepts_peers, open_leases, retries } = settings;
        let noted = open_leases.iter().flat_map(|(_, task)| task.candidates.iter());
        let last_id = noted.map(|candidate| candidate.id).fold(store.counts().last_id, u64::max);
        let mut this = Self {
            own,
            job,
            rules,
            store,
            budget,
            now: Duration::ZERO,
            next_id: last_id + 1,
            requests: Requests::default(),
            open: HashMap::new(),
            redos: 0,
            is_overdrawn: false,
            hosts: Hosts::new(accepts_peers, peer_timeout),
            leases: Leases::default(),
            leasing: Leasing::default(),
            paces: Paces::default(),
            supply: Supply::default(),
            failures: Failures::default(),
            outputs: Vec::new(),
        };
        for candidate in retries {
            this.redos += 1;
            this.enqueue(Open { is_redo: true, ..Open::new(candidate) });
        }
        this.inherit(open_leases);
        this
    }

    pub fn set_time(&mut self, now: Duration) {
        self.now = now;
    }

    /// To be called several times a second.
    pub fn tick(&mut self) {
        self.expire_absences();
        self.warn_of_overdue();
        if self.leases.iter().any(|(_, lease)| lease.twin == Twin::Late) {
            self.cancel_needless();
        }
        self.supply.capacity = self.capacity();
        (self.failures.needs_review, self.leasing.has_news, self.leasing.has_ticked) =
            (true, true, true);
    }

    /// Whether it costs little to look at every host and lease after each result.
    fn is_small(&self) -> bool {
        self.hosts.present.len() <= SMALL_SWARM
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

    /// Those, and the ones that are open.
    pub fn committed(&self) -> u64 {
        self.paid() + self.open.len() as u64 - self.redos
    }

    pub fn history(&self) -> HistoryReader {
        self.store.history()
    }

    /// The variables of the open evaluations, in no order.
    pub fn pending(&self) -> Rows {
        let values = self.open.values().map(|open| &open.candidate.values);
        Rows::from_rows(self.job.problem.schema().space.variables().len(), values)
    }

    /// The tasks that the peers present are evaluating.
    pub fn running(&self) -> usize {
        self.leases.iter().filter(|(_, lease)| lease.begun.is_some()).count()
    }

    pub fn tasks_on(&self, host: Address) -> usize {
        self.leases.of(host).count()
    }

    pub fn is_evaluating_on(&self, host: Address) -> bool {
        self.leases.of(host).next().is_some()
    }

    /// Whether everything that was asked for has a stored result.
    pub fn is_settled(&self) -> bool {
        self.open.is_empty()
    }

    /// Whether these rows, which may come from a peer, are the variables of designs.
    pub fn can_evaluate(&self, values: &Rows) -> bool {
        values.iter().all(|values| self.job.problem.schema().space.fits(values))
    }

    /// Takes a deme's batch, whose first row is that deme's evaluation number `first`.
    pub fn request(&mut self, deme: u32, first: u64, values: &Rows) {
        let (mut outputs, mut missing) = (Rows::new(self.job.problem.schema().outputs()), 0);
        outputs.resize(values.len());
        for (row, values) in values.iter().enumerate() {
            // Without the cache a point is new each time, and still known again in a replay.
            let occasion = (!self.rules.cache).then_some((deme, first.wrapping_add(row as u64)));
            let (key, waiter) = (Key::new(values, occasion), ((deme, first), row));
            if let Some(known) = self.store.recall(key) {
                outputs.row_mut(row).copy_from_slice(known);
                continue;
            }
            let can_pay = self.can_pay();
            match self.open.get_mut(&key) {
                Some(open) if open.is_told => {
                    outputs.row_mut(row).fill(f64::NAN);
                    continue;
                }
                Some(open) => open.waiters.push(waiter),
                None if can_pay => {
                    let candidate = self.new_candidate(key, values);
                    self.enqueue(Open { waiters: vec![waiter], ..Open::new(candidate) });
                }
                None => self.is_overdrawn = true,
            }
            missing += 1;
        }
        self.requests.add((deme, first), outputs, missing);
        self.supply.asked = first.saturating_add(values.len() as u64);
        (self.failures.needs_review, self.leasing.has_news) = (true, true);
    }

    /// For each deme, its host.
    pub fn set_homes(&mut self, homes: Vec<Address>) {
        self.supply.homes = homes;
    }

    /// The demes are being made anew. What has been started goes on, and they may ask for it again.
    /// So does what is queued, if they `will_repeat` themselves.
    pub fn forget_requests(&mut self, will_repeat: bool) {
        let keeps_queue = will_repeat && !self.is_guessing();
        let misled_from = self.failures.take_guess().unwrap_or(u64::MAX);
        (self.requests, self.supply.depth, self.supply.asked, self.is_overdrawn) =
            Default::default();
        let is_dropped = |open: &Open| {
            let is_new =
                !open.waiters.is_empty() && open.tries.is_empty() && open.losses.is_empty();
            open.copies == 0
                && !open.is_redo
                && ((is_new && !keeps_queue) || open.candidate.id >= misled_from)
        };
        let dropped = self.open.values().filter(|open| is_dropped(open));
        let dropped: Vec<Key> = dropped.map(|open| open.candidate.key).collect();
        dropped.iter().for_each(|&key| _ = self.take_open(key));
        self.open.values_mut().for_each(|open| (open.waiters, open.is_told) = Default::default());
        if !dropped.is_empty() {
            self.rewrite_leases().unwrap_or_else(|why| self.abort(why));
        }
    }

    /// Judges failures, and gives work to free slots.
    pub fn serve(&mut self) {
        if self.is_overdrawn && self.is_settled() {
            self.is_overdrawn = false;
            self.outputs.push(Output::Abort(Ending::Evaluations));
        }
        self.review_failures(self.is_overdrawn);
        self.lease();
        self.unblock_search();
    }

    /// The same for a streaming deme without a window, which may ask for `allowance` in its life.
    pub fn serve_stream(&mut self, allowance: u64) {
        self.supply.allowance = allowance;
        self.review_failures(self.is_overdrawn);
        self.update_depth();
        self.serve();
    }

    /// The same when the search has ended.
    pub fn see_through(&mut self) {
        self.supply.allowance = 0;
        self.review_failures(true);
        self.lease();
    }

    /// The run is stopping. Nothing new starts, and failures from now on are not the designs'.
    pub fn stop_leasing(&mut self) {
        if !mem::replace(&mut self.leasing.is_stopped, true) {
            self.recall_all(None);
            self.cancel_needless();
        }
    }

    /// The run ends. If peers `keep_working`, their leases stay noted for a resume. If the study
    /// `is_refused`, the failures that showed it are stored.
    pub fn close(&mut self, keep_working: bool, is_refused: bool) -> Result<(), String> {
        self.store_likely_failures(is_refused)?;
        if keep_working { self.rewrite_leases() } else { self.note_leases(Vec::new(), true) }
    }

    fn can_pay(&self) -> bool {
        self.budget.is_none_or(|budget| self.committed() < budget)
    }

    fn new_candidate(&mut self, key: Key, values: &[f64]) -> Candidate {
        self.next_id += 1;
        Candidate {
            id: self.next_id - 1,
            key,
            seed: key.seed(self.rules.seed),
            values: values.into(),
        }
    }

    fn enqueue(&mut self, open: Open) {
        self.leasing.has_news = true;
        self.leasing.queue.push_back(open.candidate.key);
        self.open.insert(open.candidate.key, Open { is_queued: true, ..open });
    }

    fn take_open(&mut self, key: Key) -> Option<Open> {
        let open = self.open.remove(&key)?;
        self.redos -= u64::from(open.is_redo);
        self.failures.provisional.remove(&open.candidate.id);
        Some(open)
    }

    fn abort(&mut self, why: String) {
        self.outputs.push(Output::Abort(Ending::Failed(why)));
    }
}

/// Keys in the order in which they are to be leased. Those that no longer wait are passed over.
type Queue = VecDeque<Key>;
