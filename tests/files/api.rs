//! The typed way in, as a Rust user takes it.

use std::path::Path;
use std::sync::{Arc, Mutex};

use maximin::api::{
    Cells, Choice, Datum, Declaration, Done, Error, ErrorKind, Frame, GivenPolicy, Input, Learner,
    Monitor, NoteKind, Options, Problem, Question, Series, Spelling, Value,
};
use serde_json::json;

use crate::Folder;

const LOG: &str = "examples/models/pumps.csv";
const MODEL: &str = "examples/models/pumps.toml";

fn load(data: &Input, options: &Options) -> Result<Problem, Error> {
    let quiet = Monitor::default();
    let model = Declaration::read(MODEL, options, &quiet)?;
    Problem::load(data, Some(&model), options, &quiet)
}

fn frame(columns: &[(&str, &[&str])]) -> Input {
    let headers = columns.iter().map(|(header, _)| (*header).to_owned());
    let text = |cell: &&str| Datum::Text((*cell).to_owned());
    let series: Vec<Series> = columns
        .iter()
        .map(|(_, cells)| Series::Values(cells.iter().map(text).collect()))
        .collect();
    let fetch = move |place: usize| Ok(series[place].clone());
    Input::Frame(Frame::new(
        "steps".to_owned(),
        headers.collect(),
        columns[0].1.len(),
        fetch,
    ))
}

#[test]
fn a_panel_gives_the_commands_answer_and_notes() {
    let panel = Path::new("examples/models/inspections.csv")
        .canonicalize()
        .unwrap();
    let options: Options =
        serde_json::from_value(json!({"id": "pump", "time": "date", "law": null})).unwrap();
    let heard = Arc::new(Mutex::new(Vec::new()));
    let listener = Arc::clone(&heard);
    let monitor =
        Monitor::default().on_note(move |note| listener.lock().unwrap().push(note.clone()));
    let problem = Problem::load(&Input::Path(panel.clone()), None, &options, &monitor).unwrap();
    let answer = problem.solve(&monitor).unwrap();
    assert_eq!(*heard.lock().unwrap(), problem.notes());
    assert_eq!(problem.notes()[0].kind(), NoteKind::Assumed);

    let words = format!(
        "solve {} --id pump --time date --format json",
        panel.display()
    );
    let printed = Folder::with(&[]).command(&words).output().unwrap();
    let policy: maximin::format::PolicyMessage = serde_json::from_slice(&printed.stdout).unwrap();
    assert_eq!(answer.to_message().states, policy.states);
    let notes = problem.notes().iter().chain(answer.notes());
    let notes: String = notes.map(|note| format!("note: {note}\n")).collect();
    assert_eq!(String::from_utf8(printed.stderr).unwrap(), notes);
}

#[test]
fn an_error_has_a_kind_a_place_and_remedies_that_work() {
    let data = frame(&[
        ("state", &["ok", "ok"]),
        ("action", &["run", "run"]),
        ("next_state", &["ok", "worn"]),
        ("freq", &["7", "3"]),
    ]);
    let error = load(&data, &Options::default()).unwrap_err();
    assert_eq!(
        (error.kind(), error.place().unwrap().name()),
        (ErrorKind::Input, "steps")
    );
    assert!(
        error
            .spelled(Spelling::Keyword)
            .contains("add column={'count': 'freq'}; if not")
    );
    let observations = error.remedies().map(|remedy| {
        let mut options = Options::default();
        options.follow(remedy).unwrap();
        load(&data, &options).unwrap().counts().observations()
    });
    assert_eq!(observations.collect::<Vec<_>>(), [10, 2]);

    // A name that looks like a flag stays a name.
    let data = frame(&[
        ("state", &["--done step"]),
        ("action", &["run"]),
        ("next_state", &["ok"]),
    ]);
    let error = load(&data, &Options::default()).unwrap_err();
    assert_eq!(
        (error.place().unwrap().line(), error.remedies().count()),
        (Some(1), 0)
    );
    assert!(error.cause(Spelling::Keyword).contains("\"--done step\""));
}

#[test]
fn options_are_checked_alike_however_they_are_set() {
    let mut options = Options::default();
    options
        .set("done", &Value::Text("Step".to_owned()))
        .unwrap();
    assert_eq!(options.done, Some(Done::Step));
    for (name, value) in [("done", Value::Integer(3)), ("dome", Value::Truth(true))] {
        assert_eq!(
            options.set(name, &value).unwrap_err().kind(),
            ErrorKind::Usage
        );
    }
    options.ignore_done = true;
    let error = load(&Input::Nothing, &options).unwrap_err();
    assert_eq!(
        error.spelled(Spelling::Key),
        "`ignore_done` cannot be used with `done`"
    );
    Folder::with(&[]).assert_says(
        "solve none.csv --done step --ignore-done",
        2,
        &error.to_string(),
    );
}

