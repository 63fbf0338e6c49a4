//! Running a study in this process, with any peers that join.

mod ask_tell;
mod events;
mod finish;
mod network;
mod peer;
mod resume;
mod upgrade;

use std::{
    path::{Path, PathBuf},
    sync::Arc,
    time::Duration,
};

pub use ask_tell::AskTell;
use evaluator::{Model, WorkerSettings};
use events::{EventReceiver, Update};
use finish::finish;
use network::open_network;
use p2p::{Endpoint, Network};
pub use peer::{Peer, PeerEvent, PeerOptions};
use problem::Schema;
use protocol::{
    coordinator::{Coordinator, Settings},
    dispatch::ModelSettings,
    state::{Ending, RunState},
    wire::NodeId,
};
use store::Folder;
use study::Study;
use swarm::{Link, Node};
use tokio::sync::mpsc::unbounded_channel;

use crate::{
    Error, Event, Options, Outcome, Stopper, SwarmEvent,
    results::{checkpoint, reporting::Recorder, store::FolderStore},
    setup::{
        context::RunContext,
        machine,
        model::Files,
        rows::describe_model_failure,
        spec::{RunSpec, choose_seed, stop_rules, warnings},
    },
};

const PEER_TIMEOUT: Duration = Duration::from_secs(8);
/// Three heartbeats.
const PEER_TIMEOUT_MIN: Duration = Duration::from_millis(1500);

/// A run that is checked, has its folder, and listens if it was asked to.
pub struct Run {
    context: Arc<RunContext>,
    /// Present if it is costly.
    model: Option<Arc<Model>>,
    warnings: Vec<String>,
    node: Node,
    receiver: EventReceiver,
    network: Option<Arc<Network>>,
    stopper: Stopper,
    recorder: Recorder,
    /// Last, so that the lock outlives all that writes there.
    folder: Folder,
}

impl Run {
    /// Checks a study against this machine, and makes its folder. Nothing is evaluated yet.
    pub fn new(study: Study, options: Options) -> Result<Self, Error> {
        let seed = choose_seed(options.seed, &study)?;
        let spec = RunSpec::with_registry(&study, seed, options.registry.clone())?;
        let (out, label, overwrite) =
            (options.out.clone(), options.label.clone(), options.overwrite);
        Self::assemble(study, spec, options, None, || match out {
            Some(out) => Folder::create(&out, overwrite),
            None => Folder::create_numbered(Path::new("runs"), label.as_deref().unwrap_or("study")),
        })
    }

    /// The folder comes last, so that a refused run leaves none behind.
    fn assemble(
        study: Study,
        mut spec: RunSpec,
        options: Options,
        checkpoint: Option<RunState>,
        folder: impl FnOnce() -> Result<Folder, store::Error>,
    ) -> Result<Self, Error> {
        spec.identify()?;
        let loaded = spec.load(&study)?;
        let (job, model) = (loaded.job.clone(), loaded.model.clone());
        let mut settings = Settings {
            model: None,
            rules: stop_rules(&spec, &study),
            wait_for_peers: options.wait_for_peers,
            peer_timeout: options.peer_timeout.unwrap_or(PEER_TIMEOUT),
            memory_bytes: spec.memory_bytes(&study, &job)?,
        };
        if !(PEER_TIMEOUT_MIN..=Duration::from_secs(86_400)).contains(&settings.peer_timeout) {
            return Err(Error::input("--peer-timeout takes a time from 1.5 seconds to a day"));
        }
        let (capabilities, throttle) =
            machine::introduce(options.name.clone(), options.slots, options.throttle)?;
        let port = Recorder::reserve(options.dashboard)?;
        let (sender, receiver) = events::channel();
        let (retry_failed, caller) = (options.retry_failed, options.caller.clone());
        let interpreter = options.interpreter.clone().map(machine::program_path);
        let (network, inbox) = open_network(options, sender.clone())?.unzip();
        let id = network.as_ref().map_or(NodeId([0; 16]), |network| network.id());
        let folder = folder()?;
        let mut warnings = warnings(&study, &job);
        let install = |files: &Files| {
            files.install(folder.path(), capabilities.slots as usize, throttle.share())
        };
        let workers =
            spec.model.as_ref().filter(|_| job.model.is_some()).map(install).transpose()?;
        let workers = workers.map(|workers| WorkerSettings { interpreter, caller, ..workers });
        if let Some(model) = &model {
            let known = std::mem::take(&mut spec.start.known);
            let (store, open_leases) =
                FolderStore::open(folder.path(), model.clone(), known, &mut warnings)?;
            let retries =
                if retry_failed { store.failed_candidates(spec.seed)? } else { Vec::new() };
            let (store, accepts_peers) = (Box::new(store), network.is_some());
            settings.model = Some(ModelSettings { store, accepts_peers, open_leases, retries });
        } else if retry_failed {
            warnings.push("--retry-failed does nothing here: a formula would fail again".into());
        }
        let context =
            Arc::new(RunContext { study, spec, job: job.clone(), folder: folder.path().into() });
        let recorder = Recorder::new(&context, checkpoint.as_ref(), port)?;
        let coordinator =
            Coordinator::new(id, job.clone(), settings, checkpoint).map_err(Error::input)?;
        folder.write_manifest(&context.spec)?;
        let (stop, commands) = unbounded_channel();
        let node = Node {
            id,
            capabilities,
            throttle,
            load_job: Box::new(move |_| Ok(loaded.clone())),
            workers,
            coordinator: Some(coordinator),
            network: network.clone().map(|network| network as Arc<dyn Link>).zip(inbox),
            commands,
            notify: Box::new(move |notice| sender.notify(notice)),
        };
        let stopper = Stopper(stop);
        Ok(Self { context, model, warnings, node, receiver, network, stopper, recorder, folder })
    }

