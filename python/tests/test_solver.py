"""Learning in process."""

import concurrent.futures
import random

import pytest
from conftest import MODELS, assert_alike, shop_step

import maximin
from maximin import MaximinError, Note, Solver


def test_solving_again_gives_what_solving_once_does(shop):
    generator, solver, log = random.Random(1), Solver(shop, choose="balanced", baseline=lambda stock: 0), []
    first = solver.solve()
    for _ in range(5):
        for _ in range(100):
            stock, demand = generator.randrange(4), generator.randrange(5)
            left, _ = shop_step(stock, 2, demand)
            solver.observe(stock, 2, left, outcome=demand)
            log.append({"state": stock, "action": 2, "next_state": left, "outcome": demand})
        again, once = solver.solve(), maximin.solve(log, model=shop, choose="balanced", baseline=lambda stock: 0)
        assert again.upper == pytest.approx(once.upper, abs=again.error + once.error)
    assert first.observations == 0 and again.gain[0] > 0 and solver.explain(0).action == again(0)


def test_steps_draws_and_frames_all_count(shop):
    solver = Solver(shop, [1, 2, 3], law="demand")
    solver.observe_draw("demand", 2, count=50)
    solver.observe_all([0, 4], law="demand")
    expected = {"outcome": [1, 2, 3, 0, 4], "count": [1, 51, 1, 1, 1]}
    assert_alike(solver.solve(), maximin.solve(expected, model=shop, law="demand"))


def test_a_rejected_step_raises_and_withdraws_the_guarantee(pumps):
    solver = Solver(pumps, MODELS / "pumps.csv")
    with pytest.raises(MaximinError, match="unknown state"):
        solver.observe("okay", "run", "ok")
    assert solver.solve().guarantee == "anytime"
    with pytest.raises(MaximinError, match="broken"):
        solver.observe("ok", "run", "broken")
    policy = solver.solve()
    assert (policy.guarantee, policy.rejected, policy.observations) == ("none", 2, 360)


def test_a_bad_row_of_a_frame_is_rejected_by_itself(pumps):
    solver = Solver(MODELS / "pumps.toml")
    with pytest.warns(Note, match="skipped"):
        solver.observe_all({"state": ["ok", "?", "ok"], "action": ["run"] * 3, "next_state": ["ok"] * 3})
    assert (solver.solve().observations, solver.solve().rejected) == (2, 1)


@pytest.mark.parametrize("size", [1, 20])
def test_a_drift_is_noticed(pumps, size):
    solver = Solver(pumps)
    generator = random.Random(1)
    successors = ["worn" if generator.random() < chance else "ok" for chance in [0.1] * 1000 + [0.8] * 1000]
    with pytest.warns(Note, match="drifts|since the change"):
        for first in range(0, len(successors), size):
            if size == 1:
                solver.observe("ok", "run", successors[first])
            else:
                solver.observe_all(
                    {"state": "ok", "action": "run", "next_state": it} for it in successors[first:][:size]
                )
    assert solver.solve().guarantee == "none"


def test_steps_that_teach_nothing_earn_a_note(shop):
    solver = Solver(shop)
    with pytest.warns(Note, match="no observation taught"):
        for _ in range(100):
            solver.observe(0, 0, 0)


def test_threads_may_share_a_solver(shop):
    solver = Solver(shop)

    def work(demand):
        solver.observe_all([demand % 5], law="demand")
        solver.observe_draw("demand", (demand + 2) % 5)
        solver.solve()

    with concurrent.futures.ThreadPoolExecutor(4) as pool:
        list(pool.map(work, range(100)))
    assert solver.solve().observations == 200
