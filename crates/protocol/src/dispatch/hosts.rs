//! Workers that come, go and come back.
//!
//! A peer that is lost may still be evaluating. Its work is kept for it during a return window, which
//! runs only while another host could do that work. A resumed coordinator does the same for the
//! leases that the one before it had noted.

use std::{
    collections::{BTreeMap, BTreeSet},
    mem,
    sync::Arc,
    time::Duration,
};

use problem::model::{Answer, Failure, FailureKind};

use super::{Dispatcher, OpenLease, Output, Paid, health::Health, open::Open};
use crate::wire::{Address, Capabilities, Key, ModelMessage, NodeId, Task, TaskId};

/// The return window is an evaluation's usual time within these bounds, or the peer timeout and
/// `REDIAL` if that is longer: a peer may need the whole timeout to learn that its run has gone.
const RETURN_WINDOW: (Duration, Duration) = (Duration::from_secs(10), Duration::from_secs(600));
const REDIAL: Duration = Duration::from_secs(4);
/// In a large swarm, waiting may cost more than repeating. The window passes as many times faster as
/// there are idle slots for each absent task, not counting the first so many, and at most the second.
const HASTE: (usize, usize) = (32, 20);
/// A design fails when so many peers were lost with it.
pub(super) const LOSSES_MAX: usize = 3;

pub(super) struct Hosts {
    pub accepts_peers: bool,
    peer_timeout: Duration,
    /// Those that were asked to load the model, and are in the run.
    pub present: BTreeMap<NodeId, Present>,
    pub absent: BTreeMap<NodeId, Absent>,
    /// It outlasts a node's sessions.
    pub health: BTreeMap<NodeId, Health>,
    /// The nodes that are suspect or set aside, or were at the last review.
    pub doubted: BTreeSet<NodeId>,
    last_tick: Duration,
}

pub(super) struct Present {
    pub address: Address,
    pub name: Arc<str>,
    pub slots: usize,
    pub model: ModelStatus,
    pub is_leaving: bool,
    /// Seldom exceeded.
    pub round_trip: Duration,
    /// The share of its time that a slot may use.
    pub throttle: f64,
    /// Of one task, lately.
    pub task_seconds: Option<f64>,
    /// When its workers last said anything.
    pub heard_at: Duration,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum ModelStatus {
    Loading,
    Ready,
    Unable,
}

#[derive(Default)]
pub(super) struct Absent {
    /// Known if it was lost while this coordinator watched.
    name: Option<Arc<str>>,
    pub tasks: Vec<Task>,
    waited: Duration,
}

impl Hosts {
    pub fn new(accepts_peers: bool, peer_timeout: Duration) -> Self {
        let (present, absent, health, doubted, last_tick) = Default::default();
        Self { accepts_peers, peer_timeout, present, absent, health, doubted, last_tick }
    }

    pub fn at(&mut self, host: Address) -> Option<&mut Present> {
        self.present.get_mut(&host.node).filter(|present| present.address == host)
    }

    pub fn health(&mut self, node: NodeId) -> &mut Health {
        self.health.entry(node).or_default()
    }

    /// The hosts that work, or may once they have loaded the model.
    pub fn trusted(&self) -> impl Iterator<Item = NodeId> {
        let is_able = |host: &&Present| host.model != ModelStatus::Unable && !host.is_leaving;
        let able = self.present.values().filter(is_able).map(|host| host.address.node);
        able.filter(|node| !self.health.get(node).is_some_and(Health::is_doubted))
    }

    pub fn absent_tasks(&self) -> impl Iterator<Item = &Task> {
        self.absent.values().flat_map(|absent| &absent.tasks)
    }
}

impl Dispatcher {
    /// Asks a host to load the model. Returns false if it has been asked before.
    pub fn invite(&mut self, address: Address, said: &Capabilities) -> bool {
        if self.hosts.at(address).is_some() {
            return false;
        }
        let present = Present {
            address,
            name: said.name.as_str().into(),
            slots: said.slots as usize,
            model: ModelStatus::Loading,
            is_leaving: false,
            round_trip: said.long_round_trip,
            throttle: said.throttle,
            task_seconds: None,
            heard_at: self.now,
        };
        self.hosts.present.insert(address.node, present);
        self.send_load(address);
        if let Some(aside) = &self.hosts.health(address.node).aside {
            let why = aside.why.clone();
            self.announce_aside(address, why);
        }
        true
    }

