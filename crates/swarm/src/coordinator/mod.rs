//! The one party that sees a whole run.
//!
//! This file holds its state, and `mode` names the kinds of run. `clock` moves time on,
//! `membership` deals with hosts that come and go, `attempts` places demes and rolls back,
//! `balance` moves them, `rounds` gives orders, `reports` reads the answers, `crews` has the user's
//! own model evaluated, `chronicle` tells what a report needs, and `stopping` ends the run.

mod attempts;
mod balance;
mod chronicle;
mod clock;
mod crews;
mod dispatcher;
mod events;
mod leases;
mod ledger;
mod membership;
mod mode;
mod pace;
mod placement;
mod reach;
mod reports;
mod roster;
mod rounds;
mod rules;
mod stopping;

use std::{
    collections::{BTreeMap, BTreeSet},
    mem,
    sync::Arc,
    time::Duration,
};

pub use chronicle::{Sample, Work};
pub use events::{Event, Progress};
pub use ledger::{Ledger, Tally, Totals};
use problem::model::FailureKind;
pub use rules::{Ending, Rules};
use strategy::{Malformed, Plan, Rhythm};

use crate::{
    Books, Job, NodeId, Traffic,
    message::{Address, Envelope, Order, Packet, Report, Stamp},
    post::Post,
};

pub struct Settings {
    pub rules: Rules,
    /// Start only when so many other processes have joined, and give each of them work.
    pub wait_for_peers: usize,
    /// A host that is silent for this long is given up.
    pub patience: Duration,
    /// An estimate of the memory that all demes need together.
    pub memory_bytes: u64,
    /// Needed for a costly job.
    pub books: Option<Box<dyn Books>>,
}

/// What a coordinator asks of its process.
pub enum Action {
    Traffic(Traffic),
    Tell(Event),
    /// A consistent state, from which the run can be resumed.
    Checkpoint {
        ledger: Arc<Ledger>,
        is_last: bool,
    },
    /// The last action. The ledger holds the run's finds, but need not be resumable.
    Finish(Ending, Arc<Ledger>),
}

/// Why the demes are asked for their state.
#[derive(Clone, Debug, PartialEq)]
enum Purpose {
    Keep,
    Move,
    Regroup,
    End(Ending),
}

#[derive(Debug, PartialEq)]
enum Phase {
    /// The demes have no places, for want of peers.
    Waiting,
    Starting(BTreeSet<Address>),
    Running,
    Gathering(Purpose),
    Halting(Ending),
    Done,
}

pub struct Coordinator {
    me: Address,
    job: Arc<Job>,
    settings: Settings,
    rhythm: Rhythm,
    plan: Box<dyn Plan>,
    ledger: Ledger,
    /// Where a lockstep run goes back to. A free-running ledger is always consistent itself.
    snapshot: Arc<Ledger>,
    roster: roster::Roster,
    placed: Vec<placement::Slot>,
    /// The slots' shares of speed that an elastic plan last saw.
    shares: Vec<f64>,
    /// Newer ones, that it has not yet taken.
    offer: Option<Vec<f64>>,
    post: Post,
    dispatcher: Option<dispatcher::Dispatcher>,
    failure_kinds: BTreeSet<FailureKind>,
    phase: Phase,
    phase_since: Duration,
    /// Orders that await their report.
    orders: BTreeMap<u32, Order>,
    /// This round's reports, kept until all are in so that the plan hears them in order.
    reports: BTreeMap<u32, Box<Report>>,
    /// The generation at which the current lockstep round began.
    round_start: u64,
    pace: pace::Pace,
    reach: reach::Reach,
    waits: reach::Waits,
    /// The swarm's slots, as of the last tick.
    slots: u32,
    chronicle: chronicle::Chronicle,
    /// A better placement exists, and is taken at the next synchronisation.
    move_wanted: bool,
    /// An ending that came from outside the results, and when.
    stopping: Option<(Ending, Duration)>,
    /// Deme failures since the last snapshot.
    troubles: u32,
    /// Whether the search has begun, and its time counts.
    begun: bool,
    announced_wait: Option<usize>,
    now: Duration,
    ticked: Duration,
    actions: Vec<Action>,
}

impl Coordinator {
    /// A new run, or one resumed from a checkpoint. Time starts at zero.
    pub fn new(
        node: NodeId,
        job: Arc<Job>,
        mut settings: Settings,
        checkpoint: Option<Ledger>,
    ) -> Result<Self, Malformed> {
        let mut plan = job.strategy.plan();
        let mut ledger =
            checkpoint.unwrap_or_else(|| Ledger::new(settings.rules.clone(), job.blank.clone()));
        ledger.plan.iter().try_for_each(|saved| plan.load(saved))?;
        let demes = if ledger.plan.is_some() { plan.weights().len() } else { 0 };
        if !ledger.is_sound(demes, &job.blank) {
            return Err(Malformed("the checkpoint does not belong to this study".into()));
        }
        if ledger.rules != settings.rules {
            let before = mem::replace(&mut ledger.rules, settings.rules.clone());
            ledger.watch.verdict = None;
            if before.evaluations != ledger.rules.evaluations {
                ledger.share_budget(&plan.weights());
            }
        }
        let me = Address::coordinator(node);
        Ok(Self {
            me,
            rhythm: job.strategy.layout().rhythm,
            dispatcher: job
                .costly
                .as_ref()
                .zip(settings.books.take())
                .map(|(costly, books)| dispatcher::Dispatcher::new(costly, books)),
            failure_kinds: BTreeSet::new(),
            job,
            settings,
            plan,
            snapshot: Arc::new(ledger.clone()),
            ledger,
            roster: roster::Roster::default(),
            placed: Vec::new(),
            shares: Vec::new(),
            offer: None,
            post: Post::new(me, Stamp { run: node, attempt: 0 }),
            phase: Phase::Waiting,
            phase_since: Duration::ZERO,
            orders: BTreeMap::new(),
            reports: BTreeMap::new(),
            round_start: 0,
            pace: pace::Pace::default(),
            reach: reach::Reach::default(),
            waits: reach::Waits::default(),
            slots: 0,
            chronicle: chronicle::Chronicle::default(),
            move_wanted: false,
            stopping: None,
            troubles: 0,
            begun: false,
            announced_wait: None,
            now: Duration::ZERO,
            ticked: Duration::ZERO,
            actions: Vec::new(),
        })
    }

    /// All that is to be done now. What was queued for one host leaves as one frame.
    pub fn actions(&mut self) -> Vec<Action> {
        self.dispatch();
        self.post.flush(self.now, |_| false).into_iter().for_each(|envelope| self.send(envelope));
        mem::take(&mut self.actions)
    }

    fn enter(&mut self, phase: Phase) {
        (self.phase, self.phase_since) = (phase, self.now);
    }

    fn phase_time(&self) -> Duration {
        self.now - self.phase_since
    }

    fn tell(&mut self, event: Event) {
        self.actions.push(Action::Tell(event));
    }

    fn send(&mut self, envelope: Envelope) {
        self.actions.push(Action::Traffic(Traffic::Send { via: envelope.to.node, envelope }));
    }

    fn send_packet(&mut self, to: Address, packet: Packet) {
        self.send(Envelope { from: self.me, to, packet });
    }

    /// The hosts that have demes.
    fn lodging(&self) -> BTreeSet<Address> {
        self.placed.iter().map(|slot| slot.host).collect()
    }
}
