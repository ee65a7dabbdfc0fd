"""Models from a function."""

import enum
import itertools
import math
import pickle
from collections import namedtuple

import numpy as np
import pytest
from conftest import assert_alike, command_solves, shop_step

import maximin
from maximin import MaximinError, Model

DEMAND = [0, 1, 2, 3, 4, 2, 1, 2, 3, 2] * 30


def lead_step(state, order, demand):
    stock, coming = state
    sold = np.minimum(stock, demand)
    return (np.minimum(stock - sold + coming, 5), order), 5.0 * sold - 2 * order


def lead_model(**arguments):
    return Model.from_step(lead_step, actions=3, law="demand", outcomes=5, ordered=True, discount=0.9, **arguments)


def test_a_step_gives_the_model_that_its_pairs_do(shop):
    builder = maximin.ModelBuilder(8, 8, discount=0.9).ordered("demand")
    for stock in range(8):
        for order in range(8 - stock):
            successors, rewards = zip(*(shop_step(stock, order, demand) for demand in range(5)), strict=True)
            builder.pair(stock, order, next=successors, reward=rewards, law="demand")
    policy = maximin.solve(DEMAND, model=shop, law="demand")
    assert policy.guarantee == "anytime" and policy.observations == 300
    assert_alike(policy, maximin.solve(DEMAND, model=builder.build(), law="demand"))


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("where", [{"start": (0, 0)}, {"states": list(itertools.product(range(6), range(3)))}])
def test_every_form_gives_the_same_policy(where, vectorized):
    plain = lead_model(states=itertools.product(range(6), range(3)))
    model = lead_model(**where, vectorized=vectorized)
    assert repr(model.states) == repr(plain.states)
    assert_alike(*(maximin.solve(DEMAND, model=it, law="demand") for it in (model, plain)))


def test_a_vectorized_step_takes_texts_floats_and_named_tuples():
    State = namedtuple("State", "mood level")

    def step(state, action, shock):
        mood = np.where(shock > 0, "up", state.mood)
        return State(mood, np.clip(state.level + 0.5 * action, 0, 1)), state.level * (mood == "up")

    def scalar_step(state, action, shock):
        (mood, level), reward = step(state, action, shock)
        return State(str(mood), float(level)), reward

    arguments = {"start": State("down", 0.0), "actions": [-1, 1], "outcomes": {0: 0.7, 1: 0.3}, "discount": 0.9}
    model = Model.from_step(step, vectorized=True, **arguments)
    assert model.states[-1].mood == "up" and len(model.states) == 6
    assert_alike(maximin.solve(model), maximin.solve(Model.from_step(scalar_step, **arguments)))


def test_known_probabilities_add_up_and_weigh_their_rewards():
    model = Model.from_step(lambda _, __, paid: (0, paid), states=1, actions=1, outcomes={4: 0.25, 8: 0.75}, horizon=2)
    assert maximin.solve(model).lower.ravel() == pytest.approx([14, 7])


def test_terminal_states_final_rewards_and_epochs():
    def step(state, action, epoch):
        return ("sold", 10 - 3 * epoch) if action == "sell" else ("held", 1 + 3 * epoch)

    model = Model.from_step(
        step,
        start="held",
        actions=["sell", "hold"],
        terminal=["sold"],
        horizon=2,
        by_epoch=True,
        final_reward={"held": 2},
    )
    policy = maximin.solve(model)
    assert (policy("held"), policy.at("held", 1).lower, policy("sold")) == ("sell", pytest.approx(7), None)
    assert model.terminal == ["sold"] and policy.lower.shape == (2, 2)


def test_a_law_may_depend_on_the_pair_and_none_learns_alone():
    model = Model.from_step(
        lambda state, action, outcome: (outcome, float(outcome)),
        states=2,
        actions=["a", "b", "c"],
        outcomes=2,
        law=lambda state, action: None if action == "c" else action,
        discount=0.5,
    )
    policy = maximin.solve([{"state": 0, "action": it, "next_state": 1, "count": 500} for it in "bc"], model=model)
    seen = {row["action"]: row["observations"] for row in policy.explain(1).actions}
    assert model.laws == ["a", "b"] and seen == {"a": 0, "b": 500, "c": 0}


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_reward_of_minus_infinity_leaves_the_action_out(vectorized):
    def step(state, action):
        return state - action, np.where(action > state, -np.inf, action)

    model = Model.from_step(step, start=2, actions=3, vectorized=vectorized, discount=0.5)
    assert model.states == maximin.solve(model).action.tolist() == [0, 1, 2]


def test_a_reward_of_none_is_learned():
    model = Model.from_step(lambda state, _: (state, None), states=1, actions=1, reward_range=(0, 1), discount=0.5)
    entry = maximin.solve({"state": [0] * 400, "next_state": [0] * 400, "reward": [0.25] * 400}, model=model)[0]
    assert 0 < entry.lower < entry.nominal == pytest.approx(0.5, abs=1e-5)


