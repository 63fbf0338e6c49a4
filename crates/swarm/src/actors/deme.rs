//! A deme's actor. It lives on a slot's thread, and advances its deme whenever that is ready.

use std::{cell::RefCell, sync::Arc, time::Instant};

use actix::{Actor, ActorContext, ActorFutureExt, AsyncContext, Context, Handler, WrapFuture};

use super::{lodging::Lodging, slot::LINGER};

/// The deme is ready, or retired.
pub(super) struct Wake;

impl actix::Message for Wake {
    type Result = ();
}

pub(super) struct DemeActor {
    lodging: Arc<Lodging>,
    deme: u32,
    slot: usize,
    /// The next slice is scheduled, so a wake need not start one.
    continuing: bool,
}

impl DemeActor {
    pub fn new(lodging: Arc<Lodging>, deme: u32, slot: usize) -> Self {
        Self { lodging, deme, slot, continuing: false }
    }

    fn work(&mut self, context: &mut Context<Self>) {
        if !self.lodging.attend(self.deme) {
            return context.stop();
        }
        self.continuing = self.lodging.advance(self.deme);
        if self.continuing {
            let pause = tokio::task::yield_now().into_actor(self);
            context.spawn(pause.map(|(), this, context| this.work(context)));
        } else if !self.lodging.is_costly {
            linger(self.lodging.clone(), self.slot);
        }
    }
}

/// Keeps this thread reading its mail and helping other slots, until it has been idle for a moment.
fn linger(lodging: Arc<Lodging>, slot: usize) {
    thread_local!(static IDLE: RefCell<Option<(Instant, Arc<Lodging>)>> = const { RefCell::new(None) });
    if IDLE.replace(Some((Instant::now(), lodging))).is_some() {
        return;
    }
    actix::spawn(async move {
        while let Some((since, lodging)) = IDLE.take() {
            if lodging.help(slot) {
                IDLE.set(Some((Instant::now(), lodging)));
            } else if since.elapsed() < LINGER {
                IDLE.set(Some((since, lodging)));
                std::thread::yield_now();
            } else {
                return;
            }
            tokio::task::yield_now().await;
        }
    });
}

impl Actor for DemeActor {
    type Context = Context<Self>;
}

impl Handler<Wake> for DemeActor {
    type Result = ();

    fn handle(&mut self, _: Wake, context: &mut Context<Self>) {
        if !self.continuing {
            self.work(context);
        }
    }
}
