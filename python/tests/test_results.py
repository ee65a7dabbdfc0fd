"""Policies as people use them."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from conftest import COMMAND, MODELS, assert_alike, run
from matplotlib import pyplot

import maximin
from maximin import MaximinError, Model

LOG = MODELS / "pumps.csv"
TODAY = {"ok": "run", "worn": "run", "broken": "repair"}
FILES = [LOG, "--model", MODELS / "pumps.toml", "--format", "json"]


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@pytest.mark.parametrize(
    "today",
    [
        TODAY,
        TODAY.get,
        list(TODAY.values()),
        pd.Series(TODAY),
        {"ok": "run", "worn": {"run": 1.0, "repair": 0.0}, "broken": "repair"},
        pd.read_csv(MODELS / "pumps-today.csv"),
        MODELS / "pumps-today.csv",
    ],
)
def test_a_policy_may_be_given_in_any_form(pumps, today):
    printed = json.loads(run(COMMAND, "evaluate", *FILES, "--policy", MODELS / "pumps-today.csv"))
    policy = maximin.evaluate(LOG, today, model=pumps)
    assert policy.lower == pytest.approx([entry["lower"] for entry in printed["states"]], abs=2 * policy.error)
    assert maximin.solve(LOG, model=pumps, baseline=today).gain.shape == (3,)


def test_a_solved_policy_evaluates_to_its_own_floor(pumps):
    policy = maximin.solve(LOG, model=pumps, horizon=4)
    for given in (
        policy,
        policy.to_pandas(),
        policy.to_polars(),
        policy.action,
        lambda state, epoch: policy(state, epoch),
    ):
        assert maximin.evaluate(LOG, given, model=pumps, horizon=4).lower == pytest.approx(policy.lower, abs=1e-4)


def test_a_policy_that_does_not_fit_is_refused(pumps):
    with pytest.raises(MaximinError, match='gives no action for state "broken"'):
        maximin.evaluate(LOG, {"ok": "run", "worn": "run"}, model=pumps)
    with pytest.raises(MaximinError, match='state "ok" does not have the action "repair"'):
        maximin.solve(LOG, model=pumps, baseline=lambda state: "repair")


def test_options_win_over_the_model(pumps):
    policy = maximin.solve(LOG, model=pumps, bounds=["lower"], discount=0.5, set="l1")
    assert policy.to_table().columns == ["state", "action", "lower"] and policy["ok"].upper is None
    assert 1 < policy["ok"].lower < 2
    with pytest.raises(AttributeError, match="bounds left it out"):
        _ = policy.upper
    assert_alike(maximin.solve(LOG, model=pumps), maximin.solve(LOG, model=MODELS / "pumps.toml"))


def test_explanations_are_the_commands(pumps):
    policy = maximin.solve(LOG, model=pumps)
    printed = json.loads(run(COMMAND, "explain", LOG, "worn", *FILES[1:]))
    explained = policy.explain("worn")
    assert explained.actions["lower"].tolist() == [action["lower"] for action in printed["actions"]]
    assert explained.proved_best == printed["proved_best"] and len(explained.outcomes) == 4
    assert repr(explained) == run(COMMAND, "explain", LOG, "worn", *FILES[1:3]).rstrip()

    printed = json.loads(run(COMMAND, "explain", *FILES))
    explained = maximin.explain(LOG, model=pumps)
    assert explained.observations_to_halve == printed["observations_to_halve"]
    assert explained.to_pandas()["more"].tolist() == [need["more"] for need in printed["needs"]]


def test_the_worst_case_is_a_distribution_for_each_state(pumps):
    worst = maximin.solve(LOG, model=pumps).worst_case().to_pandas()
    assert worst.groupby("state")["worst"].sum().tolist() == pytest.approx([1, 1, 1])


def small_policy(states, **settings):
    def step(state, action):
        return state, 0.12345678 * (action + 1)

    return maximin.solve(Model.from_step(step, states=states, actions=2, terminal=states[-1:], **settings))


def test_frames_of_every_library_have_the_rows():
    policy = small_policy([(1, "a"), (2, "b")], horizon=2)
    assert policy.to_pandas()["state"].tolist() == [(1, "a"), (2, "b")] * 2
    assert policy.to_polars()["action"].to_list() == [1, None, 1, None]
    assert policy.to_arrow().to_pylist()[2] | {"state": (1, "a")} == list(policy.to_table())[2]
    assert (2, "b") in policy and (2, "a") not in policy
    assert [entry.epoch for entry in policy] == [0, 0, 1, 1]


def test_what_is_shown_keeps_bounds_true_and_text_as_text():
    policy = small_policy(["<b>", "end\x1b"], horizon=1)
    assert repr(policy).splitlines()[1].split() == ["0", "<b>", "1", "0.246913", "0.246914", "0.246914", "1"]
    assert "&lt;b&gt;" in policy._repr_html_() and "\x1b" not in repr(policy)
    assert "[50 rows]" in repr(small_policy(list(range(50)), discount=0.5))


def test_the_plots_show_the_policys_numbers(pumps):
    policy = maximin.solve(LOG, model=pumps, baseline=TODAY)
    band, actions, gain = policy.plot().axes
    lines = {line.get_label(): line.get_ydata() for line in [*band.lines, *gain.lines]}
    for label, values in {"lower": policy.lower, "upper": policy.upper, "at least": policy.gain}.items():
        assert np.array_equal(lines[label], values)
    assert [pumps.actions[height] for height in actions.lines[0].get_ydata()] == policy.action.tolist()


@pytest.mark.parametrize("states", [["$\\bad$", "x", "y"], list(range(90)), [(1, "a"), (2, "$\\bad$"), "end"]])
@pytest.mark.parametrize("settings", [{"discount": 0.5}, {"horizon": 3}])
def test_any_states_can_be_plotted(states, settings):
    picture = io.BytesIO()
    small_policy(states, **settings).plot().savefig(picture)
    assert len(picture.getvalue()) > 5000


def endless_model(**settings):
    """One state pays for ever, one loses for ever, and one ends."""
    moves = {"rich": ("rich", 1), "poor": ("poor", -1), "brief": ("over", 2)}
    states = [*moves, "over"]
    return Model.from_step(
        lambda state, _: moves[state], states=states, actions=1, terminal=["over"], discount=1, **settings
    )


def test_infinite_totals_reach_arrays_frames_and_plots():
    policy = maximin.solve(endless_model())
    for values in (policy.lower, policy.nominal, policy.to_pandas()["upper"], policy.to_polars()["lower"]):
        assert list(values) == pytest.approx([np.inf, -np.inf, 2, 0], abs=1e-4)
    assert repr(policy).splitlines()[2].split() == ["poor", "0", "-inf", "-inf", "-inf", "0"]
    assert policy.explain("rich").lower == np.inf
    assert {"lower is inf", "lower is -inf"} <= {line.get_label() for line in policy.plot().axes[0].lines}
    assert maximin.solve_arrays(np.eye(2), [1, 0], discount=1).lower == pytest.approx([np.inf, 0], abs=1e-4)


@pytest.mark.parametrize("actions", [["a", "b", "c"], list(range(6))])
def test_an_action_has_one_colour_in_every_plot(actions):
    model = Model.from_step(lambda state, to: (state, state == to), states=actions, actions=actions, horizon=1)
    policy = maximin.solve(model)
    images = [policy.plot_actions(states=states).images[0] for states in (actions, actions[-1:])]
    whole, part = (image.to_rgba(image.get_array())[0].tolist() for image in images)
    assert whole[-1] == part[0] != whole[0]
