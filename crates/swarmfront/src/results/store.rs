//! A model's results in the run folder: the journal, its index, and the files beside it.

use std::{
    collections::HashMap,
    fs::{self, File},
    io::{Read, Seek, SeekFrom, Write},
    path::{Path, PathBuf},
    sync::Arc,
};

use bytes::Bytes;
use evaluator::{CHUNK_BYTES, Model, inside};
use pareto::Rows;
use problem::{Schema, model::Answer};
use protocol::{
    dispatch::{Counts, ResultStore},
    state::Finds,
    wire::{Candidate, Key},
};
use store::{Entry, Evaluations, Journal};

use crate::{Error, setup::rows::offer_row};

pub(crate) struct FolderStore {
    folder: PathBuf,
    model: Arc<Model>,
    journal: Journal,
    table: Evaluations,
    index: Index,
}

/// About 40 bytes and the outputs for each evaluation. Variables stay on disk.
struct Index {
    rows: HashMap<Key, usize>,
    outputs: Rows,
    counts: Counts,
}

/// Whether an entry has this study's shape, and was not changed into nonsense on disk.
pub(crate) fn fits(schema: &Schema, entry: &Entry) -> bool {
    entry.values.len() == schema.space.variables().len()
        && entry.answer.outputs.as_ref().map_or(true, |outputs| outputs.len() == schema.outputs())
}

impl Index {
    fn new(schema: &Schema) -> Self {
        Self {
            rows: HashMap::new(),
            outputs: Rows::new(schema.outputs()),
            counts: Counts::default(),
        }
    }

    fn add(&mut self, entry: &Entry) {
        self.rows.insert(Key(entry.key), self.outputs.len());
        match &entry.answer.outputs {
            Ok(outputs) => self.outputs.push(outputs),
            Err(_) => self.outputs.push(&vec![f64::NAN; self.outputs.width()]),
        }
        if entry.id > 0 {
            self.counts.paid += 1;
            self.counts.failed += u64::from(entry.answer.outputs.is_err());
            self.counts.last_id = self.counts.last_id.max(entry.id);
        }
    }
}

impl FolderStore {
    /// Opens the store, and adds rows of variables and outputs that are known from `[start]`.
    pub fn open(
        folder: &Path,
        model: Arc<Model>,
        known: &Rows,
        warnings: &mut Vec<String>,
    ) -> Result<Self, Error> {
        let schema = &model.problem.schema;
        let (mut index, mut table) = (Index::new(schema), Evaluations::new(folder, schema.clone()));
        let mut foreign = false;
        let (journal, damaged) = Journal::open(folder, |entry| match fits(schema, &entry) {
            true => (table.count(&entry), index.add(&entry)).1,
            false => foreign = true,
        })?;
        if foreign {
            return Err(Error::input(format!(
                "the journal in {} belongs to another study",
                folder.display()
            )));
        }
        if damaged > 0 {
            warnings.push(format!("{damaged} bytes of the journal were torn or damaged; their evaluations are made again"));
        }
        table.open()?;
        let width = schema.space.variables().len();
        let mut this = Self { folder: folder.into(), model, journal, table, index };
        let entry = |row: &[f64]| Entry {
            id: 0,
            key: Key::new(&row[..width], None).0,
            peer: "start".into(),
            values: row[..width].into(),
            answer: Answer { outputs: Ok(row[width..].into()), extras: Vec::new(), seconds: 0.0 },
        };
        let mut entries = known.iter().map(entry).peekable();
        while entries.peek().is_some() {
            this.append(&entries.by_ref().take(4096).collect::<Vec<_>>())?;
        }
        Ok(this)
    }

    fn append(&mut self, entries: &[Entry]) -> Result<(), store::Error> {
        self.journal.append(entries)?;
        entries.iter().for_each(|entry| self.index.add(entry));
        self.table.append(entries)
    }
}

impl ResultStore for FolderStore {
    fn recall(&self, key: Key) -> Option<&[f64]> {
        self.index.rows.get(&key).map(|&row| self.index.outputs.row(row))
    }

    fn record(
        &mut self,
        peer: &str,
        leased: &[(Key, Candidate)],
        answers: &[Answer],
    ) -> Result<(), String> {
        let entry = |((key, candidate), answer): (&(Key, Candidate), &Answer)| Entry {
            id: candidate.id,
            key: key.0,
            peer: peer.into(),
            values: candidate.values.clone(),
            answer: answer.clone(),
        };
        self.append(&leased.iter().zip(answers).map(entry).collect::<Vec<_>>())
            .map_err(|error| error.to_string())
    }

    fn counts(&self) -> Counts {
        self.index.counts
    }

    /// The latest results, and the best of those before, so that a long journal takes little memory.
    fn history(&self) -> Result<Rows, String> {
        const LATEST: u64 = 20_000;
        const BEST: usize = 2000;
        let schema = &self.model.problem.schema;
        let mut best = Finds::new(schema, Some(BEST)).front;
        let (mut rows, mut left) = (Rows::new(best.payload_width()), self.index.counts.paid);
        let read = Journal::read(&self.folder, |Entry { id, values: mut row, answer, .. }| {
            row.extend(answer.outputs.unwrap_or_else(|_| vec![f64::NAN; schema.outputs()]));
            left = left.saturating_sub(u64::from(id > 0));
            if id > 0 && left < LATEST {
                rows.push(&row);
            } else if id > 0 {
                offer_row(&mut best, schema, &row);
            }
        });
        best.iter().for_each(|(_, row)| rows.push(row));
        read.map(|()| rows).map_err(|error| error.to_string())
    }

    fn chunk(&self, file: u32, offset: u64) -> Option<Bytes> {
        let path = inside(
            &self.folder.join(store::MODEL),
            &self.model.bundle.files.get(file as usize)?.path,
        );
        let (mut file, mut chunk) = (File::open(path.ok()?).ok()?, Vec::new());
        file.seek(SeekFrom::Start(offset)).ok()?;
        file.take(CHUNK_BYTES as u64).read_to_end(&mut chunk).ok()?;
        Some(chunk.into())
    }

    fn keep(&mut self, id: u64, path: &str, offset: u64, bytes: &[u8]) -> Result<(), String> {
        let folder = self.folder.join(store::KEPT).join(id.to_string());
        let Ok(path) = inside(&folder, path) else {
            tracing::warn!("evaluation {id}: passed over a file with the unusable name {path:?}");
            return Ok(());
        };
        let write = || {
            fs::create_dir_all(path.parent().unwrap_or(&folder))?;
            // Pieces come in order, and a first one replaces what a lost peer left half sent.
            if offset == 0 {
                File::create(&path)
            } else {
                File::options().append(true).open(&path)
            }?
            .write_all(bytes)
        };
        write().map_err(|error| format!("cannot write {}: {error}", path.display()))
    }
}
