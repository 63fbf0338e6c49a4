//! `history.jsonl`: how a run went, for its report. One JSON value to a line, only ever added to.
//!
//! Nothing but the report reads it. So it is not synced, and a line that is torn, damaged or of an
//! unknown kind is passed over.

use std::{
    fs::{self, File},
    io::{self, Write},
    path::{Path, PathBuf},
};

use serde::{Deserialize, Serialize};

use crate::{Error, FORMAT, failed, names::HISTORY};

/// `seconds` is the search's time over all resumes, as in the summary.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Note {
    /// A process took the run up. What earlier ones noted past this point was lost with them.
    Began {
        format: u32,
        seconds: f64,
        evaluations: u64,
    },
    /// The front's minimised objectives, row after row.
    Front {
        seconds: f64,
        evaluations: u64,
        points: Vec<f64>,
    },
    Work {
        seconds: f64,
        evaluations: u64,
        peers: Vec<PeerWork>,
    },
    Peer {
        seconds: f64,
        name: String,
        what: Happening,
        why: String,
    },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PeerWork {
    pub name: String,
    pub slots: u32,
    /// Over the whole run.
    pub evaluations: u64,
    /// Since the last [`Note::Began`].
    pub busy_seconds: f64,
    #[serde(default)]
    pub demes: Option<usize>,
    /// The seconds of a usual evaluation on one slot.
    #[serde(default)]
    pub pace: Option<f64>,
    /// The seconds that it had no work since then, and the last reason.
    #[serde(default)]
    pub idle: Option<(f64, String)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Happening {
    Joined,
    Left,
    Lost,
    Idle,
    /// A standby became the coordinator.
    TookOver,
    /// A standby gave back what it had found as one.
    Merged,
}

/// A run's notes, and how many of them are in its file.
#[derive(Debug)]
pub struct History {
    path: PathBuf,
    notes: Vec<Note>,
    written: usize,
}

impl History {
    /// It needs no lock. A folder without the file has an empty history.
    pub fn read(folder: &Path) -> Result<Self, Error> {
        let path = folder.join(HISTORY);
        let bytes = match fs::read(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Vec::new(),
            read => read.map_err(failed("read", &path))?,
        };
        let lines = bytes.split(|&byte| byte == b'\n');
        let notes: Vec<Note> = lines.filter_map(|line| serde_json::from_slice(line).ok()).collect();
        for note in &notes {
            if let Note::Began { format, .. } = *note
                && format > FORMAT
            {
                return Err(Error::Newer { path, found: format.into() });
            }
        }
        Ok(Self { path, written: notes.len(), notes })
    }

    pub fn notes(&self) -> &[Note] {
        &self.notes
    }

    /// Only the holder of the folder's lock may add notes.
    pub fn add(&mut self, note: Note) {
        self.notes.push(note);
    }

    /// Writes the notes that were added. Each begins its own line, whatever came before.
    pub fn save(&mut self) -> Result<(), Error> {
        let write = || {
            let mut bytes = Vec::new();
            for note in &self.notes[self.written..] {
                bytes.push(b'\n');
                serde_json::to_writer(&mut bytes, note)?;
            }
            let mut file = File::options().append(true).create(true).open(&self.path)?;
            let is_first = file.metadata()?.len() == 0;
            file.write_all(bytes.get(usize::from(is_first)..).unwrap_or_default())
        };
        write().map_err(failed("write", &self.path))?;
        self.written = self.notes.len();
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn save(folder: &Path, format: u32, evaluations: u64) -> Note {
        let note = Note::Began { format, seconds: 0.5, evaluations };
        let mut history = History::read(folder).unwrap();
        history.add(note.clone());
        history.save().unwrap();
        note
    }

    #[test]
    fn a_torn_line_costs_only_itself_and_a_newer_format_is_refused() {
        let folder = tempfile::tempdir().unwrap();
        let (folder, path) = (folder.path(), folder.path().join(HISTORY));
        let first = save(folder, FORMAT, 1);
        save(folder, FORMAT, 2);
        let whole = fs::read(&path).unwrap();
        fs::write(&path, &whole[..whole.len() - 3]).unwrap();
        let third = save(folder, FORMAT, 3);
        assert_eq!(History::read(folder).unwrap().notes(), [first, third]);
        save(folder, FORMAT + 1, 4);
        assert!(matches!(History::read(folder), Err(Error::Newer { .. })));
    }
}
