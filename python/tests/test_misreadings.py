"""Input that is easily read as something else. It gives the right value, a note or an error."""

import functools
import itertools
import pickle
from collections import Counter
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

import maximin
from maximin import MaximinError, Model, Note


def paying(outcomes, **settings):
    def step(state, action, paid):
        return 0, float(paid)

    return Model.from_step(step, states=1, actions=1, law="pay", outcomes=outcomes, horizon=1, **settings)


def choosing(**settings):
    return Model.from_step(lambda state, action: (state, action), states=["x"], actions=2, **settings)


PAID = pd.DataFrame({"outcome": [1, 2, 2, 2] * 500, "day": range(2000)})


@pytest.mark.parametrize(
    "counts", [PAID.groupby("outcome").size(), PAID.outcome.value_counts(), PAID.value_counts(["outcome"])]
)
def test_counts_by_outcome_are_counts(counts):
    other = paying([2, 1])
    for policy in (
        maximin.solve(counts, paying(30, ordered=True), law="pay"),
        maximin.solve(other.draws(counts), other),
    ):
        assert (policy.observations, policy[0].nominal) == (2000, pytest.approx(1.75))


def test_draws_takes_a_counter_and_no_other_dict():
    model = paying([1, 2])
    assert model.draws(Counter(PAID.outcome)) == {"law": ["pay"] * 2, "outcome": [0, 1], "count": [500, 1500]}
    for unclear in ({1: 5, 2: 15}, {1, 2}, PAID):
        with pytest.raises(TypeError, match="Counter"):
            model.draws(unclear)


