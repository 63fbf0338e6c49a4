//! From a run to its page.
//!
//! `recorder` keeps the history while a run goes on. `past` reads that and the audit of a model's
//! journal, `designs` finds the rows to show, and this file puts them together.

mod designs;
mod past;
mod recorder;

use std::{
    cmp::Reverse,
    path::{Path, PathBuf},
};

pub(crate) use designs::Designs;
use pareto::Archive;
use past::Past;
pub(crate) use recorder::Recorder;
use report::{Failure, Page, Stage};
use store::{History, Journal, Note, Summary};
use strategy::Rhythm;
use swarm::coordinator::Ledger;

use crate::{
    Error, Progress, Registry,
    archives::sample_of,
    audit::{Audit, Unheard},
    harvest::Harvest,
    outcome::describe_failure,
    recipe::Recipe,
    resume,
    subject::Subject,
};

/// A larger study is left to `run.json`.
const STUDY_BYTES_MAX: usize = 100_000;

/// Where a run stands.
enum State<'a> {
    Ended(&'a Summary),
    Going(Option<&'a Progress>),
    /// It was killed, or goes on in another process.
    Unfinished,
}

/// Writes `report.html` in a run's folder again, and returns its path.
///
/// The run need not have ended, and may be going on: the report then shows what has been saved.
pub fn report(folder: &Path) -> Result<PathBuf, Error> {
    if folder.is_file() {
        return Err(store::Error::NotAFolder(folder.into()).into());
    }
    let mut recipe: Recipe = store::read_manifest(folder)?;
    let study = recipe.read_study(&[])?;
    // Only a costly function leaves a journal.
    recipe.registry = Registry::of_stand_ins(&study, &recipe.strategy, Journal::exists(folder));
    let job = recipe.job(&study)?;
    let subject = Subject { study, recipe, job, folder: folder.into() };
    let ledger = resume::peek(folder, &subject.job).inspect_err(|error| tracing::warn!("{error}"));
    let ledger = ledger.ok().flatten();
    let history = History::read(folder)?;
    let harvest = Harvest::gather(&subject, ledger.as_ref(), Unheard::OfferBest)?;
    let audit = harvest.audit.as_ref();
    // A resumed run leaves the front and summary of its last end in place until it ends again.
    let summary = store::read_summary(folder).filter(|summary| {
        summary.evaluations >= ledger.as_ref().map_or(0, Ledger::evaluations)
            && summary.model_evaluations.zip(audit).is_none_or(|(paid, audit)| paid >= audit.paid)
            && folder.join(store::FRONT).exists()
    });
    let (state, designs) = match &summary {
        Some(summary) => (State::Ended(summary), Designs::read(&subject)?),
        None => (State::Unfinished, Designs::so_far(&subject, &harvest)),
    };
    let page = subject.page(state, &designs, history.notes(), ledger.as_ref(), audit);
    Ok(store::write_report(folder, &page.to_html())?)
}

impl Subject {
    fn live_page(
        &self,
        progress: Option<&Progress>,
        notes: &[Note],
        ledger: Option<&Ledger>,
    ) -> Result<Page, Error> {
        let harvest = Harvest::gather(self, ledger, Unheard::OfferBest)?;
        let designs = Designs::so_far(self, &harvest);
        Ok(self.page(State::Going(progress), &designs, notes, ledger, harvest.audit.as_ref()))
    }

    fn page(
        &self,
        state: State,
        designs: &Designs,
        notes: &[Note],
        ledger: Option<&Ledger>,
        audit: Option<&Audit>,
    ) -> Page {
        let mut past = Past::new(self.schema().objectives.len(), notes, audit);
        let folder = self.folder.canonicalize().unwrap_or_default();
        let mut page = Page {
            title: folder.file_name().unwrap_or_default().to_string_lossy().into(),
            evaluations: ledger.map_or(0, Ledger::evaluations).max(past.paid),
            seconds: ledger.map_or(0.0, |ledger| ledger.totals.elapsed.as_secs_f64()),
            failures: audit.map_or_else(
                || Vec::from_iter(self.formula_failure(ledger)),
                |audit| audit.failures.clone(),
            ),
            recipe: self.instructions(),
            ..Page::default()
        };
        page.failures.sort_by_key(|failure| Reverse(failure.count));
        if audit.is_some() {
            page.seconds = page.seconds.max(past.seconds());
        }
        // The front is as old as the checkpoint, even where the counts are newer.
        let mut front_at = (page.evaluations, page.seconds);
        if !matches!(state, State::Going(_)) {
            for tally in ledger.iter().flat_map(|ledger| &ledger.peers) {
                past.credit(&tally.name, tally.slots, tally.evaluations);
            }
        }
        match state {
            State::Ended(summary) => {
                page.stopped_by = Some(summary.stopped_by.clone());
                front_at = (summary.evaluations, summary.seconds);
                (page.evaluations, page.seconds) = front_at;
                summary.peers.iter().for_each(|p| past.credit(&p.name, p.slots, p.evaluations));
            }
            State::Going(progress) => {
                page.fraction = Some(progress.map_or(0.0, |progress| progress.fraction));
                if let Some(progress) = progress {
                    page.evaluations = page.evaluations.max(progress.evaluations);
                    page.seconds = progress.elapsed.as_secs_f64();
                }
            }
            State::Unfinished => {}
        }
        let (evaluations, seconds) = front_at;
        let points = designs.points(self.schema());
        page.front = designs.describe(self.schema(), &points, ledger);
        past.stages.retain(|stage| stage.evaluations <= evaluations);
        // The front is thinned further than the stages are, so the archives end the curve.
        let archives = ledger.iter().flat_map(|ledger| ledger.finds()).map(|finds| &finds.front);
        let archives = archives.chain(audit.map(|audit| &audit.best));
        // The blank one gives the width, should there be no other.
        let mut parts = vec![self.job.blank.front.points()];
        parts.extend(archives.map(Archive::points));
        past.stages.push(Stage { evaluations, seconds, points: sample_of(&parts) });
        page.growth = report::growth(&past.stages, &points);
        (page.peers, page.incidents) = (past.peers.into_values().collect(), past.incidents);
        page
    }

    /// Without a model there is one way to fail.
    fn formula_failure(&self, ledger: Option<&Ledger>) -> Option<Failure> {
        let ledger = ledger?;
        let first = ledger.finds().find_map(|finds| finds.first_failure.as_ref())?;
        Some(Failure {
            reason: "An objective or constraint was NaN or infinite".into(),
            count: ledger.finds().fold(0, |all, finds| all.saturating_add(finds.failed)),
            example: describe_failure(self.schema(), first),
        })
    }

    fn instructions(&self) -> report::Recipe {
        let Recipe { seed, strategy, planned_evaluations, .. } = &self.recipe;
        let mut commands = format!("swarmfront run study.json --seed {seed} --out again");
        if self.study.strategy_name().is_none() {
            commands += &format!(" --set strategy.name={strategy}");
        }
        // A strategy's defaults follow the first budget, so an extended run is extended again.
        if let (Some(first), Some(last)) = (*planned_evaluations, self.study.stop().evaluations)
            && first != last
        {
            let set = "--set stop.evaluations";
            commands += &format!(" {set}={first}\nswarmfront resume again {set}={last}");
        }
        report::Recipe {
            strategy: self.recipe.describe(&self.job),
            seed: seed.to_string(),
            study: Some(self.study.to_json()).filter(|json| json.len() <= STUDY_BYTES_MAX),
            commands,
            repeats: matches!(
                self.job.strategy.layout().rhythm,
                Rhythm::Lockstep | Rhythm::Streaming { window: Some(_) }
            ),
        }
    }
}
