"""Arrays in every layout, and Gymnasium's tables."""

import gymnasium
import numpy as np
import pytest
from conftest import assert_alike
from scipy import sparse

import maximin
from maximin import Intervals, MaximinError, Model, solve_arrays

STATES, ACTIONS = 6, 3
RANDOM = np.random.default_rng(1)
P = (
    RANDOM.random((STATES, ACTIONS, STATES)) * (RANDOM.random((STATES, ACTIONS, STATES)) < 0.6)
    + 0.1 * np.eye(6)[:, None]
)
P /= P.sum(axis=2, keepdims=True)
R = RANDOM.random((STATES, ACTIONS))
PAID = RANDOM.random(P.shape)
FLAT = P.reshape(-1, STATES)
ORDER = RANDOM.permutation(STATES * ACTIONS)
BY_ACTION = P.transpose(1, 0, 2)


def iterated(rewards):
    values = np.zeros(STATES)
    for _ in range(500):
        values = (rewards + 0.9 * P @ values).max(axis=1)
    return values


def test_a_plain_solve_is_value_iteration():
    policy = solve_arrays(P, R, discount=0.9)
    assert policy.lower == pytest.approx(iterated(R), abs=policy.error + 1e-12)
    assert policy.action.tolist() == (R + 0.9 * P @ iterated(R)).argmax(axis=1).tolist()