    pub(super) fn send_load(&mut self, host: Address) {
        let (run, version, job) = (self.rules.run, self.rules.version, self.job.text.clone());
        self.outputs.push(Output::ToHost(host, ModelMessage::Load { run, version, job }));
    }

    /// Lets a host finish what it has, and gives it no more.
    pub fn drain(&mut self, host: Address) {
        self.hosts.at(host).into_iter().for_each(|present| present.is_leaving = true);
        self.update_slots(host.node);
        self.cancel_needless();
    }

    /// Whether the run or this host is stopping.
    pub(super) fn is_ending_on(&self, host: Address) -> bool {
        self.leasing.is_stopped
            || self.hosts.present.get(&host.node).is_some_and(|host| host.is_leaving)
    }

    pub fn set_round_trip(&mut self, host: Address, round_trip: Duration) {
        self.hosts.at(host).into_iter().for_each(|present| present.round_trip = round_trip);
    }

    /// A host is out of the run. Returns whether it had leases.
    pub fn remove(&mut self, host: Address, may_return: bool) -> bool {
        let Some(present) = self.hosts.present.remove(&host.node) else { return false };
        let tasks = self.leases.remove(host);
        let had_leases = !tasks.is_empty();
        let absent = self.hosts.absent.entry(host.node).or_default();
        absent.tasks.extend(tasks);
        (absent.name, absent.waited) = (Some(present.name), Duration::ZERO);
        if !may_return || present.is_leaving {
            self.give_up_on(host.node);
        }
        self.failures.needs_review = true;
        had_leases
    }

    /// What a node held, and has not reported since, is for others to do.
    pub fn give_up_on(&mut self, node: NodeId) {
        let tasks = self.hosts.absent.remove(&node).map(|absent| absent.tasks);
        tasks.iter().flatten().rev().for_each(|task| self.release_copies(task));
    }

    /// Gives a host as many slots as it may use now.
    pub(super) fn update_slots(&mut self, node: NodeId) {
        let Some(host) = self.hosts.present.get(&node) else { return };
        let is_held_back = self.hosts.health.get(&node).is_some_and(|health| {
            health.aside.is_some() || (health.is_suspect && self.hosts.trusted().next().is_some())
        });
        let may_work = host.model == ModelStatus::Ready && !host.is_leaving && !is_held_back;
        let (slots, ahead) = if may_work { (host.slots, self.ahead_of(host)) } else { (0, 0) };
        let address = host.address;
        self.leases.set_slots(address, slots, ahead);
        if !may_work && self.is_evaluating_on(address) {
            self.recall_all(Some(address));
        }
        (self.failures.needs_review, self.leasing.has_news) = (true, true);
    }

    pub(super) fn set_aside(&mut self, node: NodeId, why: String) {
        self.hosts.doubted.insert(node);
        if self.hosts.health(node).set_aside(self.now, &why)
            && let Some(host) = self.hosts.present.get(&node)
        {
            self.announce_aside(host.address, why);
        }
        self.update_slots(node);
    }

    fn announce_aside(&mut self, host: Address, why: String) {
        self.outputs.push(Output::ToHost(host, ModelMessage::SetAside(Some(why.clone()))));
        self.outputs.push(Output::SetAside(host, why));
    }

    /// A lease has ended without results. What no other lease holds is leased again first.
    pub(super) fn release_copies(&mut self, task: &Task) {
        for key in task.keys().rev() {
            let Some(open) = self.open.get_mut(&key) else { continue };
            open.copies = open.copies.saturating_sub(1);
            // One that has failed before goes where the review of failures says.
            if open.copies == 0 && open.tries.is_empty() && !mem::replace(&mut open.is_queued, true)
            {
                let leasing = &mut self.leasing;
                let queue =
                    if open.losses.is_empty() { &mut leasing.queue } else { &mut leasing.singles };
                queue.push_front(key);
            }
        }
        (self.failures.needs_review, self.leasing.has_news) = (true, true);
    }

