//! The coordinator's part in a run of the user's own model.
//!
//! Beside such a model the demes cost next to nothing, so they all stay in this process and only
//! evaluations travel. A lost peer then costs its open leases, and no rollback.

use evaluator::{FromCrew, ToCrew};
use pareto::Rows;
use problem::model::Answer;

use super::{Coordinator, Ending, Event, Ledger, Phase};
use crate::message::{Address, Feed, Message, Start};

/// A run ends if this many evaluations fail before any succeeds.
const FIRST_FAILURES_MAX: u64 = 20;

impl Coordinator {
    /// The evaluations in the books; none without a model.
    pub(super) fn paid(&self) -> u64 {
        self.dispatcher.as_ref().map_or(0, |dispatcher| dispatcher.books.counts().paid)
    }

    /// A streaming deme is never saved: each attempt makes it anew. With a window it asks for the
    /// same candidates again, and the books answer. Without one it is told what they hold.
    pub(super) fn restart_stream(&mut self) {
        if !self.streams() || !self.has_crews() {
            return;
        }
        let paid = if self.streams_freely() { self.paid() } else { 0 };
        let fresh = Ledger::new(self.ledger.rules.clone(), self.job.blank.clone());
        let old = std::mem::replace(&mut self.ledger, fresh);
        (self.ledger.peers, self.ledger.totals) = (old.peers, old.totals);
        self.ledger.replace_demes(1);
        let weights = self.plan.weights();
        let standing = &mut self.ledger.demes[0].standing;
        (standing.evaluations, standing.generation) = (paid, paid / weights[0].max(1));
        self.ledger.share_budget(&weights);
        self.keep_snapshot();
    }

    /// A free-running search does not repeat itself, so results that were paid for after its last
    /// checkpoint may never be asked for again. They are taken from its budget.
    pub(super) fn charge_unheard(&mut self) {
        if self.runs_free() {
            let unheard = self.paid().saturating_sub(self.ledger.evaluations());
            self.ledger.retired_evaluations += unheard.min(self.ledger.budget_left());
        }
    }

    /// Follows the start of a streaming deme that has results to be told.
    pub(super) fn send_history(&mut self) {
        let is_due = self.streams_freely() && self.ledger.evaluations() > 0;
        let Some(dispatcher) = self.dispatcher.as_ref().filter(|_| is_due) else { return };
        match dispatcher.books.history() {
            Ok(rows) => self.post.queue(self.placed[0].host, Message::Feed(0, Feed::History(rows))),
            Err(why) => self.abandon(Ending::Failed(why)),
        }
    }

    /// Asks a host that has no demes to load the model.
    pub(super) fn invite(&mut self, host: Address) {
        let start =
            Start { job: self.job.text.clone(), map: Default::default(), demes: Vec::new() };
        self.post.queue(host, Message::Start(start));
    }

    pub(super) fn evaluate(&mut self, deme: u32, first: u64, values: &Rows) {
        if let Some(dispatcher) = &mut self.dispatcher {
            dispatcher.request(deme, first, values);
        }
    }

    /// Queues answers for demes and work for crews. A run that is to stop starts nothing new.
    pub(super) fn dispatch(&mut self) {
        let needs_depth = self.streams_freely();
        let Some(dispatcher) = self.dispatcher.as_mut().filter(|_| self.phase == Phase::Running)
        else {
            return;
        };
        let mut feed = |deme: u32, feed| {
            self.post.queue(self.placed[deme as usize].host, Message::Feed(deme, feed))
        };
        for ((deme, first), outputs) in dispatcher.fulfilled() {
            feed(deme, Feed::Outputs { first, outputs });
        }
        if needs_depth
            && let Some(depth) =
                dispatcher.new_depth(self.ledger.rules.evaluations.unwrap_or(10_000))
        {
            feed(0, Feed::Depth(depth as u32));
        }
        if self.stopping.is_none() {
            for (host, task) in dispatcher.lease() {
                self.post.queue(host, Message::ToCrew(ToCrew::Task(task)));
            }
        }
    }

    /// Takes a host's open leases back. Returns whether it had any.
    pub(super) fn dismiss_crew(&mut self, host: Address) -> bool {
        let Some(dispatcher) = &mut self.dispatcher else { return false };
        let had_leases = dispatcher.dismiss(host);
        if self.roster.slots() == 0 && self.phase != Phase::Waiting {
            self.announce_wait(1);
        }
        self.ready(host);
        had_leases
    }

    pub(super) fn hear_crew(&mut self, from: Address, message: FromCrew) {
        let (Some(dispatcher), Some(member)) = (&mut self.dispatcher, self.roster.at(from)) else {
            return self.expel(from.node, "it spoke of a model, and this run has none");
        };
        let written = match message {
            _ if member.set_aside => return self.ready(from),
            FromCrew::Unable(why) => return self.set_aside(from, why),
            FromCrew::Done { first, answers } => return self.answered(from, first, answers),
            FromCrew::Ready => {
                dispatcher.crews.set_slots(from, member.slots() as usize);
                self.announced_wait = None;
                return self.ready(from);
            }
            FromCrew::Fetch { file, offset } => {
                // An empty chunk tells the peer that there is no such thing.
                let chunk = dispatcher.books.chunk(file, offset).unwrap_or_default();
                return self.post.queue(from, Message::ToCrew(ToCrew::Chunk(chunk)));
            }
            FromCrew::Kept { id, path, offset, bytes } => {
                if dispatcher.crews.leased(from, id).is_none() {
                    return self
                        .expel(from.node, "it sent a file of an evaluation that it was not given");
                }
                dispatcher.books.keep(id, &path, offset, &bytes)
            }
        };
        written.unwrap_or_else(|why| self.abandon(Ending::Failed(why)));
    }

    fn answered(&mut self, from: Address, first: u64, answers: Vec<Answer>) {
        let (Some(dispatcher), Some(member)) = (&mut self.dispatcher, self.roster.at(from)) else {
            return;
        };
        let Some(leased) = dispatcher.collect(from, first, &answers) else {
            return self.expel(from.node, "it sent answers that do not match its lease");
        };
        let name = member.card.name.clone();
        if let Err(why) = dispatcher.books.record(&name, &leased, &answers) {
            return self.abandon(Ending::Failed(why));
        }
        let counts = dispatcher.books.counts();
        leased.iter().zip(&answers).for_each(|((key, _), answer)| dispatcher.settle(*key, answer));
        for ((_, candidate), answer) in leased.into_iter().zip(answers) {
            self.ledger.totals.busy_seconds += answer.seconds;
            let Err(failure) = answer.outputs else { continue };
            if counts.failed == counts.paid && counts.failed >= FIRST_FAILURES_MAX {
                let why = format!(
                    "the first {} evaluations all failed; the last: {}",
                    counts.failed, failure.reason
                );
                self.abandon(Ending::Refused(why));
            }
            if self.failure_kinds.insert(failure.kind) {
                self.tell(Event::FirstFailure {
                    id: candidate.id,
                    peer: name.clone(),
                    values: candidate.values,
                    failure,
                });
            }
        }
    }

    /// Whether a run that is to stop has no evaluation left to wait for.
    pub(super) fn is_stuck(&self) -> bool {
        self.dispatcher.as_ref().is_some_and(|dispatcher| dispatcher.crews.busy() == 0)
    }
}
