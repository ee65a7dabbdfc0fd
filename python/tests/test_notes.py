"""Notes and errors are data, and every way in gives the same advice."""

import pickle

import pandas as pd
import pytest
from conftest import MODELS

import maximin
from maximin import MaximinError, Note


def test_every_way_in_says_that_a_floor_is_useless(client):
    model = maximin.ModelBuilder(2, 1, name="open", discount=0.9, reward_range=(0, 1)).build()
    with pytest.warns(Note, match="too little data for a useful floor"):
        solved = maximin.solve(model)
    client.add(model)
    served = client.policy(model)
    for result in (served, client.decide(model, 0), client.explain(model), maximin.Solver(model).solve()):
        assert [(note.kind, str(note)) for note in result.notes] == [("useless_floor", str(solved.notes[0]))]
    assert "note: there is too little data" in repr(served)
    assert pickle.loads(pickle.dumps(served)).notes[0].kind == "useless_floor"


def test_an_errors_remedies_are_keywords(pumps):
    frame = pd.read_csv(MODELS / "pumps.csv").rename(columns={"count": "freq"})
    with pytest.raises(MaximinError) as raised:
        maximin.solve(frame, model=pumps)
    assert (raised.value.kind, raised.value.place) == ("input", "frame")
    assert raised.value.remedies == [{"column": {"count": "freq"}}, {"ignore_column": "freq"}]
    assert maximin.solve(frame, model=pumps, **raised.value.remedies[0]).observations == 360
    with pytest.raises(MaximinError, match="^id= needs time=$") as raised:
        maximin.solve(frame, model=pumps, id="freq")
    assert raised.value.kind == "usage"


def test_a_notes_remedies_are_keywords():
    log = {"state": ["a", "a"], "next_state": ["a", "b"], "reward": [1, 0]}
    with pytest.warns(Note) as notes:
        maximin.solve(log, discount=0.5)
    [remedy] = [remedy for note in notes for remedy in note.message.remedies]
    with pytest.warns(Note):
        assert maximin.solve(log, discount=0.5, **remedy)("b") is None


def test_a_files_name_is_not_taken_for_advice(pumps, tmp_path):
    file = tmp_path / "a, line 9: --done step.csv"
    file.write_text("state,action,next_state\nok,run,gone\n")
    with pytest.raises(MaximinError) as raised:
        maximin.solve(file, model=pumps)
    assert (raised.value.place, raised.value.line) == (f"{file}, line 2", 2)


def test_an_evaluated_mixture_is_not_tied_to_its_horizon():
    model = maximin.Model.from_step(lambda state, action: (state, action), states=["x"], actions=2, horizon=2)
    mixed = maximin.evaluate(model, {"x": {0: 0.25, 1: 0.75}})
    assert maximin.solve(model, horizon=4, baseline=mixed)["x"].gain == pytest.approx(1)
