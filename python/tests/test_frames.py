"""Data as it is held. Each kind must give what the command gives for the same rows in a file."""

import datetime

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from conftest import MODELS, ROOT, assert_alike, command_solves

import maximin
from maximin import MaximinError, Model, Note, _options

KINDS = {
    "pandas": lambda frame: frame,
    "objects": lambda frame: frame.astype(object),
    "categories": lambda frame: frame.astype({"state": "category", "next_state": "category"}),
    "nullable": lambda frame: frame.convert_dtypes(),
    "pandas on arrow": lambda frame: frame.convert_dtypes(dtype_backend="pyarrow"),
    "indexed": lambda frame: frame.set_index(["state", "action"]),
    "polars": pl.from_pandas,
    "polars categories": lambda frame: pl.from_pandas(frame).cast({"action": pl.Categorical}),
    "lazy": lambda frame: pl.from_pandas(frame).lazy(),
    "arrow": pa.Table.from_pandas,
    "arrow chunks": lambda frame: pa.concat_tables(map(pa.Table.from_pandas, (frame[:3], frame[3:]))),
    "arrow stream": lambda frame: pa.Table.from_pandas(frame).to_reader(),
    "columns": lambda frame: frame.to_dict("list"),
    "rows": lambda frame: frame.to_dict("records"),
    "named tuples": lambda frame: frame.itertuples(index=False),
    "records": lambda frame: frame.to_records(index=False),
}


@pytest.fixture(scope="module")
def printed():
    return command_solves(MODELS / "pumps.csv", "--model", MODELS / "pumps.toml")


@pytest.mark.parametrize("kind", KINDS)
def test_a_frame_gives_the_commands_numbers(kind, pumps, printed):
    policy = maximin.solve(KINDS[kind](pd.read_csv(MODELS / "pumps.csv")), model=pumps)
    assert policy.to_pandas().to_dict("records") == printed["states"]
    assert (policy.guarantee, policy.observations, policy.error) == ("anytime", 360, printed["error"])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("column", ["state", "next_state"])
def test_a_missing_cell_is_named_by_its_row(kind, column, pumps):
    frame = pd.read_csv(MODELS / "pumps.csv")
    frame.loc[4, column] = None
    with pytest.raises(MaximinError) as raised:
        maximin.solve(KINDS[kind](frame), model=pumps)
    assert (raised.value.place, raised.value.line, raised.value.cause) == ("frame, row 5", 5, f"{column} is missing")


def test_paths_are_read_as_the_command_reads_them(printed):
    policy = maximin.solve(MODELS / "pumps.csv", model=str(MODELS / "pumps.toml"))
    assert policy.lower.tolist() == [entry["lower"] for entry in printed["states"]]
    with pytest.raises(FileNotFoundError):
        maximin.solve(MODELS / "none.csv")


@pytest.mark.filterwarnings("ignore::maximin.Note")
@pytest.mark.parametrize("case", sorted(path.parent.name for path in ROOT.glob("tests/cases/*/log.csv")))
def test_every_set_and_objective_is_the_commands(case):
    log, model = ROOT / f"tests/cases/{case}/log.csv", ROOT / f"tests/cases/{case}/model.toml"
    policy = maximin.solve(pl.read_csv(log), model=Model.load(model))
    assert policy.upper.ravel().tolist() == [it["upper"] for it in command_solves(log, "--model", model)["states"]]


TUPLES = [(0, "low", True), (1, "high", False)]


@pytest.mark.parametrize(
    "written",
    [
        lambda states: pd.Series(states),
        lambda states: [list(state) for state in states],
        lambda states: [str(state) for state in states],
        lambda states: pl.Series([dict(zip("abc", state, strict=True)) for state in states]),
        lambda states: pa.array([dict(zip("abc", state, strict=True)) for state in states]),
    ],
)
def test_an_observation_names_a_state_by_its_tuple(written):
    model = Model.from_step(lambda _, __, to: (to, to[0]), states=TUPLES, actions=1, outcomes=TUPLES, discount=0.5)
    log = {"state": written(TUPLES * 99), "next_state": written([TUPLES[1]] * 198)}
    assert maximin.solve(log, model=model)[TUPLES[0]].nominal == pytest.approx(2, abs=1e-4)


def test_several_columns_make_a_tuple():
    states = [(0, "a"), (1, "b")]
    model = Model.from_step(lambda _, __, to: (to, to[0]), states=states, actions=1, outcomes=states, discount=0.5)
    frame = pd.DataFrame({"x": [0, 1] * 99, "y": ["a", "b"] * 99, "x2": 1.0, "y2": "b"})
    column = {"state": ["x", "y"], "next_state": ["x2", "y2"]}
    assert maximin.solve(frame, model=model, column=column).nominal == pytest.approx([2, 2], abs=1e-4)
    frame.loc[1, "x2"] = np.nan
    with pytest.raises(MaximinError, match="row 2: next_state is missing"):
        maximin.solve(frame, model=model, column=column)


@pytest.mark.filterwarnings("ignore::maximin.Note")
@pytest.mark.parametrize("kind", ["pandas", "objects", "polars", "arrow", "rows"])
@pytest.mark.parametrize("zone", [None, datetime.UTC])
def test_a_panel_with_dates_is_put_in_order(kind, zone):
    path, options = MODELS / "inspections.csv", {"id": "pump", "time": "date", "period": "1mo", "discount": 0.9}
    frame = pd.read_csv(path, parse_dates=["date"])[::-1]
    frame["date"] = frame["date"].dt.tz_localize(zone)
    ours, theirs = (maximin.solve(data, **options) for data in (KINDS[kind](frame), path))
    assert ours.observations == theirs.observations > 600
    assert ours["ok"].nominal == pytest.approx(theirs["ok"].nominal, abs=ours.error + theirs.error)


