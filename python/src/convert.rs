//! Python's objects as the library's, and back.

use maximin::api::binding::{Listed, Sighting};
use maximin::api::{
    Answer, Cells, Choice, Datum, Error, Explanation, Frame, GivenPolicy, Input, Note, Options,
    Place, Question, Remedy, Series, Spelling,
};
use pyo3::buffer::{Element, PyBuffer};
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyBool, PyBytes, PyDict, PyFloat, PyInt, PyString};
use pythonize::{depythonize, pythonize};

pub type Object<'py> = Bound<'py, PyAny>;

/// A state of a given policy, its action, the chance of that, and the epoch.
pub type Row = (String, String, Option<f64>, Option<usize>);

/// A copy of an array, so that no other thread can change it during a call.
pub fn array<T: Element>(array: &Object<'_>) -> PyResult<Vec<T>> {
    // An empty array need not be aligned.
    if array.is_none() || array.is_empty()? {
        return Ok(Vec::new());
    }
    PyBuffer::<T>::get(array)?.to_vec(array.py())
}

/// None, a truth value, a number, a text, or a date as a tuple of its seconds.
fn value(object: &Object<'_>) -> PyResult<Datum> {
    Ok(if object.is_none() {
        Datum::Empty
    } else if object.is_instance_of::<PyString>() {
        Datum::Text(object.extract()?)
    } else if object.is_instance_of::<PyBool>() {
        Datum::Truth(object.extract()?)
    } else if object.is_instance_of::<PyInt>() {
        match object.extract() {
            Ok(integer) => Datum::Integer(integer),
            Err(_) => Datum::Text(object.str()?.extract()?),
        }
    } else if object.is_instance_of::<PyFloat>() {
        Datum::Number(object.extract()?)
    } else {
        Datum::Date(object.extract::<(f64,)>()?.0)
    })
}

fn column(column: &Object<'_>) -> PyResult<Series> {
    let cells = column.getattr("cells")?;
    Ok(match &*column.getattr("kind")?.extract::<String>()? {
        "integers" => Series::Integers(array(&cells)?),
        "numbers" => Series::Numbers(array(&cells)?),
        "dates" => Series::Dates(array(&cells)?),
        _ => {
            let values = column.getattr("values")?.try_iter()?;
            let values = values.map(|it| value(&it?)).collect::<PyResult<_>>()?;
            Series::Coded(array(&cells)?, values)
        }
    })
}

/// None, a path as text, or a `maximin._frames.Frame`.
pub fn input(data: &Object<'_>) -> PyResult<Input> {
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

/// From a dict of keywords.
pub fn options(keywords: &Object<'_>) -> PyResult<Options> {
    let mut options = Options::default();
    for (name, value) in keywords.cast::<PyDict>()? {
        let set = options.set(&name.extract::<String>()?, &depythonize(&value)?);
        set.map_err(|error| exception(keywords.py(), &error))?;
    }
    Ok(options)
}

pub fn question(fields: &Object<'_>) -> PyResult<Question> {
    Ok(depythonize(fields)?)
}

/// A path as text, or a name with the policy's rows or with the text of its file.
pub fn given_policy(policy: &Object<'_>) -> PyResult<GivenPolicy> {
    if policy.is_instance_of::<PyString>() {
        return Ok(GivenPolicy::Path(policy.extract()?));
    }
    let (name, content): (String, Object<'_>) = policy.extract()?;
    if content.is_instance_of::<PyString>() {
        return Ok(GivenPolicy::Text(name, content.extract()?));
    }
    let choice = |(state, action, probability, epoch): Row| {
        let mut choice = Choice::new(state, action);
        (choice.probability, choice.epoch) = (probability, epoch);
        choice
    };
    let rows: Vec<Row> = content.extract()?;
    let choices = rows.into_iter().map(choice).collect();
    Ok(GivenPolicy::Choices(name, choices))
}

/// A tuple of the law, the names and the other fields.
pub fn sighting(sighting: &Object<'_>) -> PyResult<Sighting> {
    let (law, names, fields): (_, _, [Object<'_>; 5]) = sighting.extract()?;
    let mut extras = [const { Datum::Empty }; 5];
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

/// A dict, in which each column is the bytes of its array. An action is an index, or -1.
pub fn report<'py>(py: Python<'py>, answer: &Answer) -> PyResult<Object<'py>> {
    let columns = PyDict::new(py);
    let index = |action: Option<usize>| action.map_or(-1, |index| index as i64).to_ne_bytes();
    for (column, cells) in py.detach(|| answer.columns().collect::<Vec<_>>()) {
        let array = match cells {
            Cells::Actions(actions) => bytes(py, &actions, index)?,
            Cells::Numbers(numbers) => bytes(py, &numbers, f64::to_ne_bytes)?,
            _ => continue,
        };
        columns.set_item(column.name(), array)?;
    }
    let report = pythonize(py, answer.heading())?;
    report.set_item("columns", columns)?;
    report.set_item("states", pythonize(py, &Listed::from(answer.states()))?)?;
    report.set_item("actions", pythonize(py, &Listed::from(answer.actions()))?)?;
    report.set_item("horizon", answer.horizon())?;
    report.set_item("summary", answer.summary())?;
    report.set_item("notes", notes(py, answer.notes())?)?;
    Ok(report)
}

/// The fields of its JSON, and its text.
pub fn explanation<'py>(py: Python<'py>, explanation: &Explanation) -> PyResult<Object<'py>> {
    let fields = pythonize(py, explanation)?;
    fields.set_item("notes", notes(py, explanation.notes())?)?;
    fields.set_item("text", explanation.to_string())?;
    Ok(fields)
}

/// The module that has the classes of notes and errors.
pub fn messages(py: Python<'_>) -> PyResult<Bound<'_, PyModule>> {
    py.import("maximin._messages")
}

/// Each as a dict of keywords.
fn remedies<'py, 'a>(
    py: Python<'py>,
    remedies: impl Iterator<Item = &'a Remedy>,
) -> PyResult<Vec<Bound<'py, PyDict>>> {
    let keywords = |remedy: &Remedy| {
        let options = remedy.options().into_iter();
        let values = options.map(|(name, value)| Ok((name, pythonize(py, &value)?)));
        values.collect::<PyResult<Vec<_>>>()?.into_py_dict(py)
    };
    remedies.map(keywords).collect()
}

pub fn note<'py>(py: Python<'py>, note: &Note) -> PyResult<Object<'py>> {
    let object = messages(py)?.call_method1("Note", (note.spelled(Spelling::Keyword),))?;
    object.setattr("kind", note.kind().as_str())?;
    object.setattr("place", note.place().map(Place::to_string))?;
    object.setattr("remedies", remedies(py, note.remedies())?)?;
    Ok(object)
}

pub fn notes<'py>(py: Python<'py>, notes: &[Note]) -> PyResult<Vec<Object<'py>>> {
    notes.iter().map(|it| note(py, it)).collect()
}

pub fn exception(py: Python<'_>, error: &Error) -> PyErr {
    let make = || {
        let place = error.place();
        let (whole, line) = (place.map(Place::to_string), place.and_then(Place::line));
        let parts = (error.cause(Spelling::Keyword), whole, line);
        let object = messages(py)?.call_method1("MaximinError", parts)?;
        object.setattr("args", (error.spelled(Spelling::Keyword),))?;
        object.setattr("kind", error.kind().as_str())?;
        object.setattr("remedies", remedies(py, error.remedies())?)?;
        Ok(PyErr::from_value(object))
    };
    make().unwrap_or_else(|failure: PyErr| failure)
}
