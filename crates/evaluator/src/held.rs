//! A peer's results that no coordinator has acknowledged yet, on its own disk.
//!
//! Each task has a file, `RUN/TASK.bin`: the mark `SWARMHELD`, the format version and a CRC-32 of the
//! content (both four bytes, little-endian), then a [`HeldResult`] in postcard. Any peer that shares
//! the folder may report it; a result counts once however often it arrives.

use std::{
    fs,
    io::{self, Write},
    path::{Path, PathBuf},
    time::Duration,
};

use problem::model::Answer;
use protocol::{
    RunId,
    wire::{FromWorkers, KeptPiece, Task, TaskId},
};
use serde::{Deserialize, Serialize};

use crate::Model;

const MARK: &[u8] = b"SWARMHELD";
/// The format of the run folder in which this layout first appeared.
const FORMAT: u32 = 2;
const HOLD_TIME: Duration = Duration::from_secs(7 * 24 * 3600);
/// Results that took this long are worth the wait for the disk, to survive a power cut.
const SYNC_SECONDS: f64 = 1.0;
/// A batch that is quicker than this is held in memory alone: a file would slow such a model.
const BATCH_SECONDS_MIN: f64 = 0.02;

#[derive(Serialize, Deserialize)]
pub(crate) struct HeldResult {
    pub run: RunId,
    pub task: Task,
    pub answers: Vec<Answer>,
    pub kept: Vec<KeptPiece>,
}

#[derive(Clone, Debug)]
pub struct HeldResults(pub PathBuf);

impl HeldResult {
    fn seconds(&self) -> f64 {
        self.answers.iter().map(|answer| answer.seconds).sum()
    }

    pub fn is_worth_holding(&self) -> bool {
        self.answers.len() == 1 || self.seconds() >= BATCH_SECONDS_MIN
    }

    /// The kept files and the answers, as they are sent.
    pub fn messages(self) -> impl Iterator<Item = FromWorkers> {
        let id = self.task.id;
        let kept = self.kept.into_iter().map(move |piece| FromWorkers::Kept(id, piece));
        kept.chain([FromWorkers::Done(id, self.answers)])
    }

    /// A process that has gone cannot vouch for its failures: they may have come from its end.
    fn only_successes(mut self) -> Option<Self> {
        let all = self.task.candidates.iter().cloned().zip(self.answers);
        let (candidates, answers): (Vec<_>, _) =
            all.filter(|(_, answer)| answer.outputs.is_ok()).unzip();
        self.kept
            .retain(|piece| candidates.iter().any(|candidate| candidate.id == piece.evaluation));
        (self.task.candidates, self.answers) = (candidates.into(), answers);
        (!self.answers.is_empty()).then_some(self)
    }
}

impl HeldResults {
    fn folder(&self, run: RunId) -> PathBuf {
        self.0.join(format!("{:032x}", run.0))
    }

    fn path(&self, run: RunId, task: TaskId) -> PathBuf {
        self.folder(run).join(format!("{task}.bin"))
    }

    pub(crate) fn hold(&self, result: &HeldResult) -> Result<(), String> {
        let path = self.path(result.run, result.task.id);
        let draft = path.with_extension("draft");
        let write = || {
            let content = postcard::to_stdvec(result).map_err(io::Error::other)?;
            let mut file = fs::File::create(&draft).or_else(|_| {
                fs::create_dir_all(self.folder(result.run)).and_then(|()| fs::File::create(&draft))
            })?;
            let sum = crc32fast::hash(&content).to_le_bytes();
            file.write_all(&[MARK, &FORMAT.to_le_bytes(), &sum, &content].concat())?;
            if result.seconds() >= SYNC_SECONDS {
                file.sync_data()?;
            }
            fs::rename(&draft, &path)
        };
        write().map_err(|error| {
            _ = fs::remove_file(&draft);
            format!("cannot keep results in {}: {error}", self.0.display())
        })
    }

    pub fn forget(&self, run: RunId, task: TaskId) {
        _ = fs::remove_file(self.path(run, task));
    }

    /// Says all that is held of a model's run, and clears away what is too old of any run.
    pub(crate) fn report(&self, model: &Model, say: impl Fn(FromWorkers)) {
        self.remove_old();
        let files = fs::read_dir(self.folder(model.run)).into_iter().flatten().flatten();
        for path in
            files.map(|file| file.path()).filter(|p| p.extension().is_none_or(|e| e != "draft"))
        {
            // Another peer may have had it acknowledged just now.
            let Ok(bytes) = fs::read(&path) else { continue };
            match self.decode(&path, &bytes, model).map(HeldResult::only_successes) {
                Ok(Some(result)) => {
                    say(FromWorkers::Holding(result.task.clone()));
                    result.messages().for_each(&say);
                }
                Ok(None) => _ = fs::remove_file(&path),
                Err(why) => {
                    let warning = format!("dropped the held result {}: {why}", path.display());
                    tracing::warn!("{warning}");
                    say(FromWorkers::Warning(warning));
                    _ = fs::remove_file(&path);
                }
            }
        }
    }

    fn decode(&self, path: &Path, bytes: &[u8], model: &Model) -> Result<HeldResult, &'static str> {
        let parts = bytes.strip_prefix(MARK).and_then(|rest| {
            let (format, rest) = rest.split_first_chunk()?;
            let (sum, content) = rest.split_first_chunk()?;
            (u32::from_le_bytes(*sum) == crc32fast::hash(content)).then_some((*format, content))
        });
        let result: HeldResult = match parts.ok_or("it is damaged")? {
            (format, content) if u32::from_le_bytes(format) == FORMAT => {
                postcard::from_bytes(content).map_err(|_| "it is damaged")?
            }
            _ => return Err("it has an unknown format"),
        };
        let (task, schema) = (&result.task, &model.problem.schema);
        let fits = task.fits(schema) && task.is_answered_by(&result.answers, schema);
        let belongs = self.path(result.run, task.id) == path
            && fits
            && (task.has_its_keys() || !model.spec.cache);
        belongs.then_some(result).ok_or("it belongs to another run")
    }

    fn remove_old(&self) {
        let is_old = |entry: &walkdir::DirEntry| {
            let written = entry.metadata().ok().and_then(|facts| facts.modified().ok());
            written.and_then(|time| time.elapsed().ok()).is_some_and(|age| age > HOLD_TIME)
        };
        let entries = walkdir::WalkDir::new(&self.0).min_depth(1).max_depth(2).contents_first(true);
        for entry in entries.into_iter().flatten().filter(is_old) {
            _ = fs::remove_file(entry.path()).or_else(|_| fs::remove_dir(entry.path()));
        }
    }
}
