//! Placing demes, taking snapshots, and going back to them.

use std::{collections::BTreeMap, sync::Arc};

use super::{
    Action, Coordinator, Ending, Event, Phase, Purpose,
    dispatcher::Dispatcher,
    placement::{self, Slot},
};
use crate::{
    message::{Address, Lodger, Map, Message, Stamp, Start},
    post::Post,
};

/// With a costly model demes are not tied to slots, so an elastic plan is offered this many alike.
const COSTLY_GROUPS: usize = 8;

impl Coordinator {
    /// Begins a new attempt from the ledger, which must hold every deme's state, or waits for peers.
    pub(super) fn place(&mut self) {
        let stamp = self.post.stamp();
        if self.phase != Phase::Waiting {
            self.post = Post::new(self.me, Stamp { attempt: stamp.attempt + 1, ..stamp });
            self.enter(Phase::Waiting);
        }
        let before = self.lodging();
        self.placed.clear();
        self.orders.clear();
        self.reports.clear();
        (self.move_wanted, self.offer) = (false, None);
        self.dispatcher.iter_mut().for_each(Dispatcher::reset);
        self.release_leavers();
        if let Some(ending) = self.ending() {
            return self.finish(ending);
        }
        let hosts = self.reach.narrow(&self.roster.capacities(self.me.node));
        let missing = self.peers_missing().max(usize::from(hosts.is_empty()));
        // The local host logs on in a moment; until then it is too early to judge.
        if self.roster.on_node(self.me.node).is_none() {
            return;
        }
        if missing > 0 {
            return self.announce_wait(missing);
        }
        self.announced_wait = None;
        self.restart_stream();
        self.charge_unheard();
        if let Some(ending) = self.ending() {
            return self.finish(ending);
        }
        if self.ledger.plan.is_none() {
            if self.is_elastic() {
                let costly = vec![1.0 / COSTLY_GROUPS as f64; COSTLY_GROUPS];
                self.shares =
                    if self.has_crews() { costly } else { placement::slot_shares(&hosts) };
                self.plan.regroup(&self.shares);
            }
            self.renew_demes();
            self.keep_snapshot();
        }
        if self.phase != Phase::Done {
            self.placed = self.best_placement(&hosts);
            self.send_starts(before.into_iter());
            self.send_history();
        }
    }

    pub(super) fn announce_wait(&mut self, peers: usize) {
        if self.announced_wait.replace(peers) != Some(peers) {
            self.tell(Event::Waiting { peers });
        }
    }

    fn peers_missing(&self) -> usize {
        let joined =
            self.roster.iter().filter(|member| member.address.node != self.me.node).count();
        if self.begun { 0 } else { self.settings.wait_for_peers.saturating_sub(joined) }
    }

    /// Sends each host its demes. Hosts that had some `before` are told that they now have none.
    fn send_starts(&mut self, before: impl Iterator<Item = Address>) {
        let mut lodging = self.lodging();
        let mut lodgers: BTreeMap<Address, Vec<Lodger>> =
            before.map(|host| (host, Vec::new())).collect();
        for (deme, (slot, record)) in self.placed.iter().zip(&self.ledger.demes).enumerate() {
            let lodger =
                Lodger { deme: deme as u32, slot: slot.number, standing: record.standing.clone() };
            lodgers.entry(slot.host).or_default().push(lodger);
        }
        let members = self.roster.iter().filter(|member| lodging.contains(&member.address));
        let hosts: Vec<_> =
            members.map(|member| (member.address, member.card.addresses.clone())).collect();
        let home = |slot: &Slot| hosts.partition_point(|(host, _)| *host < slot.host) as u32;
        let map = Arc::new(Map { homes: self.placed.iter().map(home).collect(), hosts });
        let mut counts = Vec::new();
        for member in self.roster.iter() {
            let demes = lodgers.remove(&member.address);
            if member.slots() > 0 {
                counts.push((member.card.name.clone(), demes.as_ref().map_or(0, Vec::len)));
            }
            if let Some(demes) = demes.filter(|demes| !member.set_aside || !demes.is_empty()) {
                let start = Start { job: self.job.text.clone(), map: map.clone(), demes };
                self.post.queue(member.address, Message::Start(start));
            }
        }
        if self.has_crews() {
            let others =
                self.roster.iter().filter(|m| m.slots() > 0 && !lodging.contains(&m.address));
            for host in others.map(|member| member.address).collect::<Vec<_>>() {
                self.invite(host);
                lodging.insert(host);
            }
        } else {
            counts.sort();
            self.tell(Event::Placed(counts));
        }
        self.enter(Phase::Starting(lodging));
    }

    pub(super) fn ready(&mut self, host: Address) {
        let Phase::Starting(awaited) = &mut self.phase else { return };
        awaited.remove(&host);
        if awaited.is_empty() {
            self.slots = self.roster.slots();
            self.pace.start_took(self.now, self.phase_time());
            if !std::mem::replace(&mut self.begun, true) {
                self.pace.snapshot_took(self.now, std::time::Duration::ZERO);
            }
            self.next_round();
        }
    }

    /// Makes the demes that the plan lists, with its first answers.
    pub(super) fn renew_demes(&mut self) {
        self.ledger.replace_demes(self.plan.weights().len());
        self.answer_all();
    }

    /// Makes the ledger, which must hold every deme's state, the point to go back to.
    pub(super) fn keep_snapshot(&mut self) {
        match self.plan.save() {
            Ok(saved) => self.ledger.plan = Some(saved.into()),
            Err(error) => return self.finish_from_snapshot(Ending::Failed(error.to_string())),
        }
        self.snapshot = Arc::new(self.ledger.clone());
        if self.begun {
            // A streaming deme's retry begins anew, so a snapshot is no progress past a fault.
            if !self.streams() {
                self.troubles = 0;
            }
            let is_last = matches!(self.phase, Phase::Gathering(Purpose::End(_)));
            self.actions.push(Action::Checkpoint { ledger: self.snapshot.clone(), is_last });
        }
    }

    /// Takes back all results since the snapshot. Free-running results stand: only leases are lost.
    pub(super) fn restore_ledger(&mut self) {
        if !self.runs_free() {
            let lost = std::mem::replace(&mut self.ledger, (*self.snapshot).clone());
            self.ledger.totals = lost.totals;
            lost.peers.iter().for_each(|peer| _ = self.ledger.tally(&peer.name, peer.slots));
        }
    }

    pub(super) fn recover(&mut self) {
        if self.phase == Phase::Done {
            return;
        }
        self.restore_ledger();
        if let Some(saved) = self.ledger.plan.as_ref().filter(|_| !self.runs_free())
            && let Err(error) = self.plan.load(saved)
        {
            return self.finish(Ending::Failed(error.to_string()));
        }
        self.shares.clear();
        if self.begun {
            self.ledger.totals.recoveries += 1;
            self.tell(Event::RolledBack { generation: self.ledger.generation() });
        }
        self.place();
    }
}