    /// A handle that ends the run early.
    pub fn stopper(&self) -> Stopper {
        self.stopper.clone()
    }

    /// Where peers can join.
    pub fn endpoints(&self) -> Vec<Endpoint> {
        self.network.as_ref().map(|network| network.endpoints()).unwrap_or_default()
    }

    /// Where the dashboard is served, if it was asked for.
    pub fn dashboard(&self) -> Option<std::net::SocketAddr> {
        self.recorder.address()
    }

    /// The run folder.
    pub fn folder(&self) -> &Path {
        self.folder.path()
    }

    /// Whether peers must allow running programs, to be of use.
    pub fn needs_exec(&self) -> bool {
        self.model.as_ref().is_some_and(|model| model.function.is_none())
    }

    /// The Python that this process would use for the study's model, if it has one.
    pub fn interpreter(&self) -> Option<PathBuf> {
        let of_study =
            self.model.as_ref()?.spec.interpreter(&self.context.spec.model.as_ref()?.home)?;
        self.node.workers.as_ref()?.interpreter.clone().or(Some(of_study))
    }

    /// One line: the strategy, its shape and the seed.
    pub fn describe(&self) -> String {
        let RunContext { spec, job, .. } = &*self.context;
        format!("{}, seed {}", spec.describe(job), spec.seed)
    }

    /// One line, for a new run with `[start]`: how many rows were used, and why the others were not.
    pub fn start_account(&self) -> Option<&str> {
        self.context.spec.start.account.as_deref()
    }

    /// What the user should know before the run begins.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Searches until a stop rule is met, and writes the results. It blocks, and calls `observe`
    /// on this thread; the actors have threads and runtimes of their own.
    pub fn execute(self, mut observe: impl FnMut(Event)) -> Result<Outcome, Error> {
        let Self { context, node, receiver, network, stopper, recorder, folder, .. } = self;
        let (is_alone, mut unsaved) = (network.is_none(), None);
        let (ending, state) = receiver.follow(node, |update| match update {
            Update::Event(event) => match recorder.hear(event) {
                // No other peer can come to run the model, or is worth waiting for.
                Some(Event::Swarm(SwarmEvent::SetAside { why, .. })) if is_alone => {
                    stopper.refuse(why)
                }
                Some(Event::Swarm(SwarmEvent::Waiting { .. })) if is_alone => {}
                Some(event) => observe(in_words(event, context.schema())),
                None => {}
            },
            Update::Checkpoint { state, is_last } => {
                recorder.hear_checkpoint(&state);
                match checkpoint::save(&folder, &context.job, &state, is_last) {
                    Ok(()) => observe(Event::Saved { evaluations: state.evaluations() }),
                    Err(error) => stopper.fail(unsaved.insert(error).to_string()),
                }
            }
        })?;
        let ending = unsaved.map_or(ending, |error| Ending::Failed(error.to_string()));
        let outcome = finish(&context, &folder, ending, &state, recorder);
        network.iter().for_each(|network| network.close());
        outcome
    }
}

/// Puts a failed evaluation in words. Any other event stays as it is.
fn in_words(event: Event, schema: &Schema) -> Event {
    let Event::Swarm(SwarmEvent::FirstFailure { id, peer, values, failure }) = event else {
        return event;
    };
    let which = format!("evaluation {id} failed on {peer}");
    Event::EvaluationFailed(describe_model_failure(schema, &which, &values, &failure))
}
