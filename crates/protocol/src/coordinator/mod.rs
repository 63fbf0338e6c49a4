//! The one party that sees a whole run.
//!
//! Five parts each own their state: `membership` (who is here), `placement` (where the demes are),
//! `rounds` (the search), `standbys` (who keeps a copy) and, with the user's own model, the
//! dispatcher. The coordinator joins them:
//!
//! - `hosts`: what follows when a host joins, leaves or misbehaves;
//! - `attempts`: placing the demes, and going back to a snapshot;
//! - `placing`: what the placement is told, and moves within a round;
//! - `synchronise`: what follows a report;
//! - `model`: what follows from the dispatcher;
//! - `succession`: what follows from the standbys;
//! - `stopping`: ending the run.

mod activity;
mod attempts;
mod computation;
mod events;
mod hosts;
mod membership;
mod model;
mod outbox;
mod phase;
mod placement;
mod placing;
mod rounds;
mod standbys;
mod stopping;
mod succession;
mod synchronise;
mod time_left;

use std::{sync::Arc, time::Duration};

use activity::Activity;
use computation::Outcome;
pub use computation::{Computation, Computed};
pub use events::{Event, FrontAtTime, PeerActivity, PeerStatus, Progress};
use membership::Membership;
pub use outbox::Action;
use outbox::Outbox;
use phase::{Phase, Preparation, Status};
use placement::{Placement, Policy};
use rounds::Rounds;
use standbys::Standbys;
pub use standbys::Succession;
use strategy::{Malformed, Rhythm};

use crate::{
    Job,
    clock::AwakeClock,
    dispatch::{Dispatcher, ModelSettings},
    state::{Ending, RunState, StopRules},
    wire::{Address, DemeMessage, Input, NodeId, Results},
};

pub struct Settings {
    pub rules: StopRules,
    /// Start only when so many other processes have joined, and give each of them work.
    pub wait_for_peers: usize,
    /// A host that is silent for this long is given up.
    pub peer_timeout: Duration,
    /// An estimate of the memory that all demes need together.
    pub memory_bytes: u64,
    /// Needed for a job with a model.
    pub model: Option<ModelSettings>,
    /// Without it, the run has no standbys.
    pub succession: Option<Succession>,
}

pub struct Coordinator {
    me: Address,
    job: Arc<Job>,
    membership: Membership,
    placement: Placement,
    rounds: Rounds,
    dispatcher: Option<Dispatcher>,
    standbys: Option<Standbys>,
    clock: AwakeClock,
    status: Status,
    activity: Activity,
    outbox: Outbox,
}

impl Coordinator {
    /// A new run, or one resumed from a checkpoint. Time starts at zero.
    pub fn new(
        node: NodeId,
        job: Arc<Job>,
        settings: Settings,
        checkpoint: Option<RunState>,
    ) -> Result<Self, Malformed> {
        let Settings { rules, wait_for_peers, peer_timeout, memory_bytes, model, succession } =
            settings;
        let dispatcher = job.model.zip(model).map(|(model, settings)| {
            Dispatcher::new(node, job.clone(), model, settings, rules.evaluations, peer_timeout)
        });
        let elastic = job.strategy.layout().rhythm == Rhythm::Elastic;
        let (everyone, has_model) = (wait_for_peers > 0, dispatcher.is_some());
        let policy = Policy { memory_bytes, everyone, elastic, has_model };
        let mut outbox = Outbox::new(node);
        let paid = dispatcher.as_ref().map_or(0, Dispatcher::paid);
        let standbys = succession.map(|succession| {
            Standbys::new(succession, peer_timeout, paid, checkpoint.clone(), &mut outbox)
        });
        Ok(Self {
            me: Address::coordinator(node),
            membership: Membership::new(node, peer_timeout, wait_for_peers),
            placement: Placement::new(policy),
            rounds: Rounds::new(job.clone(), rules, checkpoint)?,
            dispatcher,
            standbys,
            clock: AwakeClock::default(),
            status: Status::default(),
            activity: Activity::default(),
            outbox,
            job,
        })
    }

