//! `maximin._native`: the thin layer between the Python package and `maximin::api`.

mod client;
mod convert;
mod job;
mod model;
mod solve;

use std::ffi::OsString;

use maximin::api::{COLUMNS, binding};
use maximin::client::Connection;
use pyo3::prelude::*;

/// Runs the `maximin` command as this process, and returns its exit status.
#[pyfunction]
fn main(py: Python<'_>, launcher: Vec<OsString>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| maximin::cli::run_launched(launcher, arguments))
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    let mut options = binding::options();
    let of_broker = Connection::OPTIONS.iter();
    options.extend(of_broker.map(|it| (it.name, "Broker".to_owned(), it.placeholder.is_none())));
    let columns = COLUMNS.iter().map(|it| (it.name(), it.kind().as_str()));

    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add("OPTIONS", options)?;
    module.add("COLUMNS", columns.collect::<Vec<_>>())?;
    module.add_function(wrap_pyfunction!(main, module)?)?;
    module.add_function(wrap_pyfunction!(model::draft, module)?)?;
    module.add_class::<model::Declaration>()?;
    module.add_class::<solve::Problem>()?;
    module.add_class::<solve::Answer>()?;
    module.add_class::<solve::Learner>()?;
    module.add_class::<client::Remote>()?;
    module.add_class::<client::Subscription>()
}
