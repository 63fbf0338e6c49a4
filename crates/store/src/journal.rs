//! The journal of a model's results, which is only ever added to.
//!
//! It begins with the mark `SWARMJOURNAL` and the format version. Each record is its length, a
//! CRC-32 of that length, a CRC-32 of its content, and then an [`Entry`] in postcard. The numbers
//! have four bytes, little-endian. The length's own checksum lets a reader find the next record
//! after a damaged one.
//!
//! A record whose checksums hold is never taken for damage. If it cannot be decoded, that is an
//! error, and the file is left alone.

use std::{
    fs::File,
    io::{self, BufReader, Read, Write},
    path::{Path, PathBuf},
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    time::Duration,
};

use problem::model::Answer;
use serde::{Deserialize, Serialize};

use crate::{Error, FORMAT, failed, names::JOURNAL};

const MARK: &[u8; 12] = b"SWARMJOURNAL";
const START: u64 = 16;
const SYNC_GAP: Duration = Duration::from_millis(500);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Entry {
    /// 0 for a row from `[start]`.
    pub id: u64,
    pub key: u128,
    pub peer: String,
    pub values: Vec<f64>,
    pub answer: Answer,
}

impl Entry {
    /// Reads a record of a journal in this `format`. Bytes to spare mean fields that we lack.
    fn decode(format: u32, content: &[u8]) -> Option<Self> {
        match format {
            1 | 2 => postcard::take_from_bytes(content).ok(),
            _ => None,
        }
        .and_then(|(entry, rest): (Self, &[u8])| rest.is_empty().then_some(entry))
    }
}

pub struct Journal {
    path: PathBuf,
    file: Arc<(File, AtomicBool)>,
    buffer: Vec<u8>,
}

impl Journal {
    /// Opens or makes a folder's journal, and shows each whole entry. It also returns how many
    /// bytes were damaged. A torn end is cut off.
    pub fn open(folder: &Path, each: impl FnMut(Entry)) -> Result<(Self, u64), Error> {
        let path = folder.join(JOURNAL);
        let mut file = File::options()
            .append(true)
            .create(true)
            .open(&path)
            .map_err(failed("write", &path))?;
        let length = file.metadata().map_err(failed("read", &path))?.len();
        let (mut end, mut whole) = (START, START);
        if length < START {
            let head = [&MARK[..], &FORMAT.to_le_bytes()].concat();
            file.set_len(0).and_then(|()| file.write_all(&head)).map_err(failed("write", &path))?;
        } else {
            (end, whole) = scan(&path, each)?;
        }
        if end < length {
            let cut = File::options().write(true).open(&path).and_then(|file| file.set_len(end));
            cut.map_err(failed("write", &path))?;
        }
        let file = Arc::new((file, AtomicBool::new(true)));
        let watched = Arc::downgrade(&file);
        let sync = move || {
            while let Some(file) = watched.upgrade() {
                if file.1.swap(false, Ordering::AcqRel) {
                    _ = file.0.sync_data();
                }
                drop(file);
                std::thread::sleep(SYNC_GAP);
            }
        };
        std::thread::Builder::new()
            .name("journal".into())
            .spawn(sync)
            .map_err(failed("sync", &path))?;
        Ok((Self { path, file, buffer: Vec::new() }, length.saturating_sub(whole)))
    }

    pub fn exists(folder: &Path) -> bool {
        folder.join(JOURNAL).exists()
    }

    /// Shows each whole entry of a folder's journal.
    pub fn read(folder: &Path, each: impl FnMut(Entry)) -> Result<(), Error> {
        scan(&folder.join(JOURNAL), each).map(drop)
    }

    /// When this returns, the entries survive the end of this process. Within a second they
    /// survive a power cut.
    pub fn append(&mut self, entries: &[Entry]) -> Result<(), Error> {
        self.buffer.clear();
        for entry in entries {
            let content = postcard::to_stdvec(entry)
                .map_err(io::Error::other)
                .map_err(failed("write", &self.path))?;
            let length = (content.len() as u32).to_le_bytes();
            let sums = [crc32fast::hash(&length), crc32fast::hash(&content)].map(u32::to_le_bytes);
            [&length[..], &sums[0], &sums[1], &content]
                .iter()
                .for_each(|part| self.buffer.extend(*part));
        }
        (&self.file.0).write_all(&self.buffer).map_err(failed("write", &self.path))?;
        self.file.1.store(true, Ordering::Release);
        Ok(())
    }
}

