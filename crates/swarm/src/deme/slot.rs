//! A slot: one thread, and the actor that starts demes on it.

use std::{
    cell::Cell,
    time::{Duration, Instant},
};

use actix::{
    Actor, Addr, Arbiter, Context, Handler,
    dev::channel::{AddressReceiver, channel},
};

/// Waking a thread can take as long as several cheap generations, and more work is usually on its
/// way. So a thread looks for messages for this long before it sleeps.
const LINGER: Duration = Duration::from_micros(300);

pub(super) struct SlotActor;

/// Hands an actor to a slot. Its mailbox may already hold messages.
pub(super) struct Adopt<A: Actor> {
    pub actor: A,
    pub mailbox: AddressReceiver<A>,
}

impl<A: Actor> actix::Message for Adopt<A> {
    type Result = ();
}

/// An address that can be used before its actor has started.
pub(super) fn mailbox<A: Actor>() -> (Addr<A>, AddressReceiver<A>) {
    // A capacity of 0 means that there is no limit.
    let (sender, mailbox) = channel(0);
    (Addr::new(sender), mailbox)
}

impl SlotActor {
    pub fn on_new_thread() -> Addr<Self> {
        // Without a driver for sockets, a message to a thread that is awake costs no system call.
        let runtime = || {
            let built = tokio::runtime::Builder::new_current_thread().build();
            built.expect("a runtime without drivers needs nothing of the system")
        };
        Self::start_in_arbiter(&Arbiter::with_tokio_rt(runtime).handle(), |_| Self)
    }
}

impl Actor for SlotActor {
    type Context = Context<Self>;
}

impl<A: Actor<Context = Context<A>>> Handler<Adopt<A>> for SlotActor {
    type Result = ();

    fn handle(&mut self, Adopt { actor, mailbox }: Adopt<A>, _: &mut Context<Self>) {
        Context::with_receiver(mailbox).run(actor);
    }
}

/// Keeps this thread awake, and reading its actors' mail, until it has been idle for a moment.
pub(super) fn linger() {
    thread_local!(static IDLE_SINCE: Cell<Option<Instant>> = const { Cell::new(None) });
    if IDLE_SINCE.replace(Some(Instant::now())).is_some() {
        return;
    }
    actix::spawn(async {
        while IDLE_SINCE.get().is_some_and(|since| since.elapsed() < LINGER) {
            tokio::task::yield_now().await;
            std::thread::yield_now();
        }
        IDLE_SINCE.set(None);
    });
}
