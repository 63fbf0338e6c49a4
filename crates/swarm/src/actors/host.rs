//! The host's actor. It owns the slots' threads and the deme actors on them.

use std::{collections::BTreeMap, sync::Arc};

use actix::{Actor, Addr, Arbiter, AsyncContext, Context, Handler, System};

use evaluator::{Crew, FromCrew, Site};

use super::{Input, Notice, Switchboard, TICK, Throttle, deme::DemeActor, lodging::Lodging};
use crate::{
    Host, Job, Traffic, Workshop,
    host::{Action, Event},
    message::{Card, Lodger, Stamp},
    runner,
};

pub(super) struct HostActor {
    machine: Host,
    board: Arc<Switchboard>,
    slots: u32,
    throttle: Throttle,
    /// Started when a slot gets its first deme.
    threads: BTreeMap<usize, Arbiter>,
    lodging: Option<Arc<Lodging>>,
    site: Option<Site>,
    crew: Option<Crew>,
    flush_due: bool,
}

/// What a deme put out in one slice of work.
pub(super) struct FromDeme(pub Stamp, pub Vec<runner::Output>);

impl actix::Message for FromDeme {
    type Result = ();
}

struct CrewSays(Stamp, FromCrew);

impl actix::Message for CrewSays {
    type Result = ();
}

/// Sent to itself, to act once the messages already in the mailbox have been read.
struct Flush;

impl actix::Message for Flush {
    type Result = ();
}

impl HostActor {
    pub fn new(
        board: Arc<Switchboard>,
        mut card: Card,
        throttle: Throttle,
        workshop: Workshop,
        site: Option<Site>,
    ) -> Self {
        card.addresses = board.link.as_ref().map(|link| link.addresses()).unwrap_or_default();
        Self {
            slots: card.slots.max(1),
            machine: Host::new(board.id, card, workshop),
            board,
            throttle,
            threads: BTreeMap::new(),
            lodging: None,
            site,
            crew: None,
            flush_due: false,
        }
    }

    fn act(&mut self, context: &mut Context<Self>) {
        for action in self.machine.actions(self.board.now()) {
            match action {
                Action::Traffic(traffic) => self.board.carry(traffic),
                Action::Clear => {
                    self.crew = None;
                    self.lodging.take().inspect(|lodging| lodging.retire());
                }
                Action::Lodge(stamp, job, lodgers) => {
                    self.lodge(stamp, job, lodgers, context.address())
                }
                Action::Deliver(deme, input) => {
                    if let Some(lodging) = &self.lodging {
                        lodging.deliver(deme, input);
                    }
                }
                Action::Hire(stamp, model) => {
                    let host = context.address();
                    let say = move |message| host.do_send(CrewSays(stamp, message));
                    match self.site.clone() {
                        Some(site) => self.crew = Some(Crew::start(model, site, say)),
                        None => {
                            say(FromCrew::Unable("this process has no place to run a model".into()))
                        }
                    }
                }
                Action::Crew(message) => {
                    if let Some(crew) = &self.crew {
                        crew.give(message);
                    }
                }
                Action::Tell(event) => {
                    if let Event::Unable(_) = event {
                        self.crew = None;
                    }
                    if event == Event::Left {
                        System::current().stop();
                    }
                    (self.board.notify)(Notice::Host(event));
                }
            }
        }
    }

    fn lodge(&mut self, stamp: Stamp, job: Arc<Job>, lodgers: Vec<Lodger>, host: Addr<Self>) {
        let (slots, throttle) = (self.slots as usize, self.throttle.clone());
        let lodging = Arc::new(Lodging::new(stamp, &job, lodgers, slots, host, throttle));
        for (&deme, room) in &lodging.rooms {
            let thread = self.threads.entry(room.slot).or_insert_with(Arbiter::new);
            let actor = DemeActor::new(lodging.clone(), deme, room.slot);
            _ = room.actor.set(DemeActor::start_in_arbiter(&thread.handle(), |_| actor));
        }
        self.lodging = Some(lodging);
    }
}

impl Actor for HostActor {
    type Context = Context<Self>;

    fn started(&mut self, context: &mut Context<Self>) {
        context.run_interval(TICK, |this, context| {
            if let Some(link) = &this.board.link {
                this.machine.set_addresses(link.addresses());
            }
            this.machine.tick(this.board.now());
            this.act(context);
        });
    }
}

impl Handler<Input> for HostActor {
    type Result = ();

    fn handle(&mut self, input: Input, context: &mut Context<Self>) {
        let now = self.board.now();
        match input {
            Input::Up { node, coordinates } => self.machine.up(now, node, coordinates),
            Input::Down(node) => self.machine.down(now, node),
            Input::Heard(node) => self.machine.heard(now, node),
            Input::Garbled(node) => self.board.carry(Traffic::Disconnect(node)),
            Input::Envelope { via, envelope } => self.machine.receive(now, via, envelope),
            Input::Stop(_) => self.machine.leave(now),
        }
        self.act(context);
    }
}

impl Handler<FromDeme> for HostActor {
    type Result = ();

    fn handle(&mut self, FromDeme(stamp, outputs): FromDeme, context: &mut Context<Self>) {
        let now = self.board.now();
        outputs.into_iter().for_each(|output| self.machine.collect(now, stamp, output));
        if !std::mem::replace(&mut self.flush_due, true) {
            context.address().do_send(Flush);
        }
    }
}

impl Handler<CrewSays> for HostActor {
    type Result = ();

    fn handle(&mut self, CrewSays(stamp, message): CrewSays, context: &mut Context<Self>) {
        self.machine.collect_from_crew(stamp, message);
        self.act(context);
    }
}

impl Handler<Flush> for HostActor {
    type Result = ();

    fn handle(&mut self, _: Flush, context: &mut Context<Self>) {
        self.flush_due = false;
        self.act(context);
    }
}
