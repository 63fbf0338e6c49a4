//! Driving a strategy by hand, with no actors and no files.

use std::sync::{
    Arc, Mutex, PoisonError,
    mpsc::{Receiver, SyncSender, sync_channel},
};

use pareto::Rows;
use problem::{Problem, Schema, model::ModelProblem};
use strategy::Sequential;
use study::Study;
use swarm::{Finds, Job};

use crate::{Error, Registry, harvest::choose_front, recipe::Recipe, registry::function_name};

/// Asks for batches of candidates, and is told their outputs.
///
/// The study names a Rust function, as [`crate::StudyBuilder`]'s do, but the caller takes its
/// place. Of the stop rules only `evaluations` applies; stop asking whenever you like.
pub struct AskTell {
    recipe: Recipe,
    study: Study,
    job: Arc<Job>,
    model: Arc<ModelProblem>,
    finds: Finds,
    asked: Option<Rows>,
    candidates: Receiver<Rows>,
    outputs: SyncSender<Rows>,
}

/// The strategy's driver calls a problem, so it runs on a thread whose problem is the caller.
struct Caller {
    model: Arc<ModelProblem>,
    candidates: SyncSender<Rows>,
    /// Taken away once the caller has gone.
    outputs: Mutex<Option<Receiver<Rows>>>,
}

impl Problem for Caller {
    fn schema(&self) -> &Schema {
        &self.model.schema
    }

    fn evaluate(&self, values: &Rows, outputs: &mut Rows, _: &mut Vec<f64>) {
        let mut receiver = self.outputs.lock().unwrap_or_else(PoisonError::into_inner);
        _ = self.candidates.send(values.clone());
        match receiver.as_ref().and_then(|receiver| receiver.recv().ok()) {
            Some(told) => *outputs = told,
            None => *receiver = None,
        }
    }
}

impl AskTell {
    /// A study without a seed gets 0.
    pub fn new(study: Study) -> Result<Self, Error> {
        let name = study.model().zip(function_name(&study));
        let ((model, _), name) =
            name.ok_or_else(|| Error::input("ask and tell needs a study with `evaluator.rust`"))?;
        let mut registry = Registry::default();
        registry.name_function(name, false);
        let recipe = Recipe::with_registry(&study, study.seed().unwrap_or(0), registry)?;
        let job = recipe.job(&study)?;
        recipe.memory_bytes(&study, &job)?;
        let ((ask, candidates), (outputs, told)) = (sync_channel(1), sync_channel(1));
        let caller =
            Caller { model: model.clone(), candidates: ask, outputs: Mutex::new(Some(told)) };
        let (finds, budget) = (job.blank.clone(), study.stop().evaluations);
        let driven = job.clone();
        let drive = move || {
            let mut driver = Sequential::new(&*driven.strategy, &caller, budget);
            while caller.outputs.lock().is_ok_and(|told| told.is_some())
                && driver.step(|_, _| {}) == Ok(true)
            {}
        };
        std::thread::Builder::new().name("strategy".into()).spawn(drive).map_err(Error::failure)?;
        Ok(Self { recipe, study, job, model, finds, asked: None, candidates, outputs })
    }

    /// The variables of each candidate to evaluate, or `None` when the budget is spent. Until it
    /// is told, it gives the same batch again.
    pub fn ask(&mut self) -> Option<Vec<Vec<f64>>> {
        self.asked = self.asked.take().or_else(|| self.candidates.recv().ok());
        Some(self.asked.as_ref()?.iter().map(Vec::from).collect())
    }

    /// Takes each candidate's outputs, as [`crate::Function::evaluate`] would fill them.
    pub fn tell(&mut self, outputs: &[impl AsRef<[f64]>]) -> Result<(), Error> {
        let (rows, width) = (self.asked.as_ref().map_or(0, Rows::len), self.model.wanted.len());
        let fits = outputs.len() == rows && outputs.iter().all(|row| row.as_ref().len() == width);
        let mut batch = problem::Batch::default();
        batch.values = self.asked.take_if(|_| fits).ok_or_else(|| {
            Error::input(format!("tell follows ask, and takes {rows} rows of {width} outputs"))
        })?;
        let mut told = outputs.iter();
        self.model.evaluate_with(
            &batch.values,
            &mut batch.outputs,
            &mut Vec::new(),
            |_, returned| {
                told.next().into_iter().for_each(|row| returned.copy_from_slice(row.as_ref()));
            },
        );
        self.model.schema.score(&batch.outputs, &mut batch.scores);
        self.finds.record(&self.model.schema, &batch);
        self.outputs.send(batch.outputs).map_err(|_| Error::failure("the strategy has stopped"))
    }

    /// The front so far, as the rows of `front.csv`: variables, objectives, constraints.
    pub fn front(&self) -> Vec<Vec<f64>> {
        let front = choose_front(&self.study, &self.recipe, &self.job, &self.finds);
        front.iter().map(Vec::from).collect()
    }
}
