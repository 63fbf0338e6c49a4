//! A peer's store of received files, each named by its hash.

use std::{
    fs,
    io::Write,
    path::{Path, PathBuf},
};

use bytes::Bytes;

use super::{Bundle, hash};
use crate::cannot;

/// Gets with `fetch` what the cache lacks of a bundle. Returns where each of its files is.
pub(crate) fn fetch_missing(
    bundle: &Bundle,
    cache: &Path,
    mut fetch: impl FnMut(u32, u64) -> Option<Bytes>,
) -> Result<Vec<PathBuf>, String> {
    let store = cache.join("files");
    fs::create_dir_all(&store).map_err(cannot("make", &store))?;
    for (number, file) in bundle.files.iter().enumerate() {
        let kept = store.join(&file.sha256);
        if hash(&kept).is_ok_and(|sha256| sha256 == file.sha256) {
            continue;
        }
        let mut draft =
            tempfile::NamedTempFile::new_in(&store).map_err(cannot("write in", &store))?;
        let mut offset = 0;
        while offset < file.bytes {
            let chunk = fetch(number as u32, offset).filter(|chunk| !chunk.is_empty());
            let chunk =
                chunk.ok_or_else(|| format!("the run did not send all of `{}`", file.path))?;
            draft.write_all(&chunk).map_err(cannot("write in", &store))?;
            offset += chunk.len() as u64;
        }
        if hash(draft.path()).map_err(cannot("read in", &store))? != file.sha256 {
            return Err(format!("`{}` arrived with other content than its hash says", file.path));
        }
        draft.persist(&kept).map_err(|error| cannot("write", &kept)(error.error))?;
    }
    Ok(bundle.files.iter().map(|file| store.join(&file.sha256)).collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Spec;

    #[test]
    fn a_file_is_fetched_in_pieces_once_and_checked() {
        let root = tempfile::tempdir().unwrap();
        let path = |name| root.path().join(name);
        fs::write(path("run"), "0123456789").unwrap();
        let spec = Spec::read(&serde_json::json!({ "command": ["./run"] })).unwrap();
        let (bundle, _) = Bundle::collect(&spec, root.path()).unwrap();

        let forged = fetch_missing(&bundle, &path("cache"), |_, _| Some("9876543210".into()));
        assert!(forged.unwrap_err().contains("hash"));
        let piece = |_, offset| Some(Bytes::from("0123456789").slice(offset as usize..).slice(..5));
        fetch_missing(&bundle, &path("cache"), piece).unwrap();
        let cached =
            fetch_missing(&bundle, &path("cache"), |_, _| panic!("fetched again")).unwrap();
        assert_eq!(fs::read_to_string(&cached[0]).unwrap(), "0123456789");
    }
}
