//! From a run to its page.
//!
//! `recorder` keeps the history while a run goes on. `past` reads that and the scan of a model's
//! journal, `designs` finds the rows to show, and this file puts them together.

mod designs;
mod of_table;
mod past;
mod recorder;

use std::{
    cmp::Reverse,
    path::{Path, PathBuf},
};

pub(crate) use designs::Designs;
pub use of_table::report_table;
use pareto::Archive;
use past::Past;
use protocol::state::RunState;
pub(crate) use recorder::Recorder;
use report::{Failure, Page, Stage};
use store::{History, Journal, Note, Summary};

use super::{
    checkpoint,
    final_front::FinalFront,
    journal_scan::{JournalScan, Offer},
};
use crate::{
    Error, Progress, Registry,
    setup::{
        context::RunContext,
        rows::{describe_failure, sample_of},
        spec::RunSpec,
    },
};

/// A larger study is left to `run.json`.
const STUDY_BYTES_MAX: usize = 100_000;

/// Where a run stands.
enum Status<'a> {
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
    let mut spec: RunSpec = store::read_manifest(folder)?;
    let study = spec.read_study(&[])?;
    // Only a costly function leaves a journal.
    spec.registry = Registry::of_stand_ins(&study, &spec.strategy, Journal::exists(folder));
    let job = spec.job(&study)?;
    let run = RunContext { study, spec, job, folder: folder.into() };
    let state = checkpoint::peek(folder, &run.job).inspect_err(|error| tracing::warn!("{error}"));
    let state = state.ok().flatten();
    let history = History::read(folder)?;
    let found = FinalFront::gather(&run, state.as_ref(), Offer::Best)?;
    let scan = found.scan.as_ref();
    // A resumed run leaves the front and summary of its last end in place until it ends again.
    let summary = store::read_summary(folder).filter(|summary| {
        summary.evaluations >= state.as_ref().map_or(0, RunState::evaluations)
            && summary.model_evaluations.zip(scan).is_none_or(|(paid, scan)| paid >= scan.paid)
            && folder.join(store::FRONT).exists()
    });
    let (status, designs) = match &summary {
        Some(summary) => (Status::Ended(summary), Designs::read(&run)?),
        None => (Status::Unfinished, Designs::so_far(&run, &found)),
    };
    let page = run.page(status, &designs, history.notes(), state.as_ref(), scan);
    Ok(store::write_report(folder, &page.to_html())?)
}

impl RunContext {
    fn live_page(
        &self,
        progress: Option<&Progress>,
        notes: &[Note],
        state: Option<&RunState>,
    ) -> Result<Page, Error> {
        let found = FinalFront::gather(self, state, Offer::Best)?;
        let designs = Designs::so_far(self, &found);
        Ok(self.page(Status::Going(progress), &designs, notes, state, found.scan.as_ref()))
    }

    fn page(
        &self,
        status: Status,
        designs: &Designs,
        notes: &[Note],
        state: Option<&RunState>,
        scan: Option<&JournalScan>,
    ) -> Page {
        let mut past = Past::new(self.schema().objectives.len(), notes, scan);
        let folder = self.folder.canonicalize().unwrap_or_default();
        let mut page = Page {
            title: folder.file_name().unwrap_or_default().to_string_lossy().into(),
            evaluations: state.map_or(0, RunState::evaluations).max(past.paid),
            seconds: state.map_or(0.0, |state| state.totals.elapsed.as_secs_f64()),
            failures: scan.map_or_else(
                || Vec::from_iter(self.formula_failure(state)),
                |scan| scan.failures.iter().chain(&scan.penalised).cloned().collect(),
            ),
            duplicated: state.map_or(0, |state| state.totals.duplicated),
            recipe: self.instructions(),
            ..Page::default()
        };
        page.failures.sort_by_key(|failure| Reverse(failure.count));
        if scan.is_some() {
            page.seconds = page.seconds.max(past.seconds());
        }
        // The front is as old as the checkpoint, even where the counts are newer.
        let mut front_at = (page.evaluations, page.seconds);
        if !matches!(status, Status::Going(_)) {
            for count in state.iter().flat_map(|state| &state.peers) {
                past.credit(&count.name, count.slots, count.evaluations);
            }
        }
        match status {
            Status::Ended(summary) => {
                page.stopped_by = Some(summary.stopped_by.clone());
                front_at = (summary.evaluations, summary.seconds);
                (page.evaluations, page.seconds) = front_at;
                summary.peers.iter().for_each(|p| past.credit(&p.name, p.slots, p.evaluations));
            }
            Status::Going(progress) => {
                page.fraction = Some(progress.map_or(0.0, |progress| progress.fraction));
                if let Some(progress) = progress {
                    page.evaluations = page.evaluations.max(progress.evaluations);
                    page.seconds = progress.elapsed.as_secs_f64();
                    page.seconds_left = progress.time_left.map(|left| left.as_secs_f64());
                }
            }
            Status::Unfinished => {}
        }
        let (evaluations, seconds) = front_at;
        let points = designs.points(self.schema());
        page.front = designs.describe(self.schema(), &self.folder, &points, state);
        past.stages.retain(|stage| stage.evaluations <= evaluations);
        // The front is thinned further than the stages are, so the archives end the curve.
        let archives = state.iter().flat_map(|state| state.finds()).map(|finds| &finds.front);
        let archives = archives.chain(scan.map(|scan| &scan.best));
        // The empty one gives the width, should there be no other.
        let mut parts = vec![self.job.empty_finds.front.points()];
        parts.extend(archives.map(Archive::points));
        past.stages.push(Stage { evaluations, seconds, points: sample_of(&parts) });
        page.growth = report::growth(&past.stages, &points);
        (page.peers, page.incidents) = (past.peers.into_values().collect(), past.incidents);
        page
    }

    /// Without a model there is one way to fail.
    fn formula_failure(&self, state: Option<&RunState>) -> Option<Failure> {
        let state = state?;
        let first = state.finds().find_map(|finds| finds.first_failure.as_ref())?;
        Some(Failure {
            reason: "An objective or constraint was NaN or infinite".into(),
            count: state.finds().fold(0, |all, finds| all.saturating_add(finds.failed)),
            example: describe_failure(self.schema(), first),
        })
    }

    fn instructions(&self) -> report::Rerun {
        let RunSpec { seed, strategy, planned_evaluations, .. } = &self.spec;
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
        report::Rerun {
            strategy: self.spec.describe(&self.job),
            seed: seed.to_string(),
            study: Some(self.study.to_json()).filter(|json| json.len() <= STUDY_BYTES_MAX),
            commands,
            repeats: self.job.strategy.layout().rhythm.is_repeatable(),
        }
    }
}
