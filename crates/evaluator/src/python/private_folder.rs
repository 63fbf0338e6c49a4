//! A slot's own copy of the model's files, for `isolate`.

use std::{
    collections::BTreeMap,
    fs,
    path::{Path, PathBuf},
    time::SystemTime,
};

use walkdir::WalkDir;

use crate::call::SlotContext;

/// Each entry, and for a file its length and time.
type Listing = BTreeMap<PathBuf, Option<(u64, Option<SystemTime>)>>;

pub(super) struct PrivateFolder {
    root: PathBuf,
    /// As it was when the model had been imported.
    clean: Listing,
}

impl PrivateFolder {
    /// Also returns the folder to work in.
    pub fn new(context: &SlotContext, slot: usize) -> Result<(Self, PathBuf), String> {
        let root = context.scratch().join(format!("slot-{slot}"));
        _ = fs::remove_dir_all(&root);
        let home = context.lay_out(&root)?;
        Ok((Self { root, clean: Listing::new() }, home))
    }

    pub fn note_as_clean(&mut self) {
        self.clean = list(&self.root);
    }

    /// Removes what the last call left, and puts back the model's files that it changed.
    pub fn reset(&mut self, context: &SlotContext) -> Result<(), String> {
        let present = list(&self.root);
        if present == self.clean {
            return Ok(());
        }
        for path in present.keys().filter(|path| !self.clean.contains_key(*path)) {
            _ = fs::remove_file(path).or_else(|_| fs::remove_dir_all(path));
        }
        let has_changed = |path: &Path| present.get(path) != self.clean.get(path);
        context.model.bundle.lay_out_some(&context.sources, &self.root, has_changed)?;
        self.note_as_clean();
        Ok(())
    }
}

fn list(root: &Path) -> Listing {
    let entry = |entry: walkdir::DirEntry| {
        let facts = entry.metadata().ok().filter(|facts| !facts.is_dir());
        (entry.into_path(), facts.map(|facts| (facts.len(), facts.modified().ok())))
    };
    WalkDir::new(root).into_iter().flatten().map(entry).collect()
}