@pytest.mark.parametrize(
    ("transitions", "rewards", "options"),
    [
        (P.tolist(), R.tolist(), {}),
        (np.asfortranarray(P), np.asfortranarray(R), {}),
        (FLAT, R.ravel(), {}),
        (sparse.csr_array(FLAT), R, {}),
        (sparse.csc_matrix(FLAT), R.ravel(), {}),
        (sparse.coo_array(P), R, {}),
        (sparse.csr_matrix(FLAT[ORDER]), R.ravel()[ORDER], {"s_indices": ORDER // 3, "a_indices": ORDER % 3}),
        (BY_ACTION, R, {"layout": "action-first"}),
        ([sparse.csr_matrix(matrix) for matrix in BY_ACTION], R, {}),
    ],
)
def test_every_layout_gives_the_same(transitions, rewards, options):
    robust = {"discount": 0.9, "set": "l1", "radius": 0.1}
    assert_alike(solve_arrays(transitions, rewards, **options, **robust), solve_arrays(P, R, **robust))


@pytest.mark.parametrize(
    ("transitions", "rewards", "options"),
    [
        (P, PAID, {}),
        (BY_ACTION, PAID.transpose(1, 0, 2), {"layout": "action-first"}),
        (sparse.csr_array(FLAT), sparse.csr_array(PAID.reshape(-1, STATES)), {}),
        ([sparse.csr_matrix(it) for it in BY_ACTION], [sparse.csr_matrix(it) for it in PAID.transpose(1, 0, 2)], {}),
    ],
)
def test_rewards_may_be_for_each_transition(transitions, rewards, options):
    policy = solve_arrays(transitions, rewards, discount=0.9, **options)
    assert policy.lower == pytest.approx(iterated((P * PAID).sum(axis=2)), abs=1e-4)


def test_minus_infinity_marks_an_action_that_is_not_available():
    rewards, transitions = R.copy(), P.copy()
    rewards[:, 0], transitions[:, 0] = -np.inf, 0
    assert solve_arrays(transitions, rewards, discount=0.9).lower == pytest.approx(iterated(rewards), abs=1e-4)


def test_support_says_where_nature_may_go():
    arguments = {"P": np.eye(2), "R": [1, 0], "horizon": 2, "set": "l1", "radius": 0.2}
    assert solve_arrays(**arguments)[0].lower == pytest.approx(2)
    assert solve_arrays(**arguments, support="all")[0].lower == pytest.approx(1.9)


@pytest.mark.parametrize("kind", [np.array, sparse.csr_array])
def test_intervals_for_each_transition(kind):
    low, high = kind([[0.0, 0.5], [0, 0]]), kind([[0.5, 1.0], [0, 0]])
    entry = solve_arrays(Intervals(low, high), [3, 0], terminal=[1], discount=0.5)[0]
    assert (entry.lower, entry.upper) == pytest.approx((3, 4), abs=1e-4)


def test_a_horizon_pays_the_final_reward():
    policy = solve_arrays(P, R, horizon=1, final_reward=np.arange(STATES))
    assert policy.lower[0] == pytest.approx((R + P @ np.arange(STATES)).max(axis=1))


def test_entries_given_twice_add_up_and_the_callers_matrix_is_left_alone():
    matrix = sparse.csr_array(([0.5, 0.5, 1.0], [1, 1, 1], [0, 2, 3]), shape=(2, 2))
    assert solve_arrays(matrix, [0, 1], discount=0.5).lower == pytest.approx([1, 2], abs=1e-4)
    assert matrix.nnz == 3


def test_a_model_of_arrays_is_saved_and_evaluated(tmp_path):
    Model.from_arrays(P, R, discount=0.9).save(tmp_path / "arrays.toml")
    policy = maximin.evaluate(Model.load(tmp_path / "arrays.toml"), np.zeros(STATES, int))
    assert policy.lower == pytest.approx(np.linalg.solve(np.eye(STATES) - 0.9 * P[:, 0], R[:, 0]), abs=1e-4)


def test_a_set_without_a_radius_earns_a_note():
    with pytest.warns(maximin.Note, match="only a radius"):
        solve_arrays(P, R, discount=0.9, set="l1")


@pytest.mark.parametrize(
    ("transitions", "rewards", "cause"),
    [
        (BY_ACTION, R, "layout='action-first'"),
        (P, R.T, r"R has the shape \(3, 6\)"),
        (P * 0.25, R, 'state "0", action "0": the probabilities add up to 0.2'),
        (-P, R, "a probability is -"),
        (P * np.nan, R, "a probability is NaN"),
        (P * 0, R, "all 0"),
        (P, R * np.nan, "state 0, action 0: the reward is NaN"),
        (P, R - np.inf, "state 0: it has no action"),
        (P * 1j, R, "no array of real numbers"),
        (FLAT[:-1], R, "17 rows for 6 states"),
        ([], [], "has the shape"),
        (Intervals(P + 0.01, P), R, "low is not 0"),
        (Intervals(P * 0.1, P * 0.5), R, "hold no distribution"),
    ],
)
def test_wrong_arrays_are_refused(transitions, rewards, cause):
    with pytest.raises(MaximinError, match=cause):
        solve_arrays(transitions, rewards, discount=0.9)


def test_frozen_lake_has_its_known_value():
    model = Model.from_gymnasium(gymnasium.make("FrozenLake-v1"), discount=0.99)
    assert model.terminal == [5, 7, 11, 12, 15]
    assert maximin.solve(model)[0].lower == pytest.approx(0.542, abs=1e-3)


def test_a_step_that_ends_a_run_need_not_make_its_successor_terminal():
    table = {0: {"wait": [(1.0, 1, 0, False)], "cash": [(1.0, 1, 3, True)]}, 1: {"wait": [(1.0, 1, 1, False)]}}
    model = Model.from_gymnasium(table, discount=0.5)
    assert model.terminal == [maximin.END] and maximin.solve(model).lower == pytest.approx([3, 2, 0], abs=1e-4)


def test_an_environments_probabilities_can_be_learned():
    lake = gymnasium.make("FrozenLake-v1")
    lake.action_space.seed(1)
    state, log = lake.reset(seed=1)[0], []
    for _ in range(20_000):
        action = lake.action_space.sample()
        after, _, terminated, truncated, _ = lake.step(action)
        log.append({"state": state, "action": action, "next_state": after, "terminated": terminated})
        state = lake.reset()[0] if terminated or truncated else after
    entry = maximin.solve(log, model=Model.from_gymnasium(lake, learn=True, discount=0.99))[0]
    assert 0.02 < entry.lower < 0.542 < entry.upper < 0.95
