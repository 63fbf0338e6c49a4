//! One peer's side of a run.
//!
//! This file follows a coordinator. `work` lodges demes and passes on what they say, and `routes`
//! knows the way to other hosts.

mod routes;
mod work;

use std::{collections::BTreeSet, mem, sync::Arc, time::Duration};

use evaluator::{Model, ToCrew};
use routes::Routes;

use crate::{
    Job, NodeId, Traffic, Workshop,
    message::{Address, Card, Envelope, Lodger, Map, Packet, Stamp},
    post::Post,
    runner,
};

pub const HEARTBEAT: Duration = Duration::from_millis(500);
/// The patience with a coordinator that has not yet stated its own.
const FIRST_PATIENCE: Duration = Duration::from_secs(8);

/// What a host asks of its process.
pub enum Action {
    Traffic(Traffic),
    /// Drop every deme.
    Clear,
    /// Start these demes, under a stamp that their outputs must carry.
    Lodge(Stamp, Arc<Job>, Vec<Lodger>),
    Deliver(u32, runner::Input),
    /// Start a crew for the user's model. [`Action::Clear`] ends it.
    Hire(Stamp, Arc<Model>),
    Crew(ToCrew),
    Tell(Event),
}

/// What a peer's owner may want to know.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Event {
    Joined,
    Working {
        demes: usize,
    },
    /// The user's model is loaded.
    Evaluating,
    Unable(String),
    Parted(String),
    /// It was asked to leave, and has no work left.
    Left,
}

struct Leader {
    node: NodeId,
    heard: Duration,
    /// Known once it has answered.
    patience: Option<Duration>,
}

pub struct Host {
    me: Address,
    card: Card,
    workshop: Workshop,
    /// Connected coordinators. The host serves one at a time.
    coordinators: BTreeSet<NodeId>,
    leader: Option<Leader>,
    routes: Routes,
    post: Option<Post>,
    job: Option<Arc<Job>>,
    map: Arc<Map>,
    demes: BTreeSet<u32>,
    /// Its crew has given up, and has nothing more to say.
    unable: bool,
    beaten: Duration,
    ticked: Duration,
    actions: Vec<Action>,
}

impl Host {
    pub fn new(node: NodeId, card: Card, workshop: Workshop) -> Self {
        Self {
            me: Address { node, seat: 1 },
            card,
            workshop,
            coordinators: BTreeSet::new(),
            leader: None,
            routes: Routes::default(),
            post: None,
            job: None,
            map: Arc::default(),
            demes: BTreeSet::new(),
            unable: false,
            beaten: Duration::ZERO,
            ticked: Duration::ZERO,
            actions: Vec::new(),
        }
    }

    /// All that is to be done now. What was queued for one party leaves as one frame.
    pub fn actions(&mut self, now: Duration) -> Vec<Action> {
        let dialling = |to: Address| self.routes.is_dialling(to.node);
        let sealed = self.post.as_mut().map(|post| post.flush(now, dialling));
        sealed.into_iter().flatten().for_each(|envelope| self.send(envelope));
        mem::take(&mut self.actions)
    }

    pub fn set_addresses(&mut self, addresses: Vec<String>) {
        self.card.addresses = addresses;
    }

    pub fn up(&mut self, now: Duration, node: NodeId, coordinates: bool) {
        self.routes.up(node);
        if coordinates {
            self.coordinators.insert(node);
            self.follow(now);
        }
    }

    pub fn down(&mut self, now: Duration, node: NodeId) {
        self.coordinators.remove(&node);
        self.routes.down(node, self.map.hosts.iter().any(|(host, _)| host.node == node));
        if self.leads(node) {
            self.part(now, "the connection closed".into());
        }
    }

    pub fn heard(&mut self, now: Duration, node: NodeId) {
        if let Some(leader) = self.leader.as_mut().filter(|leader| leader.node == node) {
            leader.heard = now;
        }
    }

    /// Asks the coordinator to take the work back. [`Event::Left`] follows.
    pub fn leave(&mut self, now: Duration) {
        self.card.leaving = true;
        match self.leader {
            Some(_) => self.beat(now),
            None => self.actions.push(Action::Tell(Event::Left)),
        }
    }

    /// To be called several times a second.
    pub fn tick(&mut self, now: Duration) {
        // After a long gap it is we who slept, and what the others said is still to be read.
        let slept = now.saturating_sub(mem::replace(&mut self.ticked, now)) > HEARTBEAT * 2;
        let Some(leader) = &mut self.leader else { return };
        if slept {
            leader.heard = now;
        }
        let node = leader.node;
        if node != self.me.node && now > leader.heard + leader.patience.unwrap_or(FIRST_PATIENCE) {
            self.actions.push(Action::Traffic(Traffic::Disconnect(node)));
            self.coordinators.remove(&node);
            return self.part(now, "the coordinator fell silent".into());
        }
        if now >= self.beaten + HEARTBEAT {
            self.beat(now);
        }
        let Some(post) = &mut self.post else { return };
        self.routes.relay_overdue(now, post, node);
        post.probes(now).into_iter().for_each(|probe| self.send(probe));
    }

    /// Takes an envelope that node `via` handed over.
    pub fn receive(&mut self, now: Duration, via: NodeId, envelope: Envelope) {
        let Envelope { from, to, packet } = envelope;
        if to != self.me || (via != from.node && !self.leads(via)) {
            return;
        }
        self.heard(now, via);
        let from_leader = from.is_coordinator() && self.leads(from.node);
        match (packet, &mut self.leader) {
            (Packet::Pulse { patience }, Some(leader)) if from_leader => {
                let patience = patience.min(Duration::from_secs(86_400));
                let taken = now.saturating_sub(self.beaten);
                self.card.round_trip =
                    if leader.patience.is_some() { self.card.round_trip.min(taken) } else { taken };
                if leader.patience.replace(patience).is_none() {
                    self.actions.push(Action::Tell(Event::Joined));
                }
            }
            (Packet::Dismiss { why }, _) if from_leader => self.part(now, why),
            (Packet::Post(stamp, frame), _) => self.read(now, via, from, stamp, frame),
            _ => {}
        }
    }

    fn leads(&self, node: NodeId) -> bool {
        self.leader.as_ref().is_some_and(|leader| leader.node == node)
    }

    fn follow(&mut self, now: Duration) {
        if let (None, Some(&node)) = (&self.leader, self.coordinators.first()) {
            self.leader = Some(Leader { node, heard: now, patience: None });
            self.beat(now);
        }
    }

    fn beat(&mut self, now: Duration) {
        if let Some(leader) = &self.leader {
            self.beaten = now;
            let to = Address::coordinator(leader.node);
            self.send(Envelope { from: self.me, to, packet: Packet::Heartbeat(self.card.clone()) });
        }
    }

    /// Drops the work and the seat, and looks for a coordinator again.
    fn part(&mut self, now: Duration, why: String) {
        self.clear();
        self.job = None;
        self.me.seat += 1;
        if self.leader.take().is_some_and(|leader| leader.patience.is_some()) {
            self.actions.push(Action::Tell(Event::Parted(why)));
        }
        if self.card.leaving {
            self.actions.push(Action::Tell(Event::Left));
        } else {
            self.follow(now);
        }
    }

    fn send(&mut self, envelope: Envelope) {
        let direct = self.routes.is_direct(envelope.to.node);
        let via = match &self.leader {
            Some(leader) if !direct => leader.node,
            _ => envelope.to.node,
        };
        self.actions.push(Action::Traffic(Traffic::Send { via, envelope }));
    }
}
