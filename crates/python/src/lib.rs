//! `swarmfront._native`: the library, as the Python half of the package needs it.
//!
//! No thread of ours ever takes the GIL, so neither a fork nor the interpreter's exit can meet one
//! that holds it. Whatever takes long runs with the GIL released, and no panic leaves this crate.
//! `swarmfront/_native.pyi` has the types.
#![cfg(feature = "extension")]

mod convert;
mod front;
mod running;
mod solo;
mod study;
mod trials;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    use std::{ffi::OsString, path::PathBuf};

    use pareto::Rows;
    use pyo3::prelude::*;

    use crate::convert::{floats, released};
    #[pymodule_export]
    use crate::{
        front::{Front, load, pick},
        running::Running,
        solo::Solo,
        study::Study,
        trials::Trials,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
    #[pymodule_export]
    const FUNCTION_SCRIPT: &str = swarmfront::internal::PYTHON_FUNCTION;

    #[pymodule_export]
    const WITH_OBJECTS: &str = swarmfront::internal::WITH_OBJECTS;

    /// Runs the `swarmfront` command, and returns its exit status.
    #[pyfunction]
    fn command(py: Python, arguments: Vec<OsString>, launcher: Vec<OsString>) -> PyResult<u8> {
        released(py, || Ok(swarmfront_cli::main(arguments, Some(launcher))))
    }

    #[pyfunction]
    fn set_own_python(path: PathBuf) {
        evaluator::set_own_python(path);
    }

    #[pyfunction]
    fn call_modules() -> Vec<(&'static str, &'static str)> {
        evaluator::CALL_MODULES.into()
    }

    fn rows(bytes: &[u8], width: usize) -> Rows {
        Rows::from_rows(width, floats(bytes).chunks_exact(width))
    }

    #[pyfunction]
    fn hypervolume(py: Python, points: &[u8], reference: Vec<f64>) -> PyResult<f64> {
        released(py, || Ok(pareto::hypervolume(&rows(points, reference.len()), &reference).value))
    }

    #[pyfunction]
    fn non_dominated(py: Python, points: &[u8], width: usize) -> PyResult<Vec<usize>> {
        released(py, || Ok(pareto::non_dominated(&rows(points, width))))
    }
}
