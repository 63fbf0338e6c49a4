//! The threads that run a model in one process.

use std::{
    collections::BTreeSet,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering},
        mpsc as blocking,
    },
    thread::{self, JoinHandle},
};

use bytes::Bytes;
use protocol::wire::{FromWorkers, Task, TaskId, ToWorkers};
use tokio::sync::{Mutex, mpsc, watch};

use crate::{
    FileSource, Model, WorkerSettings,
    call::{Say, SlotContext},
    held::HeldResult,
    slot::Slot,
    system::Stopwatch,
};

type Tasks = Mutex<mpsc::UnboundedReceiver<Task>>;
/// The tasks that were cancelled. When its sender goes, so do the workers.
type Cancelled = watch::Receiver<BTreeSet<TaskId>>;

/// Dropping it ends every process that it started, and waits for that. A Rust function cannot be
/// ended, so a call of one is left to return on its own thread.
pub struct Workers {
    /// Its sender gives one task for each free slot and one chunk for each fetch, which bounds these.
    inlets: Option<Inlets>,
    thread: Option<JoinHandle<()>>,
}

struct Inlets {
    tasks: mpsc::UnboundedSender<Task>,
    chunks: blocking::Sender<Bytes>,
    cancelled: watch::Sender<BTreeSet<TaskId>>,
}

impl Workers {
    /// Reports what is held of the run, gets the files and loads the model. Then it says
    /// [`FromWorkers::Ready`] or [`FromWorkers::Unable`].
    pub fn start(
        model: Arc<Model>,
        settings: WorkerSettings,
        say: impl Fn(FromWorkers) + Send + Sync + 'static,
    ) -> Self {
        let (say, can_be_ended): (Say, _) = (Arc::new(say), model.function.is_none());
        let ((tasks, queue), (chunks, arrived)) = (mpsc::unbounded_channel(), blocking::channel());
        let (cancelled, watched) = watch::channel(BTreeSet::new());
        let speak = say.clone();
        let thread = thread::Builder::new().name("workers".into()).spawn(move || {
            settings.held.report(&model, &*speak);
            speak(FromWorkers::AllReported);
            match SlotContext::prepare(model, settings, speak.clone(), &arrived) {
                Ok(context) => run_slots(&context, &Mutex::new(queue), &watched),
                Err(why) => speak(FromWorkers::Unable(why)),
            }
        });
        let thread = thread.inspect_err(|error| say(FromWorkers::Unable(error.to_string())));
        let thread = thread.ok().filter(|_| can_be_ended);
        Self { inlets: Some(Inlets { tasks, chunks, cancelled }), thread }
    }

    pub fn give(&self, message: ToWorkers) {
        let Some(inlets) = &self.inlets else { return };
        match message {
            ToWorkers::Task(task) => _ = inlets.tasks.send(task),
            ToWorkers::Cancel(task) => inlets.cancelled.send_modify(|all| _ = all.insert(task)),
            ToWorkers::Chunk(bytes) => _ = inlets.chunks.send(bytes),
        }
    }

    /// Begins to end the workers, without waiting.
    pub fn dismiss(&mut self) {
        self.inlets = None;
    }

    /// Whether dropping it would not wait.
    pub fn has_ended(&self) -> bool {
        self.thread.as_ref().is_none_or(JoinHandle::is_finished)
    }
}

impl Drop for Workers {
    fn drop(&mut self) {
        self.dismiss();
        _ = self.thread.take().map(JoinHandle::join);
    }
}

fn run_slots(context: &SlotContext, tasks: &Tasks, cancelled: &Cancelled) {
    let loading = &AtomicUsize::new(context.slots());
    let one = |number| {
        let mut dismissed = cancelled.clone();
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
        let outcome = runtime.map_err(|error| error.to_string()).and_then(|runtime| {
            runtime.block_on(async {
                tokio::select! {
                    outcome = serve(context, number, tasks, cancelled.clone(), loading) => outcome,
                    _ = dismissed.wait_for(|_| false) => Ok(()),
                }
            })
        });
        outcome.unwrap_or_else(|why| (context.say)(FromWorkers::Unable(why)));
    };
    thread::scope(|scope| {
        let spawn =
            |number| thread::Builder::new().spawn_scoped(scope, move || one(number)).map(drop);
        if let Err(error) = (0..context.slots()).try_for_each(spawn) {
            (context.say)(FromWorkers::Unable(format!("cannot start a slot: {error}")));
        }
    });
}

/// An error means that the model could not be loaded.
async fn serve(
    context: &SlotContext,
    number: usize,
    tasks: &Tasks,
    mut cancelled: Cancelled,
    loading: &AtomicUsize,
) -> Result<(), String> {
    let mut slot = Slot::start(context, number).await?;
    if loading.fetch_sub(1, Ordering::AcqRel) == 1 {
        (context.say)(FromWorkers::Ready);
    }
    loop {
        let Some(task) = tasks.lock().await.recv().await else { return Ok(()) };
        let (start, id) = (Stopwatch::start(), task.id);
        let worked = tokio::select! {
            biased;
            _ = cancelled.wait_for(|all| all.contains(&id)) => None,
            worked = slot.work(task) => Some(worked),
        };
        match worked {
            Some(Ok(result)) => deliver(context, result),
            Some(Err(why)) => [FromWorkers::Unable(why), FromWorkers::Dropped(id)]
                .into_iter()
                .for_each(&*context.say),
            None => {
                (context.say)(FromWorkers::Dropped(id));
                // Loading the model again must not count as part of the next evaluation.
                slot = Slot::start(context, number).await?;
                continue;
            }
        }
        if context.settings.throttle < 1.0 {
            tokio::time::sleep(start.elapsed().mul_f64(1.0 / context.settings.throttle - 1.0))
                .await;
        }
    }
}

/// A peer puts a result on its disk before it sends it. The run's own workers have the journal.
fn deliver(context: &SlotContext, result: HeldResult) {
    if matches!(context.settings.source, FileSource::Fetched)
        && result.is_worth_holding()
        && let Err(why) = context.settings.held.hold(&result)
    {
        (context.say)(FromWorkers::Unable(why));
    }
    result.messages().for_each(&*context.say);
}
