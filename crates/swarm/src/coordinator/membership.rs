//! Hosts that join, leave, fall silent or misbehave.

use std::{mem, time::Duration};

use super::{Action, Coordinator, Ending, Event, Phase};
use crate::{
    NodeId, Traffic,
    host::HEARTBEAT,
    message::{Address, Blame, Card, Envelope, Message, Packet, Trouble},
};

/// A deme that fails more often than this, with no snapshot between, ends the run.
const RETRIES_MAX: u32 = 2;
const LEAVING_PATIENCE: Duration = Duration::from_secs(3);

impl Coordinator {
    /// Takes an envelope that node `via` handed over.
    pub fn receive(&mut self, now: Duration, via: NodeId, envelope: Envelope) {
        self.heard(now, via);
        self.at(now, |this| {
            let from = envelope.from;
            if from.node != via || from.is_coordinator() {
                this.expel(via, "it sent a message in another's name");
            } else if envelope.to != this.me {
                this.relay(envelope);
            } else if let Packet::Heartbeat(card) = envelope.packet {
                this.heartbeat(from, card);
            } else if let (Packet::Post(stamp, frame), Some(_)) =
                (envelope.packet, this.roster.at(from))
            {
                let arrival = this.post.receive(now, from, stamp, frame);
                arrival.replies.into_iter().for_each(|reply| this.send(reply));
                for message in arrival.messages {
                    // One message may end the attempt, or the membership, that the next belongs to.
                    if this.post.stamp() == stamp && this.roster.at(from).is_some() {
                        this.read(from, message);
                    }
                }
            }
        });
    }

    pub fn heard(&mut self, now: Duration, node: NodeId) {
        if let Some(member) = self.roster.on_node(node) {
            member.heard = now;
        }
    }

    pub fn down(&mut self, now: Duration, node: NodeId) {
        self.at(now, |this| this.lose(&[node], "its connection closed"));
    }

    /// A node sent bytes that are no message.
    pub fn garbled(&mut self, now: Duration, node: NodeId) {
        self.at(now, |this| this.expel(node, "it sent a malformed message"));
    }

    fn relay(&mut self, envelope: Envelope) {
        if self.roster.at(envelope.from).is_some() && self.roster.at(envelope.to).is_some() {
            self.ledger.totals.relayed += 1;
            self.send(envelope);
        }
    }

    fn heartbeat(&mut self, from: Address, card: Card) {
        if self.roster.is_barred(from.node) {
            return;
        }
        let known = self.roster.at(from).is_some();
        if !known && (self.roster.is_retired(from) || card.leaving) {
            return self
                .send_packet(from, Packet::Dismiss { why: "the run went on without it".into() });
        }
        self.send_packet(from, Packet::Pulse { patience: self.settings.patience });
        if let Some(member) = self.roster.at(from) {
            (member.card.addresses, member.card.round_trip) = (card.addresses, card.round_trip);
            if card.leaving {
                member.leaving_since.get_or_insert(self.now);
                self.dispatcher
                    .iter_mut()
                    .for_each(|dispatcher| dispatcher.crews.set_slots(from, 0));
                self.move_wanted |= self.lodging().contains(&from);
                self.release_leavers();
            }
            return;
        }
        self.lose(&[from.node], "it dropped its work");
        let Card { name, slots, cores, memory_bytes, .. } =
            self.roster.admit(self.now, from, card).card.clone();
        if from.node != self.me.node || slots > 0 {
            self.ledger.tally(&name, slots);
        }
        if from.node != self.me.node {
            self.waits.forget_peers();
            self.tell(Event::Joined { name, slots, cores, memory_bytes });
        }
        if self.phase == Phase::Waiting {
            self.place();
        } else if self.has_crews() && slots > 0 {
            self.invite(from);
        }
    }

    /// Lets go the hosts that want to leave and hold no deme. Evaluations get a moment to finish.
    pub(super) fn release_leavers(&mut self) {
        let is_free = |&(host, since): &(Address, Duration)| {
            let evaluating = self
                .dispatcher
                .as_ref()
                .is_some_and(|dispatcher| dispatcher.crews.holds_leases(host));
            self.placed.iter().all(|slot| slot.host != host)
                && !(evaluating && self.now < since + LEAVING_PATIENCE)
        };
        let leavers =
            self.roster.iter().filter_map(|member| Some((member.address, member.leaving_since?)));
        for (host, _) in leavers.filter(is_free).collect::<Vec<_>>() {
            self.send_packet(host, Packet::Dismiss { why: "its work was handed back".into() });
            self.post.forget(host);
            if let Some(member) = self.roster.remove(host.node) {
                self.tell(Event::Left { name: member.card.name });
            }
            self.dismiss_crew(host);
        }
    }

