"""The package as a guest of the interpreter."""

import contextlib
import datetime
import decimal
import multiprocessing
import random
import subprocess
import sys
import textwrap

import numpy as np
import pytest
from conftest import COMMAND, MODELS, run

import maximin

# By value iteration, this would take days.
ENDLESS = "solve_arrays([[0, 1], [1, 0]], [0, 1], discount=1 - 1e-9, method='value-iteration')"


def test_other_threads_run_during_a_solve_and_ctrl_c_stops_it():
    script = f"""
        import os, signal, sys, threading, time
        from maximin import solve_arrays

        def interrupt():
            # This thread gets here only if the solve has let go of the lock.
            while time.process_time() < start + 0.5:
                time.sleep(0.01)
            os.kill(os.getpid(), signal.SIGINT)

        signal.signal(signal.SIGINT, signal.default_int_handler)
        threads, start = len(os.listdir("/proc/self/task")), time.process_time()
        threading.Thread(target=interrupt).start()
        try:
            {ENDLESS}
        except KeyboardInterrupt:
            while len(os.listdir("/proc/self/task")) > threads:
                time.sleep(0.01)
            print("stopped")
    """
    assert run(sys.executable, "-c", textwrap.dedent(script)) == "stopped\n"


def test_numpy_is_all_that_it_imports():
    script = f"""
        import sys, maximin
        policy = maximin.solve([dict(state="ok", action="run", next_state="ok")], model={str(MODELS / "pumps.toml")!r})
        repr(policy), repr(maximin.solve_arrays([[1]], [1], discount=0.5))
        print(sorted(set(sys.modules) & {{"pandas", "polars", "pyarrow", "scipy", "matplotlib", "gymnasium"}}))
    """
    assert run(sys.executable, "-c", textwrap.dedent(script)) == "[]\n"


def test_the_command_has_its_exit_statuses():
    assert run(COMMAND, "--version").split() == ["maximin", maximin.__version__]
    for words, status in ((["solve", "none.csv"], 1), (["solve", "--nonsense"], 2)):
        assert subprocess.run([COMMAND, *words], capture_output=True).returncode == status


def floor_of_a_ring(states):
    def step(state, action, outcome):
        return (state * 7 + action + outcome) % states, state % 3

    outcomes = {0: 0.5, 1: 0.5}
    model = maximin.Model.from_step(step, states=states, actions=4, outcomes=outcomes, vectorized=True, discount=0.5)
    return maximin.solve(model, set="l1", radius=0.1)[0].lower


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("states", [500, 30_000])
def test_a_forked_process_can_solve_after_its_parent_has(states):
    expected = floor_of_a_ring(states)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.map_async(floor_of_a_ring, [states]).get(120) == [expected]


ODD = [None, -1, 0, 2, 2**63, 10**400, 0.5, np.nan, np.inf, "", "ok", "\ud800", "\0", b"\xff", (), (1, (2,)), [], {}]
ODD += [
    True,
    1j,
    datetime.date.min,
    decimal.Decimal("NaN"),
    np.datetime64("NaT"),
    np.zeros((2, 0)),
    object(),
    "x" * 9999,
]


@pytest.mark.filterwarnings("ignore")
def test_odd_input_raises_ordinary_errors(pumps, capfd):
    generator, solver = random.Random(1), maximin.Solver(pumps)
    headers = ["state", "action", "next_state", "reward", "count", "outcome", "epoch", "done", "probability", "law"]
    keywords = ["discount", "horizon", "radius", "tolerance", "threads", "gain_budget", "baseline", "terminal", "time"]

    def odd(usual):
        return generator.choice(ODD) if generator.random() < 0.2 else usual

    def log():
        usual = {"state": "ok", "action": "run", "next_state": "ok", generator.choice(headers): 1}
        return [{header: odd(cell) for header, cell in usual.items()} for _ in range(2)]

    calls = [
        lambda: maximin.solve(odd(log()), model=generator.choice([pumps, None])),
        lambda: maximin.solve(log(), **{generator.choice(keywords): generator.choice(ODD)}),
        lambda: maximin.solve_arrays(odd([[odd(1), 0], [0, 1]]), odd([odd(1), 0]), discount=odd(0.5), terminal=odd([])),
        lambda: maximin.Model.from_step(lambda *_: (odd(0), odd(1)), states=[odd(0)], actions=[odd(0)], horizon=odd(2)),
        lambda: solver.observe(odd("ok"), odd("run"), odd("ok"), odd(1), count=odd(1), outcome=odd(0), epoch=odd(None)),
        lambda: solver.explain(odd("ok"), epoch=odd(None), top=odd(3)),
    ]
    successes = 0
    for _ in range(1500):
        with contextlib.suppress(ValueError, TypeError, OverflowError, OSError):
            generator.choice(calls)()
            successes += 1
    assert 200 < successes < 1300 and "panicked" not in capfd.readouterr().err
