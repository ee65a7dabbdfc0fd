//! Python's objects as the library's, and back.

use std::path::PathBuf;

use maximin::cli::embedded::{Column, Frame, GivenPolicy, Input, Report, Sighting, Value};
use pyo3::buffer::{Element, PyBuffer};
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyBytes, PyFloat, PyInt, PyString};
use pythonize::pythonize;

/// The state, the epoch, and how many pairs to list.
pub type Question = (Option<String>, Option<usize>, Option<usize>);

/// A copy of an array, so that no other thread can change it during a call.
pub fn array<T: Element>(array: &Bound<'_, PyAny>) -> PyResult<Vec<T>> {
    // An empty array need not be aligned.
    if array.is_none() || array.is_empty()? {
        return Ok(Vec::new());
    }
    PyBuffer::<T>::get(array)?.to_vec(array.py())
}

/// None, a truth value, a number, a text, or a date as a tuple of its seconds.
fn value(object: &Bound<'_, PyAny>) -> PyResult<Value> {
    Ok(if object.is_none() {
        Value::Empty
    } else if object.is_instance_of::<PyString>() {
        Value::Text(object.extract()?)
    } else if object.is_instance_of::<PyBool>() {
        Value::Truth(object.extract()?)
    } else if object.is_instance_of::<PyInt>() {
        match object.extract() {
            Ok(integer) => Value::Integer(integer),
            Err(_) => Value::Text(object.str()?.extract()?),
        }
    } else if object.is_instance_of::<PyFloat>() {
        Value::Number(object.extract()?)
    } else {
        Value::Date(object.extract::<(f64,)>()?.0)
    })
}

fn column(column: &Bound<'_, PyAny>) -> PyResult<Column> {
    let cells = column.getattr("cells")?;
    Ok(match &*column.getattr("kind")?.extract::<String>()? {
        "integers" => Column::Integers(array(&cells)?),
        "numbers" => Column::Numbers(array(&cells)?),
        "dates" => Column::Dates(array(&cells)?),
        _ => {
            let values = column.getattr("values")?.try_iter()?;
            let values = values.map(|it| value(&it?)).collect::<PyResult<_>>()?;
            Column::Coded(array(&cells)?, values)
        }
    })
}

/// None, a path as text, or a `maximin._frames.Frame`.
pub fn input(data: &Bound<'_, PyAny>) -> PyResult<Input> {
    if data.is_none() {
        return Ok(Input::Nothing);
    }
    if data.is_instance_of::<PyString>() {
        return Ok(Input::Path(data.extract()?));
    }
    let frame = data.clone().unbind();
    let fetch = move |place: usize| {
        let fetched = Python::try_attach(|py| {
            let fetched = frame.bind(py).call_method1("column", (place,));
            let converted = fetched.and_then(|it| column(&it));
            converted.map_err(|error| error.value(py).to_string())
        });
        fetched.unwrap_or_else(|| Err("the interpreter has ended".to_owned()))
    };
    Ok(Input::Frame(Frame::new(
        data.getattr("name")?.extract()?,
        data.getattr("headers")?.extract()?,
        data.getattr("rows")?.extract()?,
        fetch,
    )))
}

/// None, a path as text, or a name and the text of a file.
pub fn given_policy(policy: &Bound<'_, PyAny>) -> PyResult<Option<GivenPolicy>> {
    if policy.is_none() {
        return Ok(None);
    }
    if policy.is_instance_of::<PyString>() {
        return Ok(Some(GivenPolicy::Path(policy.extract::<PathBuf>()?)));
    }
    let (name, text) = policy.extract()?;
    Ok(Some(GivenPolicy::Text(name, text)))
}

/// A tuple of the law, the names and the other fields.
pub fn sighting(sighting: &Bound<'_, PyAny>) -> PyResult<Sighting> {
    let (law, names, fields): (_, _, [Bound<'_, PyAny>; 5]) = sighting.extract()?;
    let mut extras = [const { Value::Empty }; 5];
    for (extra, field) in extras.iter_mut().zip(&fields) {
        *extra = value(field)?;
    }
    Ok(Sighting { law, names, extras })
}

fn bytes<'py, T: Copy>(
    py: Python<'py>,
    column: &[T],
    encode: impl Fn(T) -> [u8; 8],
) -> PyResult<Bound<'py, PyBytes>> {
    PyBytes::new_with(py, 8 * column.len(), |bytes| {
        for (place, &number) in bytes.as_chunks_mut().0.iter_mut().zip(column) {
            *place = encode(number);
        }
        Ok(())
    })
}

/// A dict, in which each column is the bytes of its array.
pub fn report<'py>(py: Python<'py>, report: &Report) -> PyResult<Bound<'py, PyAny>> {
    let fields = pythonize(py, report)?;
    for (name, column) in &report.choices {
        fields.set_item(name, bytes(py, column, i64::to_ne_bytes)?)?;
    }
    for (name, column) in &report.values {
        fields.set_item(name, bytes(py, column, f64::to_ne_bytes)?)?;
    }
    Ok(fields)
}
