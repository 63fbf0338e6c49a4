//! Running a study in this process, with any peers that join.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
    time::Duration,
};

use p2p::{Endpoint, Network};
use problem::{Schema, model::Failure};
use store::Folder;
use study::Study;
use swarm::{
    Coordinator, Link, NodeId,
    actors::Node,
    coordinator::{Ending, Ledger, Settings},
};
use tokio::sync::mpsc::unbounded_channel;

use crate::{
    Error, Event, Options, Outcome, Stopper, SwarmEvent,
    books::FolderBooks,
    conclude::conclude,
    control::{self, Listener, News},
    machine,
    model::Files,
    options::open_network,
    outcome::describe_point,
    recipe::{Recipe, rules},
    reporting::Recorder,
    resume,
    subject::Subject,
};

const PEER_TIMEOUT: Duration = Duration::from_secs(8);
/// Three heartbeats.
const PEER_TIMEOUT_MIN: Duration = Duration::from_millis(1500);

/// A run that is checked, has its folder, and listens if it was asked to.
pub struct Run {
    subject: Arc<Subject>,
    pub(crate) warnings: Vec<String>,
    node: Node,
    listener: Listener,
    network: Option<Arc<Network>>,
    stopper: Stopper,
    recorder: Recorder,
    /// Last, so that the lock outlives all that writes there.
    folder: Folder,
}

impl Run {
    /// Checks a study against this machine, and makes its folder. Nothing is evaluated yet.
    pub fn new(study: Study, options: Options) -> Result<Self, Error> {
        // 32 bits survive any JSON reader, and are easy to type again.
        let drawn = || getrandom::u32().map(u64::from).map_err(Error::failure);
        let seed = options.seed.or(study.seed()).map_or_else(drawn, Ok)?;
        let recipe = Recipe::with_registry(&study, seed, options.registry.clone())?;
        let (out, label, overwrite) =
            (options.out.clone(), options.label.clone(), options.overwrite);
        Self::assemble(study, recipe, options, None, || match out {
            Some(out) => Folder::create(&out, overwrite),
            None => Folder::create_numbered(Path::new("runs"), label.as_deref().unwrap_or("study")),
        })
    }

    /// The folder comes last, so that a refused run leaves none behind.
    pub(crate) fn assemble(
        study: Study,
        mut recipe: Recipe,
        options: Options,
        checkpoint: Option<Ledger>,
        folder: impl FnOnce() -> Result<Folder, store::Error>,
    ) -> Result<Self, Error> {
        let job = recipe.job(&study)?;
        let mut settings = Settings {
            books: None,
            rules: rules(&recipe, &study),
            wait_for_peers: options.wait_for_peers,
            patience: options.peer_timeout.unwrap_or(PEER_TIMEOUT),
            memory_bytes: recipe.memory_bytes(&study, &job)?,
        };
        if !(PEER_TIMEOUT_MIN..=Duration::from_secs(86_400)).contains(&settings.patience) {
            return Err(Error::input("--peer-timeout takes a time from 1.5 seconds to a day"));
        }
        let (card, throttle) =
            machine::introduce(options.name.clone(), options.slots, options.throttle)?;
        let port = Recorder::reserve(options.dashboard)?;
        let (teller, listener) = control::channel();
        let (network, inbox) = open_network(options, teller.clone())?.unzip();
        let id = network.as_ref().map_or(NodeId([0; 16]), |network| network.id());
        let folder = folder()?;
        let mut warnings = job.strategy.layout().warnings;
        let install =
            |files: &Files| files.install(folder.path(), card.slots as usize, throttle.share());
        let site =
            recipe.model.as_ref().filter(|_| job.costly.is_some()).map(install).transpose()?;
        if let Some(costly) = &job.costly {
            let known = std::mem::take(&mut recipe.start.known);
            settings.books = Some(Box::new(FolderBooks::open(
                folder.path(),
                costly.model.clone(),
                &known,
                &mut warnings,
            )?));
        }
        let subject =
            Arc::new(Subject { study, recipe, job: job.clone(), folder: folder.path().into() });
        let recorder = Recorder::new(&subject, checkpoint.as_ref(), port)?;
        let coordinator =
            Coordinator::new(id, job.clone(), settings, checkpoint).map_err(Error::input)?;
        folder.write_manifest(&subject.recipe)?;
        let (stop, commands) = unbounded_channel();
        let node = Node {
            id,
            card,
            throttle,
            workshop: Arc::new(move |_| Ok(job.clone())),
            site,
            coordinator: Some(coordinator),
            network: network.clone().map(|network| network as Arc<dyn Link>).zip(inbox),
            commands,
            notify: Box::new(move |notice| teller.notify(notice)),
        };
        let stopper = Stopper(stop);
        Ok(Self { subject, warnings, node, listener, network, stopper, recorder, folder })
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
        self.subject.job.costly.as_ref().is_some_and(|costly| costly.model.function.is_none())
    }

    /// The Python that this process would use for the study's model, if it has one.
    pub fn interpreter(&self) -> Option<PathBuf> {
        let Subject { recipe, job, .. } = &*self.subject;
        job.costly.as_ref()?.model.spec.interpreter(&recipe.model.as_ref()?.home)
    }

    /// One line: the strategy, its shape and the seed.
    pub fn describe(&self) -> String {
        let Subject { recipe, job, .. } = &*self.subject;
        format!("{}, seed {}", recipe.describe(job), recipe.seed)
    }

    /// What the user should know before the run begins.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Searches until a stop rule is met, and writes the results. It blocks, and calls `observe`
    /// on this thread; the actors have threads and runtimes of their own.
    pub fn execute(self, mut observe: impl FnMut(Event)) -> Result<Outcome, Error> {
        let Self { subject, node, listener, network, stopper, recorder, folder, .. } = self;
        let (is_alone, mut unsaved) = (network.is_none(), None);
        let (ending, ledger) = listener.follow(node, |news| match news {
            News::Event(event) => match recorder.hear(event) {
                // No other peer can come to run the model, or is worth waiting for.
                Some(Event::Swarm(SwarmEvent::SetAside { why, .. })) if is_alone => {
                    stopper.refuse(why)
                }
                Some(Event::Swarm(SwarmEvent::Waiting { .. })) if is_alone => {}
                Some(event) => observe(in_words(event, subject.schema())),
                None => {}
            },
            News::Checkpoint { ledger, is_last } => {
                recorder.hear_checkpoint(&ledger);
                match resume::save(&folder, &subject.job, &ledger, is_last) {
                    Ok(()) => observe(Event::Saved { evaluations: ledger.evaluations() }),
                    Err(error) => stopper.fail(unsaved.insert(error).to_string()),
                }
            }
        })?;
        let ending = unsaved.map_or(ending, |error| Ending::Failed(error.to_string()));
        let outcome = conclude(&subject, &folder, ending, &ledger, recorder);
        network.iter().for_each(|network| network.close());
        outcome
    }
}

/// Puts a failed evaluation in words. Any other event stays as it is.
fn in_words(event: Event, schema: &Schema) -> Event {
    let Event::Swarm(SwarmEvent::FirstFailure { id, peer, values, failure }) = event else {
        return event;
    };
    let (point, Failure { reason, detail, .. }) = (describe_point(schema, &values), failure);
    let text = format!("evaluation {id} failed on {peer}: {reason}\nat {point}\n{detail}");
    Event::EvaluationFailed(text.trim().into())
}
