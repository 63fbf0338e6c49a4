//! A standby's folder. The latest run lies in it directly, and each one before in `earlier/`, under its id.

use std::{
    fs::{self, File, TryLockError},
    io::{Read, Write},
    path::{Path, PathBuf},
};

use protocol::{RunId, wire::StandbyId};
use store::Folder;

use super::{cannot, in_words};
use crate::{Error, setup::spec::RunSpec};

/// Holds the standby's id in hexadecimal, and is locked while the standby runs.
const MARK: &str = ".standby";
const EARLIER: &str = "earlier";

pub(crate) struct Shelf {
    pub path: PathBuf,
    pub id: StandbyId,
    _lock: File,
}

fn id_of(folder: &Path) -> Option<RunId> {
    Some(store::read_manifest::<RunSpec>(folder).ok()?.run_id())
}

impl Shelf {
    /// A folder that a standby has not used before must be empty, for all in it gets moved.
    pub fn open(path: &Path) -> Result<Self, Error> {
        let (mark, refuse) =
            (path.join(MARK), |why: String| Error::input(format!("--standby: {why}")));
        fs::create_dir_all(path).map_err(cannot("make", path)).map_err(refuse)?;
        if !mark.exists() && fs::read_dir(path).is_ok_and(|mut entries| entries.next().is_some()) {
            return Err(refuse(format!(
                "{} holds other files; give an empty or a new folder",
                path.display()
            )));
        }
        let file = File::options().read(true).write(true).create(true).truncate(false).open(&mark);
        let (mut file, mut text) =
            (file.map_err(cannot("write", &mark)).map_err(refuse)?, String::new());
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            return Err(refuse(format!("another standby is using {}", path.display())));
        }
        _ = file.read_to_string(&mut text);
        // Behind a damaged id, a new one is added.
        let id = match text.lines().last().and_then(|line| u64::from_str_radix(line, 16).ok()) {
            Some(id) => id,
            None => {
                let id = getrandom::u64().map_err(Error::failure)?;
                writeln!(file, "\n{id:016x}").map_err(cannot("write", &mark)).map_err(refuse)?;
                id
            }
        };
        Ok(Self { path: path.into(), id: StandbyId(id), _lock: file })
    }

    fn earlier(&self, run: RunId) -> PathBuf {
        self.path.join(EARLIER).join(format!("{:032x}", run.0))
    }

    /// Where a run's copy is, if there is one.
    pub fn find(&self, run: RunId) -> Option<PathBuf> {
        [self.path.clone(), self.earlier(run)].into_iter().find(|folder| id_of(folder) == Some(run))
    }

    /// Locks the folder, with this run's copy in it, or with nothing.
    pub fn take_down(&self, run: RunId) -> Result<Folder, String> {
        let folder = Folder::lock(&self.path).map_err(in_words)?;
        let present = id_of(&self.path);
        if present != Some(run) {
            // What cannot be told from its manifest is kept all the same.
            let nameless = || getrandom::u64().map(|id| RunId(id.into())).map_err(in_words);
            move_run(&self.path, &self.earlier(present.map_or_else(nameless, Ok)?))?;
            move_run(&self.earlier(run), &self.path)?;
            _ = fs::remove_dir_all(self.earlier(run));
        }
        Ok(folder)
    }
}

/// The manifest goes last, so that a move that was cut short is finished the next time.
fn move_run(from: &Path, to: &Path) -> Result<(), String> {
    let names = fs::read_dir(from).into_iter().flatten().flatten().map(|entry| entry.file_name());
    let mut names = Vec::from_iter(
        names.filter(|name| [MARK, EARLIER, store::LOCK].iter().all(|own| name != own)),
    );
    names.sort_by_key(|name| name == store::MANIFEST);
    names.iter().try_for_each(|name| {
        let moved =
            fs::create_dir_all(to).and_then(|()| fs::rename(from.join(name), to.join(name)));
        moved.map_err(cannot("move", &from.join(name)))
    })
}
