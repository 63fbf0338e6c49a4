//! The threads that run a model in one process.

use std::{
    fs,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering},
        mpsc as blocking,
    },
    thread::{self, JoinHandle},
    time::Instant,
};

use bytes::Bytes;
use protocol::wire::{Candidate, FromWorkers, ToWorkers};
use tokio::sync::{Mutex, mpsc, watch};

use crate::{FileSource, Model, WorkerSettings, cache, call::SlotContext, cannot, slot::Slot};

type Say = Arc<dyn Fn(FromWorkers) + Send + Sync>;
type Tasks = Mutex<mpsc::UnboundedReceiver<Arc<[Candidate]>>>;

/// Dropping it ends every process that it started, and waits for that.
pub struct Workers {
    /// Its sender gives one task for each free slot and one chunk for each fetch, which bounds these.
    inlets: Option<Inlets>,
    thread: Option<JoinHandle<()>>,
}

struct Inlets {
    tasks: mpsc::UnboundedSender<Arc<[Candidate]>>,
    chunks: blocking::Sender<Bytes>,
    _alive: watch::Sender<()>,
}

impl Workers {
    /// Gets the files and loads the model, and then says [`FromWorkers::Ready`] or [`FromWorkers::Unable`].
    pub fn start(
        model: Arc<Model>,
        settings: WorkerSettings,
        say: impl Fn(FromWorkers) + Send + Sync + 'static,
    ) -> Self {
        let say: Say = Arc::new(say);
        let ((tasks, queue), (chunks, arrived)) = (mpsc::unbounded_channel(), blocking::channel());
        let (_alive, dismissed) = watch::channel(());
        let speak = say.clone();
        let thread = thread::Builder::new().name("workers".into()).spawn(move || {
            match prepare(model, settings, &speak, &arrived) {
                Ok(context) => run_slots(&context, &Mutex::new(queue), &dismissed),
                Err(why) => speak(FromWorkers::Unable(why)),
            }
        });
        let thread = thread.inspect_err(|error| say(FromWorkers::Unable(error.to_string()))).ok();
        Self { inlets: Some(Inlets { tasks, chunks, _alive }), thread }
    }

    pub fn give(&self, message: ToWorkers) {
        match (message, &self.inlets) {
            (ToWorkers::Task(task), Some(inlets)) => _ = inlets.tasks.send(task),
            (ToWorkers::Chunk(bytes), Some(inlets)) => _ = inlets.chunks.send(bytes),
            (_, None) => {}
        }
    }
}

impl Drop for Workers {
    fn drop(&mut self) {
        self.inlets = None;
        _ = self.thread.take().map(JoinHandle::join);
    }
}

fn prepare(
    model: Arc<Model>,
    mut settings: WorkerSettings,
    say: &Say,
    chunks: &blocking::Receiver<Bytes>,
) -> Result<SlotContext, String> {
    if !settings.allow_exec && model.function.is_none() {
        return Err(
            "the study runs a program, and this peer was started without --allow-exec".into()
        );
    }
    model.bundle.check()?;
    // Models run in other folders, where relative paths would mean something else.
    let absolute = |path: &std::path::Path| std::path::absolute(path).map_err(cannot("find", path));
    settings.folder = absolute(&settings.folder)?;
    fs::create_dir_all(&settings.folder).map_err(cannot("make", &settings.folder))?;
    let scratch = tempfile::TempDir::with_prefix_in("work-", &settings.folder)
        .map_err(cannot("write in", &settings.folder))?;
    let files = match &settings.source {
        FileSource::Here { files, .. } => absolute(files)?,
        FileSource::Fetched => {
            let files = scratch.path().join("model");
            let fetch = |file, offset| {
                say(FromWorkers::Fetch { file, offset });
                chunks.recv().ok()
            };
            cache::stage(&model.bundle, &settings.folder, &files, fetch)?;
            files
        }
    };
    let (proven, failures_kept) = Default::default();
    Ok(SlotContext { model, settings, files, scratch, say: say.clone(), proven, failures_kept })
}

fn run_slots(context: &SlotContext, tasks: &Tasks, dismissed: &watch::Receiver<()>) {
    // More workers than may work at once would only hold memory, or licences.
    let slots = context.settings.slots.min(context.model.spec.max_concurrent.unwrap_or(usize::MAX));
    let loading = AtomicUsize::new(slots);
    let one = || {
        let mut dismissed = dismissed.clone();
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
        let outcome = runtime.map_err(|error| error.to_string()).and_then(|runtime| {
            runtime.block_on(async {
                tokio::select! {
                    outcome = serve(context, tasks, &loading) => outcome,
                    _ = dismissed.changed() => Ok(()),
                }
            })
        });
        outcome.unwrap_or_else(|why| (context.say)(FromWorkers::Unable(why)));
    };
    thread::scope(|scope| {
        if let Err(error) =
            (0..slots).try_for_each(|_| thread::Builder::new().spawn_scoped(scope, one).map(drop))
        {
            (context.say)(FromWorkers::Unable(format!("cannot start a slot: {error}")));
        }
    });
}

async fn serve(context: &SlotContext, tasks: &Tasks, loading: &AtomicUsize) -> Result<(), String> {
    let mut slot = Slot::start(context).await?;
    if loading.fetch_sub(1, Ordering::AcqRel) == 1 {
        (context.say)(FromWorkers::Ready);
    }
    let width = context.model.problem.schema.space.variables().len();
    loop {
        let Some(task) = tasks.lock().await.recv().await else { return Ok(()) };
        let first =
            task.first().filter(|_| task.iter().all(|candidate| candidate.values.len() == width));
        let first = first.ok_or("the run sent a malformed task")?.id;
        let start = Instant::now();
        let answers = slot.work(&task).await?;
        (context.say)(FromWorkers::Done { first, answers });
        if context.settings.throttle < 1.0 {
            tokio::time::sleep(start.elapsed().mul_f64(1.0 / context.settings.throttle - 1.0))
                .await;
        }
    }
}
