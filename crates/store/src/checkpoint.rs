//! Checkpoint files: the mark `SWARMFRONT`, the format version, a CRC-32 of the version and the
//! content (both four bytes, little-endian), then the content.

use std::{fs, io, path::Path};

use crate::{
    Error, FORMAT, Folder, failed,
    names::{DAMAGED, LATEST, PREVIOUS},
};

const MARK: &[u8] = b"SWARMFRONT";

/// Stored bytes, with the format that they were written in.
#[derive(Debug)]
pub struct Versioned {
    pub format: u32,
    pub bytes: Vec<u8>,
}

/// The content of the newest whole checkpoint, if the run got as far as one.
#[derive(Debug, Default)]
pub struct Loaded {
    pub content: Option<Versioned>,
    /// Why the latest checkpoint was passed over.
    pub damage: Option<Error>,
}

fn checksum(version: [u8; 4], content: &[u8]) -> [u8; 4] {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(&version);
    hasher.update(content);
    hasher.finalize().to_le_bytes()
}

/// The content of a checkpoint file's bytes. `path` is for messages.
pub fn decode_checkpoint(path: &Path, bytes: &[u8]) -> Result<Versioned, Error> {
    let damaged = |cause: &str| Error::Damaged { path: path.into(), cause: cause.into() };
    let parts = bytes.strip_prefix(MARK).and_then(|rest| {
        let (version, rest) = rest.split_first_chunk()?;
        Some((*version, rest.split_first_chunk()?))
    });
    let (version, (sum, content)) =
        parts.ok_or_else(|| damaged("it does not begin as a checkpoint does"))?;
    match u32::from_le_bytes(version) {
        _ if *sum != checksum(version, content) => Err(damaged("its checksum does not match")),
        found if found > FORMAT => Err(Error::Newer { path: path.into(), found: found.into() }),
        format => Ok(Versioned { format, bytes: content.into() }),
    }
}

impl Folder {
    /// Writes a checkpoint and keeps the one before. If writing fails, both old ones stand.
    pub fn write_checkpoint(&self, content: &[u8]) -> Result<(), Error> {
        let version = FORMAT.to_le_bytes();
        let draft =
            self.draft(LATEST, &[MARK, &version, &checksum(version, content), content].concat())?;
        let latest = self.path().join(LATEST);
        if latest.exists() {
            fs::rename(&latest, self.path().join(PREVIOUS)).map_err(failed("move", &latest))?;
        }
        fs::rename(draft, &latest).map_err(failed("write", &latest))?;
        // Makes the renames last through a power cut, where the system can sync a folder.
        _ = fs::File::open(self.path()).and_then(|folder| folder.sync_all());
        Ok(())
    }

    /// Reads the latest checkpoint, or the one before if that is damaged. A damaged one is set
    /// aside, so that it cannot later push out the good one.
    pub fn read_checkpoint(&self) -> Result<Loaded, Error> {
        match read_one(self.path(), LATEST) {
            Ok(None) => Ok(Loaded { content: read_one(self.path(), PREVIOUS)?, damage: None }),
            Ok(content) => Ok(Loaded { content, damage: None }),
            Err(damage @ Error::Damaged { .. }) => {
                let content = read_one(self.path(), PREVIOUS)?;
                let latest = self.path().join(LATEST);
                fs::rename(&latest, self.path().join(DAMAGED)).map_err(failed("move", &latest))?;
                Ok(Loaded { content, damage: Some(damage) })
            }
            Err(error) => Err(error),
        }
    }
}

/// The content of the newest whole checkpoint. It changes nothing, and so needs no lock.
pub fn peek_checkpoint(folder: &Path) -> Result<Option<Versioned>, Error> {
    match read_one(folder, LATEST) {
        Ok(None) | Err(Error::Damaged { .. }) => read_one(folder, PREVIOUS),
        latest => latest,
    }
}

fn read_one(folder: &Path, name: &str) -> Result<Option<Versioned>, Error> {
    let path = folder.join(name);
    match fs::read(&path) {
        Ok(bytes) => Ok(Some(decode_checkpoint(&path, &bytes)?)),
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        Err(error) => Err(failed("read", path)(error)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn folder_with_two() -> (tempfile::TempDir, Folder) {
        let place = tempfile::tempdir().unwrap();
        let folder = Folder::create(place.path(), false).unwrap();
        folder.write_checkpoint(b"older").unwrap();
        folder.write_checkpoint(b"newer").unwrap();
        (place, folder)
    }

    #[test]
    fn any_cut_or_flipped_byte_falls_back_to_the_one_before() {
        let (place, folder) = folder_with_two();
        assert_eq!(folder.read_checkpoint().unwrap().content.unwrap().bytes, b"newer");
        let whole = fs::read(place.path().join(LATEST)).unwrap();
        for index in 0..whole.len() {
            let mut flipped = whole.clone();
            flipped[index] ^= 0x40;
            for bytes in [&whole[..index], &flipped] {
                fs::write(place.path().join(LATEST), bytes).unwrap();
                let loaded = folder.read_checkpoint().unwrap();
                assert_eq!(loaded.content.unwrap().bytes, b"older");
                assert!(loaded.damage.is_some());
            }
        }
    }

    #[test]
    fn a_newer_format_is_refused_by_version() {
        let (place, folder) = folder_with_two();
        let version = (FORMAT + 1).to_le_bytes();
        fs::write(
            place.path().join(LATEST),
            [MARK, &version, &checksum(version, b"x"), b"x"].concat(),
        )
        .unwrap();
        let message = folder.read_checkpoint().unwrap_err().to_string();
        assert!(message.contains(&format!("format version {}", FORMAT + 1)), "{message}");
    }

    #[cfg(target_os = "linux")]
    #[test]
    fn a_full_disk_is_named_and_leaves_the_last_checkpoint_whole() {
        let (place, folder) = folder_with_two();
        std::os::unix::fs::symlink("/dev/full", place.path().join(format!(".{LATEST}.draft")))
            .unwrap();
        let message = folder.write_checkpoint(b"newest").unwrap_err().to_string();
        assert!(message.contains("No space left") && message.contains(LATEST), "{message}");
        assert_eq!(folder.read_checkpoint().unwrap().content.unwrap().bytes, b"newer");
    }
}
