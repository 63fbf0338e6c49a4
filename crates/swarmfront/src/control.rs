//! A run's control thread, and what comes back from it to the thread that observes the run.

use std::{
    mem,
    sync::{Arc, Mutex, mpsc},
    time::Duration,
};

use swarm::{
    actors::{Node, Notice},
    coordinator::{Ending, Ledger},
};

use crate::{Error, Event};

/// Events that wait for a slow observer. When it is full, newer ones are dropped.
const EVENTS_MAX: usize = 4096;
/// How soon a control thread that died is noticed.
const POLL: Duration = Duration::from_millis(200);

/// What the observing thread hears, up to the run's end.
pub(crate) enum News {
    Event(Event),
    Checkpoint { ledger: Arc<Ledger>, is_last: bool },
}

/// What must not be dropped however slow the observer: the newest checkpoint, and the end.
#[derive(Default)]
struct Tray {
    checkpoint: Option<News>,
    end: Option<(Ending, Arc<Ledger>)>,
}

/// The end of a [`channel`] for the actors and the link. It never waits for the observer.
#[derive(Clone)]
pub(crate) struct Teller {
    /// `None` only wakes the observer, to look in the tray.
    events: mpsc::SyncSender<Option<Event>>,
    tray: Arc<Mutex<Tray>>,
}

pub(crate) struct Listener {
    events: mpsc::Receiver<Option<Event>>,
    tray: Arc<Mutex<Tray>>,
}

pub(crate) fn channel() -> (Teller, Listener) {
    let ((sender, events), tray) = (mpsc::sync_channel(EVENTS_MAX), Arc::<Mutex<Tray>>::default());
    (Teller { events: sender, tray: tray.clone() }, Listener { events, tray })
}

impl Teller {
    pub fn tell(&self, event: Event) {
        _ = self.events.try_send(Some(event));
    }

    pub fn notify(&self, notice: Notice) {
        let Ok(mut tray) = self.tray.lock() else { return };
        match notice {
            Notice::Host(_) => return,
            Notice::Coordinator(event) => return self.tell(Event::Swarm(event)),
            Notice::Checkpoint { ledger, is_last } => {
                tray.checkpoint = Some(News::Checkpoint { ledger, is_last })
            }
            Notice::Finished(ending, ledger) => tray.end = Some((ending, ledger)),
        }
        _ = self.events.try_send(None);
    }
}

impl Listener {
    /// Runs the node that has this channel's [`Teller`] on a thread of its own, to the run's end.
    pub fn follow(
        self,
        node: Node,
        mut hear: impl FnMut(News),
    ) -> Result<(Ending, Arc<Ledger>), Error> {
        let control = std::thread::Builder::new().name("control".into()).spawn(|| node.run());
        let control = control.map_err(Error::failure)?;
        let end = loop {
            let has_ended = control.is_finished();
            if let Ok(Some(event)) = self.events.recv_timeout(POLL) {
                hear(News::Event(event));
            }
            let Tray { checkpoint, end } =
                self.tray.lock().map(|mut tray| mem::take(&mut *tray)).unwrap_or_default();
            checkpoint.into_iter().for_each(&mut hear);
            match end {
                Some(end) => break end,
                None if has_ended => {
                    return Err(Error::failure("the coordinator stopped without a result"));
                }
                None => {}
            }
        };
        self.events.try_iter().flatten().map(News::Event).for_each(hear);
        // With the actors go the model's processes, and the journal is synced.
        _ = control.join();
        Ok(end)
    }
}