#[test]
fn the_columns_are_those_of_the_message() {
    let quiet = Monitor::default();
    let mut problem = load(&Input::Path(LOG.into()), &Options::default()).unwrap();
    let today = [("ok", "run"), ("worn", "run"), ("broken", "repair")];
    let today = today.map(|(state, action)| Choice::new(state, action));
    problem
        .set_baseline(
            &GivenPolicy::Choices("today".to_owned(), today.into()),
            &quiet,
        )
        .unwrap();
    let solved = problem.solve(&quiet).unwrap();
    let message = solved.to_message();
    let entries = serde_json::to_value(&message.states).unwrap();
    for answer in [solved, message.try_into().unwrap()] {
        assert_eq!(
            answer.columns().count() + 1,
            entries[0].as_object().unwrap().len()
        );
        for (column, cells) in answer.columns() {
            let name = |action: &Option<usize>| answer.actions().get(action.unwrap());
            let cells = match cells {
                Cells::Actions(actions) => json!(actions.iter().map(name).collect::<Vec<_>>()),
                Cells::Numbers(numbers) => json!(numbers),
                _ => unreachable!(),
            };
            assert_eq!(
                cells,
                json!([0, 1, 2].map(|state| &entries[state][column.name()]))
            );
        }
    }
}

#[test]
fn every_call_gives_the_same_advice() {
    let quiet = Monitor::default();
    let model = Declaration::from_toml("open", super::pump::OPEN);
    let problem =
        Problem::load(&Input::Nothing, Some(&model), &Options::default(), &quiet).unwrap();
    let answer = problem.solve(&quiet).unwrap();
    assert_eq!(answer.notes()[0].kind(), NoteKind::UselessFloor);
    assert_eq!(
        answer
            .explain(&Question::default(), &quiet)
            .unwrap()
            .notes(),
        answer.notes()
    );

    let mut learner = Learner::new(&problem).unwrap();
    assert_eq!(learner.solve(&quiet).unwrap().notes(), answer.notes());
    let folder = Folder::with(&[("log.csv", super::pump::OPEN_LOG)]);
    let log = Input::Path(folder.0.path().join("log.csv"));
    learner.observe(&log, &Options::default(), &quiet).unwrap();
    assert_eq!(learner.solve(&quiet).unwrap().notes(), []);
}

#[test]
fn a_monitor_can_stop_a_solve() {
    let problem = load(&Input::Path(LOG.into()), &Options::default()).unwrap();
    let impatient = Monitor::default().on_sweep(|_| std::ops::ControlFlow::Break(()));
    assert_eq!(
        problem.solve(&impatient).unwrap_err().kind(),
        ErrorKind::Stopped
    );
}

/// The limits on a value, such as its least, are the only part that is written by hand.
#[test]
fn the_schema_of_a_model_file_is_made_from_the_options() {
    const KEPT: &str = "schemas/model.json";
    let options: serde_json::Value = serde_json::from_str(&Options::json_schema()).unwrap();
    let kept: serde_json::Value = serde_json::from_slice(&std::fs::read(KEPT).unwrap()).unwrap();
    let mut made = kept.clone();
    for (name, section, _) in maximin::api::binding::options() {
        let table = match &*section {
            "Model" | "Time" | "Policy" => &mut made,
            "Ambiguity" => &mut made["properties"]["ambiguity"],
            _ => continue,
        };
        for (key, value) in options["properties"][name].as_object().unwrap() {
            table["properties"][name][key] = value.clone();
        }
    }
    if std::env::var_os("REGENERATE").is_some() {
        return std::fs::write(KEPT, format!("{made:#}\n")).unwrap();
    }
    assert!(
        made == kept,
        "{KEPT} is out of date: run this test with REGENERATE=1"
    );
}

#[test]
fn a_model_with_no_data_says_so_even_if_its_floor_is_not_the_worst() {
    let problem = load(&Input::Nothing, &Options::default()).unwrap();
    let answer = problem.solve(&Monitor::default()).unwrap();
    assert!(
        answer.notes()[0]
            .to_string()
            .contains("useful floor: nothing has been observed")
    );
}

#[test]
fn data_of_no_known_shape_is_told_what_it_may_be() {
    let no_columns = Frame::new("steps".to_owned(), Vec::new(), 0, |_| unreachable!());
    let series = frame(&[("3", &["1", "2"])]);
    for (data, advice) in [
        (Input::Frame(no_columns), "names the columns"),
        (series, "add --law NAME"),
    ] {
        let error = load(&data, &Options::default()).unwrap_err();
        assert!(error.to_string().contains(advice), "{error}");
    }
}
