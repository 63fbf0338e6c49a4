//! `evaluations.csv`: the journal as a table, a line for each entry. It can always be made again.

use std::{
    fs::{self, File},
    io::{self, BufRead, BufReader, Write},
    path::{Path, PathBuf},
};

use problem::Schema;

use crate::{
    Entry, Error, Journal, failed,
    names::EVALUATIONS,
    rows::{RowWriter, add_names},
};

const OWN_COLUMNS: [&str; 5] = ["id", "status", "peer", "seconds", "reason"];

pub struct Evaluations {
    folder: PathBuf,
    schema: Schema,
    extras: Vec<String>,
    rows: u64,
    /// Absent until opened.
    file: Option<File>,
}

impl Evaluations {
    pub fn new(folder: &Path, schema: Schema) -> Self {
        let (extras, file) = (Vec::new(), None);
        Self { folder: folder.into(), schema, extras, rows: 0, file }
    }

    /// Takes note of an entry that the journal already had.
    pub fn count(&mut self, entry: &Entry) {
        self.rows += 1;
        add_names(&mut self.extras, &entry.answer.extras);
    }

    /// Makes the table match the journal. One with the right header and number of lines is kept.
    pub fn open(&mut self) -> Result<(), Error> {
        let path = self.folder.join(EVALUATIONS);
        if self.is_whole(&path).unwrap_or(false) {
            self.file =
                Some(File::options().append(true).open(&path).map_err(failed("write", &path))?);
            return Ok(());
        }
        let draft = self.folder.join(format!(".{EVALUATIONS}.draft"));
        let mut file = File::create(&draft).map_err(failed("write", &path))?;
        let mut written = file.write_all(&self.header());
        let mut writer = RowWriter::new(&file, &self.schema);
        Journal::read(&self.folder, |entry| {
            if written.is_ok() {
                written = self.write_row(&mut writer, &entry);
            }
        })?;
        written
            .and_then(|()| writer.flush())
            .and_then(|()| fs::rename(draft, &path))
            .map_err(failed("write", &path))?;
        drop(writer);
        self.file = Some(file);
        Ok(())
    }

    fn is_whole(&self, path: &Path) -> io::Result<bool> {
        let (mut file, mut line) =
            (BufReader::with_capacity(1 << 20, File::open(path)?), Vec::new());
        file.read_until(b'\n', &mut line)?;
        let (has_header, mut rows) = (line == self.header(), 0);
        loop {
            line.clear();
            if file.read_until(b'\n', &mut line)? == 0 || !line.ends_with(b"\n") {
                return Ok(has_header && line.is_empty() && rows == self.rows);
            }
            rows += 1;
        }
    }

    /// Adds entries that the journal has just taken. A new extra output needs a rewrite, which
    /// the limit on their number bounds.
    pub fn append(&mut self, entries: &[Entry]) -> Result<(), Error> {
        let columns = self.extras.len();
        entries.iter().for_each(|entry| self.count(entry));
        let Some(file) = self.file.as_ref().filter(|_| self.extras.len() == columns) else {
            return self.open();
        };
        let mut writer = RowWriter::new(file, &self.schema);
        let written = entries.iter().try_for_each(|entry| self.write_row(&mut writer, entry));
        written
            .and_then(|()| writer.flush())
            .map_err(failed("write", self.folder.join(EVALUATIONS)))
    }

    /// Where names clash, the study's keep theirs; then ours; then the model's extras.
    fn header(&self) -> Vec<u8> {
        let own =
            OWN_COLUMNS.map(|name| match self.schema.columns().any(|column| column == name) {
                true => format!("evaluation_{name}"),
                false => name.into(),
            });
        let extra =
            |name: &String| if own.contains(name) { format!("model_{name}") } else { name.clone() };
        let names = (own[..1].iter().cloned())
            .chain(self.schema.columns().map(String::from))
            .chain(self.extras.iter().map(extra))
            .chain(own[1..].iter().cloned());
        let mut line = Vec::new();
        let mut writer = RowWriter::new(&mut line, &self.schema);
        _ = names
            .into_iter()
            .try_for_each(|name| writer.text(&name))
            .and_then(|()| writer.end_row());
        drop(writer);
        line
    }

    fn write_row(&self, writer: &mut RowWriter<'_, &File>, entry: &Entry) -> io::Result<()> {
        writer.number(entry.id as f64)?;
        writer.numbers(0, &entry.values)?;
        match &entry.answer.outputs {
            Ok(outputs) => writer.numbers(entry.values.len(), outputs)?,
            Err(_) => (0..self.schema.outputs()).try_for_each(|_| writer.text(""))?,
        }
        writer.extras(&self.extras, &entry.answer.extras)?;
        let failure = entry.answer.outputs.as_ref().err();
        writer.text(if failure.is_some() { "failed" } else { "ok" })?;
        writer.text(&entry.peer)?;
        writer.number((entry.answer.seconds * 1e6).round() / 1e6)?;
        writer.text(failure.map_or("", |failure| &failure.reason))?;
        writer.end_row()
    }
}