def test_enumerations_are_states_and_actions():
    Light = enum.Enum("Light", "RED GREEN")
    model = Model.from_step(lambda _, to: (to, to.value), states=Light, actions=Light, discount=0.5)
    assert maximin.solve(model)("RED") is Light.GREEN


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize(
    ("step", "place", "cause"),
    [
        (lambda state, action, outcome: (state + outcome, 0), "step(2, 0, 1)", "it leads to 3, which is not among"),
        (lambda state, action, outcome: (state, np.where(state == 1, np.nan, 0)), "step(1, 0, 0)", "NaN"),
        (lambda state, action, outcome: (state, outcome), "state 0, action 0", "different rewards"),
        (lambda state, action, outcome: (state, np.where(state == 1, -np.inf, 0)), "state 1", "no action"),
        (lambda state, action, outcome: (outcome, np.inf), 'state "0", action "0"', "value inf"),
    ],
)
def test_a_wrong_step_is_named(step, place, cause, vectorized):
    with pytest.raises(MaximinError, match=cause) as raised:
        Model.from_step(step, states=3, actions=1, outcomes=2, vectorized=vectorized, discount=0.5)
    assert raised.value.place == place


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"actions": lambda state: []}, "no state has an action"),
        ({"states": [0, 1, 1]}, "listed twice"),
        ({"states": [0, 1, "1"]}, "listed twice"),
        ({"terminal": [7]}, "terminal state 7"),
        ({"ordered": True}, "only a law can be ordered"),
        ({"ordered": True, "law": "x", "outcomes": [1, 0]}, "least to most"),
        ({"law": "x", "outcomes": {0: 0.5, 1: 0.5}}, "a law is learned"),
        ({"law": "x", "outcomes": lambda state, _: range(state + 1)}, "outcomes differ"),
        ({"outcomes": {0: 0.5, 1: 0.1}}, "add up to 0.6"),
        ({"discount": 1.5}, "^discount"),
        ({"by_epoch": True}, "needs a horizon"),
    ],
)
def test_wrong_arguments_are_refused(arguments, cause):
    usual = {"states": 2, "actions": 1, "outcomes": 2, "discount": 0.5}
    with pytest.raises(MaximinError, match=cause):
        Model.from_step(lambda state, action, outcome: (outcome, 0), **usual | arguments)


def test_a_state_without_bounds_is_stopped():
    with pytest.raises(MaximinError, match="past the first 100 states"):
        Model.from_step(lambda state, _: (state + 1, 0), start=0, actions=1, discount=0.5, max_states=100)


def test_the_users_own_exception_says_where():
    with pytest.raises(ZeroDivisionError) as raised:
        Model.from_step(lambda state, _: (state, 1 / (state - 2)), states=3, actions=["go"], discount=0.5)
    assert raised.value.__notes__ == ["in step(2, 'go')"]


def test_outcomes_that_are_not_their_positions_go_through_draws():
    model = Model.from_step(lambda _, __, paid: (0, paid), states=1, actions=1, law="pay", outcomes=[1, 2], horizon=1)
    assert maximin.solve(model.draws([1, 2, 2, 2] * 50), model=model)[0].nominal == pytest.approx(1.75)
    with pytest.warns(maximin.Note, match="a position from 0"):
        maximin.solve([1] * 200, model=model, law="pay")
    with pytest.raises(MaximinError, match="row 2: unknown outcome 3"):
        model.draws([1, 3])


@pytest.mark.parametrize(("levels", "has_table"), [(3, False), (700, True)])
def test_a_saved_model_is_solved_alike_by_the_command(tmp_path, levels, has_table):
    def step(state, order, demand):
        return ((state[0] + order - demand) % levels, "é, b" if demand else "-x"), math.pi * demand - (order != 1)

    model = Model.from_step(
        step, start=(0, "-x"), actions=4, law="demand", outcomes=5, discount=0.9, baseline=lambda state: 1
    )
    model.save(tmp_path / "shop.toml")
    (tmp_path / "demand.csv").write_text("\n".join(map(str, ["outcome", *DEMAND])))
    policy = maximin.solve(DEMAND, model=model, law="demand")
    printed = command_solves(tmp_path / "demand.csv", "--model", tmp_path / "shop.toml", "--law", "demand")
    assert (tmp_path / "shop.pairs.csv").exists() == has_table and printed["model"] == "shop"
    for field in ("lower", "gain"):
        assert [entry[field] for entry in printed["states"]] == getattr(policy, field).tolist()

    (tmp_path / "again").mkdir()
    Model.load(tmp_path / "shop.toml").save(tmp_path / "again/other.toml")
    again = maximin.solve(DEMAND, model=Model.load(tmp_path / "again/other.toml"), law="demand")
    assert again[0, "-x"] == policy[0, "-x"]


def test_awkward_names_come_back_from_a_file(tmp_path):
    states = ['a"b\\', " x", "007", "=1+1", "two\nlines", "\x7f", "😀", 0.5, -3, True, (1, ("a", None)), "(1,2)"]
    Model.from_step(lambda state, _: (state, 1), states=states, actions=1, discount=0.5).save(tmp_path / "names.toml")
    assert Model.load(tmp_path / "names.toml").states == states


def test_a_model_and_a_policy_can_be_pickled(shop):
    policy = maximin.solve(DEMAND, model=shop, law="demand")
    shop, policy = pickle.loads(pickle.dumps((shop, policy)))
    assert_alike(policy, maximin.solve(DEMAND, model=shop, law="demand"))


def test_the_builder_takes_every_key_of_a_pair():
    builder = maximin.ModelBuilder(["on", "off"], ["go"], terminal=["off"], discount=0.5)
    policy = maximin.solve(builder.pair("on", "go", next=["on", "off"], cost=-1, scenarios=[[1, 0], [0, 1]]).build())
    assert (policy["on"].lower, policy["on"].upper) == pytest.approx((1, 2), abs=1e-5)
    with pytest.raises(MaximinError, match="unknown state 'of'"):
        builder.pair("on", "go", next=["of"])
    with pytest.raises(MaximinError, match='^state "on", action "go": .*declared twice'):
        builder.pair("on", "go", reward=1).build()