def test_a_series_that_may_be_counts_is_not_read_silently():
    model, frame = paying(30, ordered=True), PAID.rename(columns={"outcome": "paid"})
    for read in (model.draws, lambda series: maximin.solve(series, model, law="pay")):
        for series in (frame.groupby("paid").size(), frame.paid.value_counts(), PAID.groupby("outcome").day.count()):
            with pytest.raises(MaximinError, match="how often"):
                read(series)
        with pytest.warns(Note, match="how often"):
            read(frame.assign(week=frame.day // 7).groupby("week").day.count())
    by_date = frame.paid.set_axis(pd.date_range("2020-01-01", periods=2000, name="date"))
    assert maximin.solve(by_date, model, law="pay")[0].nominal == pytest.approx(1.75)


def walk(terminal):
    return Model.from_step(lambda at, _: (min(at + 1, 2), 1), start=0, actions=1, terminal=terminal, discount=0.5)


@pytest.mark.parametrize("where", [{"start": (0, 0)}, {"states": [(0, 0), (1, 0), (2, 0)]}])
def test_a_bare_tuple_is_one_terminal_state(where):
    model = Model.from_step(lambda at, _: ((min(at[0] + 1, 2), 0), 1), **where, actions=1, terminal=(2, 0), horizon=9)
    assert maximin.solve(model)[0, 0].lower == pytest.approx(2)


def test_a_terminal_entry_must_be_a_state():
    for terminal in (2, np.int64(2), (2,), lambda state: state in (2, 7)):
        assert walk(terminal).terminal == [2]
    for terminal in ("2", ["borken"], [2, 7]):
        with pytest.raises(MaximinError, match="not among the states that start leads to"):
            walk(terminal)
    with pytest.raises(MaximinError, match="one state or several"):
        Model.from_step(lambda at, _: (at, 0), states=[0, 1, (1, 2)], actions=1, terminal=(1, 2), discount=0.5)


@pytest.mark.parametrize("kind", [int, np.int64, np.float32, Decimal, str])
def test_outcomes_that_are_other_numbers_get_a_note_by_every_way_in(kind):
    model = paying([kind(1), kind(2)])
    for give in (
        lambda: maximin.solve([1], model, law="pay"),
        lambda: maximin.solve({"Law": ["pay"], "Outcome": [1]}, model),
        lambda: maximin.Solver(model).observe_draw("pay", 1),
        lambda: maximin.Solver(model).observe(0, 0, 0, outcome=1),
    ):
        with pytest.warns(Note, match="a position from 0"):
            give()
    assert maximin.solve([1], paying([kind(0), kind(1)]), law="pay").observations == 1
    with pytest.raises(MaximinError, match="least to most"):
        paying([kind(2), kind(1)], ordered=True)


def test_a_set_of_numpy_numbers_is_in_their_order():
    assert paying(set(np.array([10, 2]))).draws([2, 10])["outcome"] == [0, 1]


def test_a_function_gets_the_epoch_or_is_refused():
    model = choosing(horizon=4)
    for rule in (lambda s, t: int(t > 0), lambda s, epoch=0: int(epoch > 0)):
        assert maximin.solve(model, baseline=rule)["x"].gain == pytest.approx(1)
    for rule in ({"x": 0}.get, functools.partial(lambda s, level: level, level=0)):
        assert maximin.solve(model, baseline=rule)["x"].gain == pytest.approx(4)
    for rule in (lambda s, t=0: 0, lambda *a: 0, lambda s, *a: 0, lambda s, *, epoch=0: 0):
        with pytest.raises(MaximinError, match="lambda state, epoch"):
            maximin.solve(model, baseline=rule)


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_random_step_is_refused(vectorized):
    generator, calls = np.random.default_rng(1), itertools.count()
    for step in (lambda at, _: (generator.integers(2, size=np.shape(at) or None), 0), lambda at, _: (at, next(calls))):
        with pytest.raises(MaximinError, match="must not be random"):
            Model.from_step(step, states=2, actions=1, vectorized=vectorized, discount=0.5)


def test_an_evaluated_mixture_stays_mixed(tmp_path):
    model = choosing(discount=0.5)
    frame = pd.DataFrame({"state": "x", "action": [0, 1], "Probability": [0.4, 0.6]})
    frame.to_csv(tmp_path / "mixed.csv", index=False)
    for given in ({"x": {0: 0.4, 1: 0.6}}, frame, tmp_path / "mixed.csv"):
        mixed = pickle.loads(pickle.dumps(maximin.evaluate(model, given)))
        again = maximin.evaluate(model, maximin.evaluate(model, mixed))
        assert again["x"].lower == pytest.approx(1.2, abs=1e-4)
        for policy in (maximin.solve(model, baseline=mixed), maximin.solve(choosing(discount=0.5, baseline=mixed))):
            assert policy["x"].gain == pytest.approx(0.8, abs=1e-4)


def test_a_terminal_state_has_no_final_reward():
    def model(final_reward):
        arguments = {"states": [1, "end"], "actions": 1, "terminal": "end", "horizon": 1}
        return Model.from_step(lambda at, _: (at, 0), final_reward=final_reward, **arguments)

    with pytest.raises(MaximinError, match="is terminal and so worth 0"):
        model(lambda state: -100 * (state == "end"))
    assert maximin.solve(model(lambda state: state + 2))[1].lower == pytest.approx(3)


@pytest.mark.parametrize("outcomes", [{np.inf: 0.5, 1: 0.5}, {-np.inf: 0.5, 1: 0.5}, {1: 1, np.inf: 0}])
def test_an_infinite_reward_does_not_become_a_learned_one(outcomes):
    with pytest.raises(MaximinError, match="must be finite"):
        Model.from_step(
            lambda _, __, paid: (0, paid), states=1, actions=1, outcomes=outcomes, reward_range=(5, 6), discount=0.5
        )


def test_a_mask_is_not_ignored():
    P, R = np.ones((1, 2, 1)), np.ma.array([[1.0, 9.0]], mask=[[False, True]])
    for arrays in ((P, R), (P, list(R)), (np.ma.masked_equal(P, 1), R.data)):
        with pytest.raises(MaximinError, match="masked"):
            maximin.solve_arrays(*arrays, horizon=1)
    with pytest.raises(MaximinError, match="masked"):
        Model.from_step(lambda at, _: (at, np.ma.log(at)), states=2, actions=1, vectorized=True, horizon=1)
    assert maximin.solve_arrays(P, np.ma.array(R.filled(-np.inf)), horizon=1)[0].lower == pytest.approx(1)


def test_an_unknown_action_is_named_with_its_state():
    for give in (
        lambda rule: maximin.solve(choosing(discount=0.5), baseline=rule),
        lambda rule: maximin.Solver(choosing(discount=0.5), baseline=rule),
        lambda rule: choosing(discount=0.5, baseline=rule),
    ):
        with pytest.raises(MaximinError, match='^the baseline, state "x": .*fats'):
            give(lambda state: "fats")


def test_arguments_in_the_wrong_place_get_advice():
    model = Model.from_step(lambda at, _: (at, 0), states=[(0, "off"), (0, 1)], actions=1, discount=0.5)
    with pytest.raises(TypeError, match="model=model"):
        maximin.explain([], model)
    for state in model.states:
        with pytest.raises(MaximinError, match=r"policy\(\(0, "):
            maximin.solve(model)(*state)