    /// Opens what an earlier coordinator had given out, as far as the budget pays for it.
    pub(super) fn inherit(&mut self, leases: Vec<OpenLease>) {
        for (node, task) in leases {
            for candidate in task.candidates.iter() {
                if self.store.recall(candidate.key).is_none() && self.can_pay() {
                    self.open.entry(candidate.key).or_insert_with(|| Open::new(candidate.clone()));
                }
            }
            if self.add_copies(&task) {
                match node.filter(|_| self.hosts.accepts_peers) {
                    Some(node) => self.hosts.absent.entry(node).or_default().tasks.push(task),
                    None => self.release_copies(&task),
                }
            }
        }
    }

    /// A host has a task from before its session. Its results count like any others.
    pub(super) fn adopt(&mut self, host: Address, task: Task) {
        for candidate in task.candidates.iter() {
            let key = candidate.key;
            if self.store.recall(key).is_none() && !self.open.contains_key(&key) {
                // Its lease was never noted, so its id may have been used again.
                let candidate = self.new_candidate(key, &candidate.values);
                self.open.insert(key, Open::new(candidate));
            }
            self.open
                .entry(key)
                .and_modify(|open| open.losses.retain(|(node, _)| *node != host.node));
        }
        self.add_lease(host, task.clone(), false);
        // It may be another node's, whose process has been started again.
        let is_same = |other: &mut Task| other.id == task.id;
        let absent = self.hosts.absent.values_mut();
        let noted: Vec<Task> =
            absent.flat_map(|absent| absent.tasks.extract_if(.., is_same)).collect();
        noted.iter().for_each(|task| self.release_copies(task));
        if !task.keys().any(|key| self.open.contains_key(&key) || self.store.has_failed(key)) {
            self.cancel_needless();
        }
    }

    pub(super) fn expire_absences(&mut self) {
        let passed = self.now - mem::replace(&mut self.hosts.last_tick, self.now);
        if self.leases.slots() == 0 || self.leasing.is_stopped || self.leasing.is_paused {
            return;
        }
        let usual = self.usual_time().unwrap_or_default().clamp(RETURN_WINDOW.0, RETURN_WINDOW.1);
        let window = usual.max(self.hosts.peer_timeout.saturating_add(REDIAL));
        let idle = self.leases.slots().saturating_sub(self.leases.count() + HASTE.0);
        let haste = (idle / self.hosts.absent_tasks().count().max(1)).clamp(1, HASTE.1);
        self.hosts.absent.values_mut().for_each(|absent| absent.waited += passed * haste as u32);
        let expired = self.hosts.absent.extract_if(.., |_, absent| absent.waited >= window);
        for (node, Absent { name, tasks, .. }) in expired.collect::<Vec<_>>() {
            for task in tasks.iter().rev() {
                for (key, name) in task.keys().zip(name.iter().cycle()) {
                    self.count_loss(key, node, name, task.id);
                }
                self.release_copies(task);
            }
        }
    }

    fn count_loss(&mut self, key: Key, node: NodeId, peer: &Arc<str>, task: TaskId) {
        let Some(open) = self.open.get_mut(&key) else { return };
        open.losses.retain(|(other, _)| *other != node);
        open.losses.push((node, peer.clone()));
        if open.losses.len() < LOSSES_MAX || open.copies > 1 {
            return;
        }
        let names: Vec<&str> = open.losses.iter().map(|(_, name)| &**name).collect();
        let reason = format!("it took down {LOSSES_MAX} peers in turn: {}", names.join(", "));
        let (candidate, failure) =
            (open.candidate.clone(), Failure::new(FailureKind::Crash, &reason, ""));
        self.show_failure(&candidate, peer, &failure);
        let answer = Answer { outputs: Err(failure), extras: Vec::new(), seconds: 0.0 };
        let paid = Paid { files: (task, candidate.id), candidate, answer, peer: peer.clone() };
        self.settle(vec![paid]).unwrap_or_else(|why| self.abort(why));
    }
}
