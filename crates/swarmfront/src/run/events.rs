//! A run's control thread, and what comes back from it to the thread that observes the run.

use std::{
    mem,
    sync::{Arc, Mutex, mpsc},
    time::Duration,
};

use protocol::state::{Ending, RunState};
use swarm::{Node, Notice};

use crate::{Error, Event};

/// Events that wait for a slow observer. When it is full, newer ones are dropped.
const EVENTS_MAX: usize = 4096;
/// How soon a control thread that died is noticed.
const POLL: Duration = Duration::from_millis(200);

/// What the observing thread hears, up to the run's end.
pub(crate) enum Update {
    Event(Event),
    Checkpoint { state: Arc<RunState>, is_last: bool },
}

/// What must not be dropped however slow the observer: the newest checkpoint, and the end.
#[derive(Default)]
struct Latest {
    checkpoint: Option<Update>,
    end: Option<(Ending, Arc<RunState>)>,
}

/// The end of a [`channel`] for the actors and the link. It never waits for the observer.
#[derive(Clone)]
pub(crate) struct EventSender {
    /// `None` only wakes the observer, to look at `latest`.
    events: mpsc::SyncSender<Option<Event>>,
    latest: Arc<Mutex<Latest>>,
}

pub(crate) struct EventReceiver {
    events: mpsc::Receiver<Option<Event>>,
    latest: Arc<Mutex<Latest>>,
}

pub(crate) fn channel() -> (EventSender, EventReceiver) {
    let ((sender, events), latest) =
        (mpsc::sync_channel(EVENTS_MAX), Arc::<Mutex<Latest>>::default());
    (EventSender { events: sender, latest: latest.clone() }, EventReceiver { events, latest })
}

impl EventSender {
    pub fn send(&self, event: Event) {
        _ = self.events.try_send(Some(event));
    }

    pub fn notify(&self, notice: Notice) {
        let Ok(mut latest) = self.latest.lock() else { return };
        match notice {
            Notice::Host(_) | Notice::Standby(_) => return,
            Notice::Coordinator(event) => return self.send(Event::Swarm(event)),
            Notice::Checkpoint { state, is_last } => {
                latest.checkpoint = Some(Update::Checkpoint { state, is_last })
            }
            Notice::Finished(ending, state) => latest.end = Some((ending, state)),
        }
        _ = self.events.try_send(None);
    }
}

impl EventReceiver {
    /// Runs the node that has this channel's [`EventSender`] on a thread of its own, to the run's end.
    pub fn follow(
        self,
        node: Node,
        mut hear: impl FnMut(Update),
    ) -> Result<(Ending, Arc<RunState>), Error> {
        let control = std::thread::Builder::new().name("control".into()).spawn(|| node.run());
        let control = control.map_err(Error::failure)?;
        let end = loop {
            let has_ended = control.is_finished();
            if let Ok(Some(event)) = self.events.recv_timeout(POLL) {
                hear(Update::Event(event));
            }
            let Latest { checkpoint, end } =
                self.latest.lock().map(|mut latest| mem::take(&mut *latest)).unwrap_or_default();
            checkpoint.into_iter().for_each(&mut hear);
            match end {
                Some(end) => break end,
                None if has_ended => {
                    return Err(Error::failure("the coordinator stopped without a result"));
                }
                None => {}
            }
        };
        self.events.try_iter().flatten().map(Update::Event).for_each(hear);
        // With the actors go the model's processes, and the journal is synced.
        _ = control.join();
        Ok(end)
    }
}