    pub fn handle(&mut self, time: Duration, input: Input) {
        if self.status.is_done() {
            return self.handle_while_parting(time, input);
        }
        self.at(time, |this| match input {
            Input::Tick => this.tick(),
            Input::Up { .. } | Input::Led(_) => {}
            Input::Down(node) => {
                this.lose_standby(node);
                this.lose(&[node], "its connection closed");
            }
            Input::Heard(node) => this.heard(node),
            Input::Garbled(node) => this.expel(node, "it sent a malformed message"),
            Input::Envelope { via, envelope } => this.receive(via, envelope),
            Input::Stop(ending) => this.stop(ending),
            Input::Drain => this.drain(),
            Input::Abort => this.interrupt(),
            Input::HandOver => this.hand_over(),
            Input::Yield => this.yield_run(),
        });
    }

    /// Takes the outcome of an [`Action::Compute`].
    pub fn computed(&mut self, time: Duration, Computed { attempt, outcome }: Computed) {
        self.at(time, |this| match outcome {
            _ if attempt != this.outbox.attempt() => {}
            Err(why) => this.finish_from_snapshot(Ending::Failed(why)),
            Ok(Outcome::History { results, pending }) => {
                this.send_results(0, Results::History(results));
                this.send_results(0, Results::Pending(pending));
                this.prepared(this.me, Preparation::ReadHistory);
            }
            Ok(Outcome::Watch(watch)) => {
                this.rounds.front_checked(watch);
                if let Phase::Checking { meeting } = this.status.phase {
                    this.after_round(meeting);
                }
            }
        });
    }

    /// Moves the clock on, and does some work. A panic in the strategy's plan ends the run.
    fn at(&mut self, time: Duration, work: impl FnOnce(&mut Self)) {
        if self.status.is_done() {
            return;
        }
        self.advance_clock(time);
        let worked = problem::guarded(|| {
            self.mind_sleep();
            work(self);
            self.dispatch();
        });
        if let Err(panic) = worked {
            self.finish_from_snapshot(Ending::Failed(format!("the strategy's plan {panic}")));
        }
        self.tend_standbys();
    }

    /// All that is to be done now.
    pub fn actions(&mut self) -> Vec<Action> {
        for (deme, message) in self.rounds.take_outgoing() {
            if let Some(host) = self.placement.host_of(deme) {
                self.outbox.demes.queue(host, DemeMessage::To(deme, message));
            }
        }
        self.outbox.take(self.status.now)
    }

    fn advance_clock(&mut self, time: Duration) {
        let passed = self.clock.advance(time);
        self.status.now = self.clock.now;
        self.dispatcher.iter_mut().for_each(|dispatcher| dispatcher.set_time(self.status.now));
        if self.status.begun {
            self.activity.time_passed(&mut self.rounds.state, passed);
        }
        if self.rounds.time_left() == Some(Duration::ZERO) {
            self.status.ask_to_stop(Ending::Time);
        }
    }

    fn tick(&mut self) {
        self.drop_silent_hosts();
        self.release_leavers();
        self.tick_standbys();
        self.activity.slots = self.membership.slots();
        self.outbox.probe(self.status.now);
        self.tick_model();
        match self.status.phase {
            Phase::Waiting => self.place(),
            _ => self.press_ending(),
        }
        if self.status.begun && !self.status.is_done() {
            self.note_standings();
            self.outbox.tell(Event::Worked(self.activity.of_peers(&self.rounds.state)));
            let mut progress = self.progress();
            self.activity.complete(&self.rounds.state, &mut progress);
            self.outbox.tell(Event::Progress(progress));
        }
    }

    fn progress(&self) -> Progress {
        let paid = self.dispatcher.as_ref().map_or(0, Dispatcher::paid);
        self.activity.progress(&self.rounds.state, paid)
    }
}
