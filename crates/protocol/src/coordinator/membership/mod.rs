//! Who is in the swarm, who has fallen silent, and who is still awaited.

mod member;

use std::{collections::BTreeMap, mem, time::Duration};

pub(crate) use member::Member;

use crate::wire::{Address, Capabilities, NodeId};

/// What a host that can work is worth to a placement.
#[derive(Clone, Debug)]
pub(crate) struct Capacity {
    pub host: Address,
    pub slots: u32,
    /// Of one slot.
    pub speed: f64,
    pub memory_bytes: u64,
    /// Absent for the coordinator's own process.
    pub round_trip: Option<Duration>,
}

/// Whose heartbeat has come.
pub(super) enum Sender {
    /// A node that was expelled.
    Barred,
    /// A session that was given up, or a stranger that is already leaving.
    Late,
    Member,
    Newcomer,
}

pub(super) struct Membership {
    own: NodeId,
    /// A host that is silent for this long is given up.
    pub timeout: Duration,
    /// How many other processes must have joined before the search begins.
    wanted: usize,
    /// The number of missing peers that the user was last told.
    announced: Option<usize>,
    members: BTreeMap<NodeId, Member>,
    /// For each node, the last session that was given up. `u32::MAX` bars the node for good.
    ended: BTreeMap<NodeId, u32>,
}

impl Membership {
    pub fn new(own: NodeId, timeout: Duration, wanted: usize) -> Self {
        let (announced, members, ended) = Default::default();
        Self { own, timeout, wanted, announced, members, ended }
    }

    pub fn iter(&self) -> impl Iterator<Item = &Member> {
        self.members.values()
    }

    /// The host in the coordinator's own process.
    pub fn local(&self) -> Option<&Member> {
        self.members.get(&self.own)
    }

    pub fn get(&self, address: Address) -> Option<&Member> {
        self.members.get(&address.node).filter(|member| member.address == address)
    }

    pub fn at(&mut self, address: Address) -> Option<&mut Member> {
        self.members.get_mut(&address.node).filter(|member| member.address == address)
    }

    pub fn heard(&mut self, now: Duration, node: NodeId) {
        self.members.entry(node).and_modify(|member| member.heard = now);
    }

    /// Notes what a member's heartbeat says.
    pub fn heartbeat(&mut self, now: Duration, from: Address, said: &Capabilities) -> Sender {
        let ended = self.ended.get(&from.node).copied();
        match self.at(from) {
            _ if ended == Some(u32::MAX) => Sender::Barred,
            Some(member) => {
                member.capabilities.addresses.clone_from(&said.addresses);
                member.note_round_trip(said);
                member.capabilities.leaving = member.capabilities.leaving.max(said.leaving);
                member.leaving_since = member.leaving_since.or(said.leaving.map(|_| now));
                Sender::Member
            }
            None if said.leaving.is_some() || ended.is_some_and(|last| from.session <= last) => {
                Sender::Late
            }
            None => Sender::Newcomer,
        }
    }

    /// Adds a host, with its name made printable and unique.
    pub fn admit(&mut self, now: Duration, address: Address, mut said: Capabilities) -> &Member {
        let name = printable(&said.name, 64);
        (said.name, said.is_relayed) = (name.clone(), None);
        let mut number = 1;
        while self.iter().any(|member| member.capabilities.name == said.name) {
            number += 1;
            said.name = format!("{name}-{number}");
        }
        self.ended.insert(address.node, address.session - 1);
        self.members.entry(address.node).insert_entry(Member::new(now, address, said)).into_mut()
    }

    pub fn remove(&mut self, node: NodeId) -> Option<Member> {
        let member = self.members.remove(&node)?;
        self.ended.insert(node, member.address.session);
        Some(member)
    }

    pub fn bar(&mut self, node: NodeId) {
        self.ended.insert(node, u32::MAX);
    }

    /// The other nodes that have been silent past the timeout.
    pub fn silent(&self, now: Duration) -> Vec<NodeId> {
        let silent = self.iter().filter(|member| now > member.heard + self.timeout);
        silent.map(|member| member.address.node).filter(|&node| node != self.own).collect()
    }

    /// How many more peers must join before the search can begin.
    pub fn missing(&self) -> usize {
        self.wanted.saturating_sub(self.members.len() - usize::from(self.local().is_some()))
    }

    /// Notes how many peers the run waits for, if any. Returns whether that is news.
    pub fn note_waiting(&mut self, peers: Option<usize>) -> bool {
        mem::replace(&mut self.announced, peers) != peers
    }

    pub fn slots(&self) -> u32 {
        self.iter().map(Member::slots).sum()
    }

    /// Whether speeds are in evaluations a second yet, and not only in proportion to each other.
    pub fn is_observed(&self) -> bool {
        self.iter().any(|member| member.observed().is_some())
    }

    /// The hosts that can work. One that has not been observed yet gets the speed that it stated,
    /// converted at the rate that the observed ones show.
    pub fn capacities(&self) -> Vec<Capacity> {
        let rates: Vec<f64> =
            self.iter().filter_map(|m| Some(m.observed()? / m.capabilities.speed)).collect();
        let rate =
            if rates.is_empty() { 1.0 } else { rates.iter().sum::<f64>() / rates.len() as f64 };
        let capacity = |member: &Member| Capacity {
            host: member.address,
            slots: member.slots(),
            speed: member.observed().unwrap_or(member.capabilities.speed * rate),
            memory_bytes: member.capabilities.memory_bytes,
            round_trip: (member.address.node != self.own).then_some(member.capabilities.round_trip),
        };
        self.iter().filter(|member| member.slots() > 0).map(capacity).collect()
    }
}

/// Text from another process, cut to so many characters.
pub(super) fn printable(text: &str, length: usize) -> String {
    text.chars().filter(|c| !c.is_control()).take(length).collect()
}