impl Drop for Journal {
    fn drop(&mut self) {
        _ = self.file.0.sync_data();
    }
}

/// Returns where the last whole record ends, and how many bytes are whole.
fn scan(path: &Path, mut each: impl FnMut(Entry)) -> Result<(u64, u64), Error> {
    let file = File::open(path).map_err(failed("read", path))?;
    let size = file.metadata().map_err(failed("read", path))?.len();
    let mut file = BufReader::with_capacity(1 << 20, file);
    let mut head = [0; START as usize];
    file.read_exact(&mut head).map_err(failed("read", path))?;
    let format = match head
        .strip_prefix(MARK)
        .and_then(|rest| rest.first_chunk())
        .map(|v| u32::from_le_bytes(*v))
    {
        None => {
            return Err(Error::Damaged { path: path.into(), cause: "it is not a journal".into() });
        }
        Some(found) if found > FORMAT => {
            return Err(Error::Newer { path: path.into(), found: found.into() });
        }
        Some(format) => format,
    };
    let (mut at, mut end, mut whole, mut content) = (START, START, START, Vec::new());
    // Stops early, and returns where, at a record that it cannot decode.
    let mut records = || -> io::Result<Option<u64>> {
        let mut head = [[0; 4]; 3];
        while at + 12 <= size {
            file.read_exact(head.as_flattened_mut())?;
            let [length, length_sum, content_sum] = head.map(u32::from_le_bytes);
            let fits =
                crc32fast::hash(&head[0]) == length_sum && at + 12 + u64::from(length) <= size;
            content.resize(if fits { length as usize } else { 0 }, 0);
            file.read_exact(&mut content)?;
            let read = 12 + content.len() as u64;
            if fits && crc32fast::hash(&content) == content_sum {
                let Some(entry) = Entry::decode(format, &content) else { return Ok(Some(at)) };
                each(entry);
                (at, whole) = (at + read, whole + read);
                end = at;
            } else {
                at += 1;
                file.seek_relative(1 - read as i64)?;
            }
        }
        Ok(None)
    };
    match records().map_err(failed("read", path))? {
        Some(offset) => Err(Error::Undecodable { path: path.into(), offset }),
        None => Ok((end, whole)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn entry(id: u64) -> Entry {
        let answer = Answer { outputs: Ok(vec![id as f64]), extras: Vec::new(), seconds: 0.5 };
        Entry { id, key: id.into(), peer: "a".into(), values: vec![0.25], answer }
    }

    /// Opens a journal of these bytes, adds entry 9, and returns all the ids that it then has.
    fn ids_after(bytes: &[u8]) -> Vec<u64> {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join(JOURNAL), bytes).unwrap();
        Journal::open(folder.path(), drop).unwrap().0.append(&[entry(9)]).unwrap();
        let mut ids = Vec::new();
        Journal::read(folder.path(), |read| ids.push(read.id)).unwrap();
        ids
    }

    #[test]
    fn damage_costs_only_the_record_that_it_is_in() {
        let folder = tempfile::tempdir().unwrap();
        Journal::open(folder.path(), drop).unwrap().0.append(&[1, 2, 3].map(entry)).unwrap();
        let whole = std::fs::read(folder.path().join(JOURNAL)).unwrap();
        let record = (whole.len() - START as usize) / 3;
        assert_eq!(ids_after(&whole), [1, 2, 3, 9]);
        assert_eq!(ids_after(&whole[..5]), [9]);
        for offset in (0..record).step_by(3) {
            let mut flipped = whole.clone();
            flipped[START as usize + record + offset] ^= 1;
            assert_eq!(ids_after(&flipped), [1, 3, 9]);
            assert_eq!(ids_after(&whole[..whole.len() - 1 - offset]), [1, 2, 9]);
        }
    }
}
