//! `maximin._native`: the thin layer between the Python package and `maximin::cli::embedded`.

mod client;
mod convert;
mod job;
mod model;
mod solve;

use std::ffi::OsString;

use maximin::cli::embedded;
use pyo3::prelude::*;
use pythonize::pythonize;

/// Runs the `maximin` command as this process, and returns its exit status.
#[pyfunction]
fn main(py: Python<'_>, launcher: Vec<OsString>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| embedded::main(launcher, arguments))
}

/// Runs a command, and returns what it printed.
#[pyfunction]
fn run(py: Python<'_>, arguments: Vec<OsString>) -> PyResult<String> {
    let ((), captured) = job::run_captured(py, move |_| embedded::run(arguments))?;
    Ok(String::from_utf8_lossy(&captured.output).into_owned())
}

#[pyfunction]
fn flags_of<'py>(py: Python<'py>, group: &str) -> PyResult<Bound<'py, PyAny>> {
    Ok(pythonize(py, &embedded::flags_of(group))?)
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_function(wrap_pyfunction!(main, module)?)?;
    module.add_function(wrap_pyfunction!(run, module)?)?;
    module.add_function(wrap_pyfunction!(flags_of, module)?)?;
    module.add_function(wrap_pyfunction!(model::read_model, module)?)?;
    module.add_function(wrap_pyfunction!(model::draft, module)?)?;
    module.add_class::<model::Declaration>()?;
    module.add_class::<solve::Problem>()?;
    module.add_class::<solve::Solved>()?;
    module.add_class::<solve::Learner>()?;
    module.add_class::<client::Remote>()?;
    module.add_class::<client::Subscription>()
}
