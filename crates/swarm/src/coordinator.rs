//! The coordinator's actor.

use std::sync::Arc;

use actix::{Actor, Context, Handler, System};
use protocol::coordinator::{Action, Coordinator};

use crate::switchboard::{Notice, Routed, Switchboard};

pub(crate) struct CoordinatorActor {
    pub machine: Coordinator,
    pub board: Arc<Switchboard>,
}

impl Actor for CoordinatorActor {
    type Context = Context<Self>;
}

impl Handler<Routed> for CoordinatorActor {
    type Result = ();

    fn handle(&mut self, Routed(input): Routed, _: &mut Context<Self>) {
        self.machine.handle(self.board.now(), input);
        let notify = &self.board.notify;
        for action in self.machine.actions() {
            match action {
                Action::Traffic(traffic) => self.board.carry(traffic),
                Action::Tell(event) => notify(Notice::Coordinator(event)),
                Action::Checkpoint { state, is_last } => {
                    notify(Notice::Checkpoint { state, is_last })
                }
                Action::Finish(ending, state) => {
                    notify(Notice::Finished(ending, state));
                    System::current().stop();
                }
            }
        }
    }
}
