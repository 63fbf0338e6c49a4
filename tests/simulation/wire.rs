//! The simulated network: who believes they are connected, and what becomes of each message.

use std::{
    collections::{BTreeMap, BTreeSet},
    time::Duration,
};

use protocol::wire::NodeId;
use strategy::Random;

/// Of TCP, IP, Noise and the framing.
const HEADER_BYTES: usize = 100;

pub struct Wire {
    pub random: Random,
    pub loss: f64,
    pub duplication: f64,
    /// Messages take up to this long, each its own time, so they overtake each other.
    pub jitter: Duration,
    /// The share of messages that turn up seconds late.
    pub stragglers: f64,
    /// What each way to or from a node takes on top.
    pub distances: BTreeMap<NodeId, Duration>,
    /// The bytes a second of each node's link, which both directions share.
    pub bandwidth: Option<f64>,
    /// When each link will have carried what it was given.
    busy_until: BTreeMap<NodeId, Duration>,
    /// Directions in which nothing passes.
    pub cuts: BTreeSet<(NodeId, NodeId)>,
    /// Each coordinator that a standby has started, and that standby, whose connections it shares.
    pub seats: BTreeMap<NodeId, NodeId>,
    /// `(a, b)`: `a` believes that it has a connection to `b`.
    pub open: BTreeSet<(NodeId, NodeId)>,
}

impl Wire {
    pub fn perfect(seed: u64) -> Self {
        Self {
            random: Random::for_plan(seed),
            loss: 0.0,
            duplication: 0.0,
            jitter: Duration::ZERO,
            stragglers: 0.0,
            distances: BTreeMap::new(),
            bandwidth: None,
            busy_until: BTreeMap::new(),
            cuts: BTreeSet::new(),
            seats: BTreeMap::new(),
            open: BTreeSet::new(),
        }
    }

    pub fn passes(&self, from: NodeId, to: NodeId) -> bool {
        let (from, to) = (self.owner_of(from), self.owner_of(to));
        from == to || !self.cuts.contains(&(from, to))
    }

    pub fn owner_of(&self, node: NodeId) -> NodeId {
        self.seats.get(&node).copied().unwrap_or(node)
    }

    /// How long a message takes to pass its sender's link and then its receiver's.
    pub fn transmit(&mut self, now: Duration, ends: [NodeId; 2], bytes: usize) -> Duration {
        let Some(bandwidth) = self.bandwidth else { return Duration::ZERO };
        let time = Duration::from_secs_f64((bytes + HEADER_BYTES) as f64 / bandwidth);
        let pass = |node| {
            let until = self.busy_until.entry(node).or_default();
            *until = now.max(*until) + time;
            *until - now
        };
        ends.map(pass).into_iter().sum()
    }

    /// The delay of each copy of a message that arrives: none, one or two.
    pub fn delays(&mut self, from: NodeId, to: NodeId) -> Vec<Duration> {
        if !self.open.contains(&(from, to))
            || !self.passes(from, to)
            || self.random.unit() < self.loss
        {
            return Vec::new();
        }
        let copies = 1 + usize::from(self.random.unit() < self.duplication);
        let distance: Duration =
            [from, to].iter().filter_map(|node| self.distances.get(node)).sum();
        let delay = |_| {
            let late = self.random.unit() < self.stragglers;
            let longest = if late { Duration::from_secs(5) } else { self.jitter };
            Duration::from_micros(200) + distance + longest.mul_f64(self.random.unit())
        };
        (0..copies).map(delay).collect()
    }
}