    pub(super) fn check_heartbeats(&mut self) {
        let now = self.now;
        // After a long gap it is we who slept, and what the others said is still to be read.
        if now.saturating_sub(mem::replace(&mut self.ticked, now)) > HEARTBEAT * 2 {
            self.roster.iter_mut().for_each(|member| member.heard = now);
        }
        let silent =
            self.roster.iter().filter(|member| now > member.heard + self.settings.patience);
        let silent: Vec<_> =
            silent.map(|m| m.address.node).filter(|&node| node != self.me.node).collect();
        self.actions.extend(silent.iter().map(|&node| Action::Traffic(Traffic::Disconnect(node))));
        self.lose(&silent, "it fell silent");
    }

    /// Goes on without some nodes. If they held demes, that takes a recovery.
    fn lose(&mut self, nodes: &[NodeId], why: &str) {
        for &node in nodes {
            if let Some(member) = self.roster.remove(node) {
                self.post.forget(member.address);
                self.tell(Event::Lost { name: member.card.name, why: why.into() });
                self.ledger.totals.recoveries += u32::from(self.dismiss_crew(member.address));
            }
        }
        if !nodes.is_empty() && self.placed.iter().any(|slot| nodes.contains(&slot.host.node)) {
            self.recover();
        }
    }

    /// Drops a node for the rest of the run. If it is this process, the fault is ours.
    pub(super) fn expel(&mut self, node: NodeId, why: &str) {
        if node == self.me.node {
            return self
                .finish_from_snapshot(Ending::Failed(format!("the local host failed: {why}")));
        }
        self.lose(&[node], why);
        self.roster.bar(node);
        self.actions.push(Action::Traffic(Traffic::Disconnect(node)));
    }

    fn read(&mut self, from: Address, message: Message) {
        match message {
            _ if self.phase == Phase::Done => {}
            Message::Ready => self.ready(from),
            Message::Unable(why) => self.set_aside(from, why),
            Message::Report(report) if self.lives_at(report.deme, from) => {
                self.report(from, report)
            }
            Message::Evaluate { deme, first, values } if from.node == self.me.node => {
                self.evaluate(deme, first, &values)
            }
            Message::FromCrew(message) => self.hear_crew(from, message),
            Message::Trouble(trouble) if self.lives_at(trouble.deme, from) => self.trouble(trouble),
            _ => self.expel(from.node, "it sent a message that it had no part in"),
        }
    }

    fn lives_at(&self, deme: u32, host: Address) -> bool {
        self.placed.get(deme as usize).is_some_and(|slot| slot.host == host)
    }

    pub(super) fn set_aside(&mut self, host: Address, why: String) {
        let Some(member) = self.roster.at(host) else { return };
        member.set_aside = true;
        let name = member.card.name.clone();
        self.tell(Event::SetAside { name, why });
        if self.has_crews() {
            self.dismiss_crew(host);
        } else if matches!(self.phase, Phase::Starting(_)) {
            self.place();
        } else if self.lodging().contains(&host) {
            self.recover();
        }
    }

    fn trouble(&mut self, Trouble { deme, cause, blame }: Trouble) {
        let sender = match blame {
            Blame::Study => return self.abandon(Ending::Refused(cause)),
            Blame::Sender(sender) => self.placed.get(sender as usize).map(|slot| slot.host.node),
            Blame::Unknown => None,
        };
        if let Some(node) = sender.filter(|&node| node != self.me.node) {
            return self.expel(node, &format!("it sent a bad letter: {cause}"));
        }
        self.troubles += 1;
        if self.troubles > RETRIES_MAX {
            let why = format!("deme {deme} failed {} times; the last time: {cause}", self.troubles);
            return self.finish_from_snapshot(Ending::Failed(why));
        }
        self.tell(Event::Trouble { deme, cause });
        self.recover();
    }
}
