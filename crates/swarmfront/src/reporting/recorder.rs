//! Keeping a run's history as it goes, and showing it to the dashboard.
//!
//! All of this happens on the thread that observes the run. Samples of the front are only set aside
//! when they come, so that a short run pays for them after its search.

use std::{
    net::SocketAddr,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use report::{Dashboard, Port};
use store::{Happening, History, Note, PeerWork, Summary};
use swarm::coordinator::{Ledger, Sample, Work};

use super::{Designs, State};
use crate::{
    Error, Event, Progress, SwarmEvent, archives::sample_of, audit::Audit, subject::Subject,
};

/// The history is saved after this many seconds, or this share of the time so far if that is longer.
const SAVE_GAP: (f64, f64) = (0.5, 0.05);

pub(crate) struct Recorder {
    record: Arc<Mutex<Record>>,
    dashboard: Option<Dashboard>,
}

struct Record {
    history: History,
    samples: Vec<Sample>,
    work: Vec<Work>,
    progress: Option<Progress>,
    /// The last checkpoint, if there is a dashboard.
    ledger: Option<Arc<Ledger>>,
    seconds: f64,
    saved_at: f64,
}

fn lock(record: &Mutex<Record>) -> MutexGuard<'_, Record> {
    record.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Recorder {
    /// Takes the dashboard's port, if one is asked for, so that a refusal comes before any folder.
    pub fn reserve(port: Option<u16>) -> Result<Option<Port>, Error> {
        let refuse =
            |port, error| Error::input(format!("--dashboard cannot use port {port}: {error}"));
        port.map(|port| Port::take(port).map_err(|error| refuse(port, error))).transpose()
    }

    /// `checkpoint` is where a resumed run goes on from.
    pub fn new(
        subject: &Arc<Subject>,
        checkpoint: Option<&Ledger>,
        port: Option<Port>,
    ) -> Result<Self, Error> {
        let mut history = History::read(&subject.folder)?;
        let seconds = checkpoint.map_or(0.0, |ledger| ledger.totals.elapsed.as_secs_f64());
        let evaluations = checkpoint.map_or(0, Ledger::evaluations);
        history.add(Note::Began { format: store::FORMAT, seconds, evaluations });
        let ledger = checkpoint.filter(|_| port.is_some()).cloned().map(Arc::new);
        let (samples, work) = (Vec::new(), Vec::new());
        let record =
            Record { history, samples, work, progress: None, ledger, seconds, saved_at: seconds };
        let record = Arc::new(Mutex::new(record));
        let dashboard =
            port.map(|port| Self::serve(port, subject.clone(), record.clone())).transpose()?;
        Ok(Self { record, dashboard })
    }

    fn serve(
        port: Port,
        subject: Arc<Subject>,
        record: Arc<Mutex<Record>>,
    ) -> Result<Dashboard, Error> {
        let paint = move || {
            let mut record = lock(&record);
            record.note_samples();
            let mut notes = record.history.notes().to_vec();
            let (progress, ledger) = (record.progress.clone(), record.ledger.clone());
            notes.extend(progress.as_ref().map(|progress| record.work(progress.evaluations)));
            drop(record);
            let page = subject.live_page(progress.as_ref(), &notes, ledger.as_deref());
            page.inspect_err(|error| tracing::debug!("no page for the dashboard: {error}")).ok()
        };
        Dashboard::start(port, paint).map_err(Error::failure)
    }

    pub fn address(&self) -> Option<SocketAddr> {
        self.dashboard.as_ref().map(Dashboard::address)
    }

    /// Takes note of an event, and returns it unless it was only for the report.
    pub fn hear(&self, event: Event) -> Option<Event> {
        let mut record = lock(&self.record);
        match event {
            Event::Swarm(SwarmEvent::Sampled(samples)) => record.samples.extend(samples),
            Event::Swarm(SwarmEvent::Worked(work)) => record.work = work,
            Event::Swarm(ref happened) => {
                record.hear(happened);
                return Some(event);
            }
            _ => return Some(event),
        }
        None
    }

    pub fn hear_checkpoint(&self, ledger: &Arc<Ledger>) {
        if self.dashboard.is_some() {
            lock(&self.record).ledger = Some(ledger.clone());
        }
    }

    /// Writes the report. The results are safe by now, so a failure here is only a warning.
    pub fn finish(
        self,
        subject: &Subject,
        ledger: &Ledger,
        summary: &Summary,
        designs: Designs,
        audit: Option<&Audit>,
    ) {
        let mut record = lock(&self.record);
        record.seconds = summary.seconds;
        record.save(summary.model_evaluations.unwrap_or(summary.evaluations));
        let notes = record.history.notes();
        let page = subject.page(State::Ended(summary), &designs, notes, Some(ledger), audit);
        drop(record);
        let written = store::write_report(&subject.folder, &page.to_html());
        if let Some(dashboard) = self.dashboard {
            dashboard.finish(page);
        }
        if let Err(error) = written {
            tracing::warn!("there is no report: {error}");
        }
    }
}

impl Record {
    fn hear(&mut self, event: &SwarmEvent) {
        let (name, what, why) = match event {
            SwarmEvent::Progress(progress) => {
                self.seconds = progress.elapsed.as_secs_f64();
                self.progress = Some(progress.clone());
                if self.seconds >= self.saved_at + SAVE_GAP.0.max(SAVE_GAP.1 * self.seconds) {
                    self.save(progress.evaluations);
                }
                return;
            }
            SwarmEvent::Joined { name, .. } => (name, Happening::Joined, ""),
            SwarmEvent::Left { name } => (name, Happening::Left, ""),
            SwarmEvent::Lost { name, why } => (name, Happening::Lost, why.as_str()),
            SwarmEvent::SetAside { name, why } => (name, Happening::Idle, why.as_str()),
            _ => return,
        };
        let (seconds, name, why) = (self.seconds, name.clone(), why.into());
        self.history.add(Note::Peer { seconds, name, what, why });
        self.write();
    }

    fn work(&self, evaluations: u64) -> Note {
        let peer = |Work { tally, busy }: &Work| PeerWork {
            name: tally.name.clone(),
            slots: tally.slots,
            evaluations: tally.evaluations,
            busy_seconds: busy.as_secs_f64(),
        };
        Note::Work {
            seconds: self.seconds,
            evaluations,
            peers: self.work.iter().map(peer).collect(),
        }
    }

    fn note_samples(&mut self) {
        for Sample { evaluations, elapsed, parts } in self.samples.drain(..) {
            let points = sample_of(&parts).flat().into();
            self.history.add(Note::Front { seconds: elapsed.as_secs_f64(), evaluations, points });
        }
    }

    fn save(&mut self, evaluations: u64) {
        self.note_samples();
        self.history.add(self.work(evaluations));
        self.saved_at = self.seconds;
        self.write();
    }

    /// A disk that cannot take this fails the next checkpoint too, and that stops the run.
    fn write(&mut self) {
        if let Err(error) = self.history.save() {
            tracing::debug!("{error}");
        }
    }
}
