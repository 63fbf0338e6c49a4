//! Finding a program by its name, as the system's shell would.

use std::{
    path::{Path, PathBuf},
    sync::OnceLock,
};

/// What Windows runs by itself.
const WINDOWS_EXTENSIONS: [&str; 4] = ["com", "exe", "bat", "cmd"];

static OWN_PYTHON: OnceLock<PathBuf> = OnceLock::new();

/// Names the Python that this process runs in, if it does. That becomes the usual one.
pub fn set_own_python(path: PathBuf) {
    _ = OWN_PYTHON.set(path);
}

/// The Python for a study that names none.
pub(crate) fn usual_python() -> PathBuf {
    OWN_PYTHON.get().cloned().unwrap_or_else(|| installed(Path::new("python3")))
}

#[cfg(not(windows))]
pub(crate) fn installed(name: &Path) -> PathBuf {
    name.into()
}

/// `Command` alone finds only `.exe`. Python goes by several names, and what `WindowsApps` has under
/// them may only open the Store.
#[cfg(windows)]
pub(crate) fn installed(name: &Path) -> PathBuf {
    let found = |name: &Path| which::which_all(name.to_owned()).into_iter().flatten();
    if !["python", "python3"].iter().any(|python| name == Path::new(python)) {
        return found(name).next().unwrap_or(name.into());
    }
    let pythons = ["python", "python3", "py"].into_iter().flat_map(|name| found(Path::new(name)));
    let is_in_store = |path: &PathBuf| path.iter().any(|part| part == "WindowsApps");
    pythons.min_by_key(is_in_store).unwrap_or("python".into())
}

/// On Windows, a program's name in a folder with the extension that was left out.
pub(crate) fn with_extension(folder: &Path, name: &str) -> Option<String> {
    let names = WINDOWS_EXTENSIONS.iter().map(|extension| format!("{name}.{extension}"));
    names.filter(|_| cfg!(windows)).find(|name| folder.join(name).is_file())
}

pub(crate) fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension()
        .is_some_and(|own| extensions.iter().any(|known| own.eq_ignore_ascii_case(known)))
}

pub(crate) fn is_for_windows(path: &Path) -> bool {
    has_extension(path, &WINDOWS_EXTENSIONS)
}
