//! What a copy has of a run's files.

use std::{
    collections::HashSet,
    fs::{self, File},
    io::{self, Read},
    path::Path,
};

use evaluator::inside;
use protocol::wire::Holdings;
use serde::{Deserialize, Serialize};
use store::Journal;
use xxhash_rust::xxh3::Xxh3;

use super::{cannot, in_words, kept, roster};
use crate::setup::spec::RunSpec;

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Inventory {
    /// The path and hash that each of the model's files should have, and its bytes so far.
    pub model: Vec<(String, String, u64)>,
    pub journal: Prefix,
    pub history: Prefix,
    /// The id and key of each evaluation with kept files.
    pub kept: Vec<(u64, u128)>,
}

/// The first bytes of a file that only grows.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Prefix {
    pub length: u64,
    pub hash: u128,
}

impl Prefix {
    /// Of a whole file. One that is absent is empty.
    pub fn of(path: &Path) -> Result<Self, String> {
        Self::read(path, u64::MAX, &mut Xxh3::new())
    }

    pub fn read(path: &Path, length_max: u64, hasher: &mut Xxh3) -> Result<Self, String> {
        let (mut length, mut buffer) = (0, vec![0; 1 << 16]);
        let mut read = || -> io::Result<()> {
            let mut file = File::open(path)?.take(length_max);
            while let count @ 1.. = file.read(&mut buffer)? {
                hasher.update(&buffer[..count]);
                length += count as u64;
            }
            Ok(())
        };
        match read() {
            Err(error) if error.kind() != io::ErrorKind::NotFound => {
                Err(cannot("read", path)(error))
            }
            _ => Ok(Self { length, hash: hasher.digest128() }),
        }
    }

    pub fn begins(self, path: &Path) -> bool {
        self.length == 0 || Self::read(path, self.length, &mut Xxh3::new()) == Ok(self)
    }
}

impl Inventory {
    /// An empty or unreadable one is that of a copy with nothing.
    pub fn decode(bytes: &[u8]) -> Self {
        postcard::from_bytes(bytes).unwrap_or_default()
    }
}

pub(crate) fn holdings(folder: &Path) -> Result<Holdings, String> {
    let mut holdings =
        Holdings { takeovers: roster::read(folder).takeovers, ..Holdings::default() };
    let (journal, history) =
        (Prefix::of(&folder.join(store::JOURNAL))?, Prefix::of(&folder.join(store::HISTORY))?);
    let mut inventory = Inventory { journal, history, ..Inventory::default() };
    let spec = store::read_manifest::<RunSpec>(folder).ok();
    for file in spec.and_then(|spec| spec.model).into_iter().flat_map(|model| model.bundle.files) {
        let facts = fs::metadata(inside(&folder.join(store::MODEL), &file.path)?);
        inventory.model.extend(facts.map(|facts| (file.path, file.sha256, facts.len())));
    }
    if journal.length > 0 {
        let with_files: HashSet<u64> = kept::evaluations(folder).collect();
        let read = Journal::read(folder, |entry| {
            holdings.paid += u64::from(entry.id > 0);
            holdings.last_id = holdings.last_id.max(entry.id);
            inventory.kept.extend(with_files.contains(&entry.id).then_some((entry.id, entry.key)));
        });
        read.map_err(in_words)?;
    }
    holdings.inventory = postcard::to_stdvec(&inventory).map_err(in_words)?.into();
    Ok(holdings)
}