@pytest.mark.parametrize("series", [list, np.array, pd.Series, pl.Series, pa.array])
def test_a_series_is_draws_of_a_law(series, shop):
    demand = [0, 1, 2, 4, 2, 2] * 50
    expected = maximin.solve([{"law": "demand", "outcome": outcome} for outcome in demand], model=shop)
    assert_alike(maximin.solve(series(demand), model=shop, law="demand"), expected)


def test_counts_of_outcomes_are_not_taken_for_outcomes(shop):
    counts = pd.Series([0, 1, 1, 2] * 50).value_counts()
    with pytest.raises(MaximinError, match="rename_axis"):
        maximin.solve(counts, model=shop, law="demand")
    assert maximin.solve(counts.rename_axis("outcome").reset_index(), model=shop, law="demand").observations == 200


@pytest.mark.filterwarnings("ignore::maximin.Note")
def test_what_pandas_counted_is_read_as_counts():
    log = pd.DataFrame({"state": list("aabbab"), "next_state": list("abbabb")})
    expected = maximin.solve(log, discount=0.5)
    for counted in (log.groupby(["state", "next_state"]).size(), pd.crosstab(log.state, log.next_state)):
        assert maximin.solve(counted, discount=0.5).worst_case().to_arrow() == expected.worst_case().to_arrow()


def test_a_short_float_is_the_decimal_that_it_was_meant_as():
    model = Model.from_step(lambda state, _: (state, None), states=[0.1], actions=1, reward_range=(0, 0.1), horizon=1)
    tenths = np.full(500, 0.1, np.float32)
    assert maximin.solve({"state": tenths, "next_state": tenths, "reward": tenths}, model=model).rejected == 0


def test_an_inferred_model_keeps_the_frames_values_and_says_what_it_assumed():
    log = {"state": ["1", "2"], "action": [(1, "a")] * 2, "next_state": ["2", "1"], "reward": [1, 0]}
    with pytest.warns(Note) as notes:
        policy = maximin.solve(log)
    assert (policy.states, policy("1"), policy.guarantee) == (["1", "2"], (1, "a"), "none")
    assert "set it with discount=" in str(notes[0].message) and notes[0].filename == __file__


def test_a_table_of_probabilities_is_a_frame_too():
    table = pd.DataFrame({"idstatefrom": [0, 0], "idaction": 0, "idstateto": [0, 1], "probability": 0.5, "reward": 3})
    assert maximin.solve(table, discount=0.5).lower == pytest.approx([4, 0], abs=1e-4)


def test_advice_is_given_in_keywords_and_works(pumps):
    frame = pd.read_csv(MODELS / "pumps.csv").rename(columns={"count": "freq"})
    with pytest.raises(MaximinError, match=r"add column=\{'count': 'freq'\}; if not, add ignore_column='freq'"):
        maximin.solve(frame, model=pumps)
    assert maximin.solve(frame, model=pumps, column={"count": "freq"}).observations == 360


def test_a_skipped_failure_withdraws_the_guarantee(pumps):
    frame = pd.read_csv(MODELS / "pumps.csv")
    frame.loc[1, "next_state"] = "--done step"
    with pytest.warns(Note) as notes:
        policy = maximin.solve(frame, model=pumps, skip_invalid=True)
    assert '"--done step"' in str(notes[0].message)
    assert (policy.guarantee, policy.rejected) == ("none", 30) and "ok" in policy.caveat


@pytest.mark.parametrize(
    ("group", "keywords", "others"),
    [
        ("solve", _options.SolveOptions, {"model"}),
        ("reading", _options.ReadOptions, set()),
        ("init", _options.DraftOptions, set()),
        ("broker", _options.BrokerOptions, {"nats"}),
    ],
)
def test_every_flag_is_a_typed_keyword(group, keywords, others):
    assert set(_options.keywords_of(group)) == set(keywords.__annotations__) | others


@pytest.mark.parametrize(
    ("options", "kind", "cause"),
    [
        ({"dicsount": 0.5}, TypeError, "did you mean 'discount'"),
        ({"skip_invalid": "no"}, TypeError, "True or False"),
        ({"set": "l3"}, MaximinError, "set=.*likelihood"),
        ({"confidence": 95}, MaximinError, "confidence"),
        ({"threads": -1}, MaximinError, "threads="),
        ({"radius": 0.1, "calibration": "anytime"}, MaximinError, "radius=.*calibration="),
    ],
)
def test_a_wrong_option_is_named(pumps, options, kind, cause):
    with pytest.raises(kind, match=cause):
        maximin.solve(pumps, **options)


@pytest.mark.filterwarnings("ignore::maximin.Note")
def test_a_draft_is_a_model():
    frame = pd.read_csv(MODELS / "pumps.csv")
    model = Model.from_toml(maximin.draft(frame, discount=0.95))
    successors = maximin.solve(frame, model=model).explain("ok").outcomes["next_state"]
    assert set(model.states) == {"ok", "worn", "broken"} and set(successors) == {"ok", "worn"}


@pytest.mark.filterwarnings("ignore::maximin.Note")
def test_an_exported_model_is_asked_about_a_label(tmp_path):
    def step(state, _, has_moved):
        return (state[0] + has_moved, "x"), 0

    model = Model.from_step(
        step, start=(0, "x"), actions=1, outcomes={0: 0.5, 1: 0.5}, terminal=[(1, "x")], discount=0.5
    )
    maximin.export(model, output=tmp_path / "walk.umb", label={"far": [(1, "x")]}, initial=[(0, "x")])
    policy = maximin.solve(tmp_path / "walk.umb", goal="far", horizon=2)
    assert policy.initial_states == [0] and policy[0].lower == pytest.approx(0.75)
