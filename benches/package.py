"""The Python package beside QuantEcon, the command, and its own solve. `benches/run --only package` drives it."""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from harness import beside, milliseconds, write_table
from quantecon.markov import DiscreteDP
from scipy.sparse import csr_matrix

import maximin

RADII = {"likelihood": 0.01, "kl": 0.01, "chi2": 0.02, "l1": 0.1, "interval": 0.02}


def seconds_in_turns(rounds: int, *calls: Callable[[], object]) -> list[float]:
    def timed(call: Callable[[], object]) -> float:
        start = time.perf_counter()
        call()
        return time.perf_counter() - start

    turns = [[timed(call) for call in calls] for _ in range(rounds)]
    return [statistics.median(times) for times in zip(*turns, strict=True)]


def require(holds: object, what: str) -> None:
    if not holds:
        sys.exit(f"the answers disagree: {what}")


def arrays() -> None:
    states, actions, successors, discount = 100_000, 4, 8, 0.99
    random, pairs = np.random.default_rng(1), np.arange(states * actions)
    weights = random.random((len(pairs), successors))
    columns = random.integers(states, size=weights.size)
    chances = (weights / weights.sum(axis=1, keepdims=True)).ravel()
    P = csr_matrix((chances, (np.repeat(pairs, successors), columns)), (len(pairs), states))
    R, s_indices, a_indices = random.uniform(0, 10, len(pairs)), pairs // actions, pairs % actions
    ours = partial(maximin.solve_arrays, P, R, s_indices=s_indices, a_indices=a_indices, discount=discount)
    plain = ours(bounds="lower").lower
    tolerance = 1e-6 * plain.max()

    def theirs() -> Any:
        problem = DiscreteDP(R, P, discount, s_indices, a_indices)
        return problem.solve("mpi", epsilon=2 * tolerance, max_iter=100_000).v

    # This is also its warm-up.
    require(np.abs(theirs() - plain).max() <= 2 * tolerance, "plain values against QuantEcon's")
    rows = []
    for what, bounds in (("`lower`", "lower"), ("all three", None)):
        calls = (partial(ours, bounds=bounds, set=name, radius=radius) for name, radius in RADII.items())
        base, *times = seconds_in_turns(5, theirs, *calls)
        rows.append(" | ".join([what, milliseconds(base), *(beside(seconds, base) for seconds in times)]))
    write_table("python-arrays", " | ".join(["bounds", "QuantEcon, plain", *RADII]), rows)


def frame_row(states: list[Any], actions: list[Any], folder: Path) -> list[str]:
    random, rows, successors = np.random.default_rng(1), 10_000_000, 8
    builder = maximin.ModelBuilder(states, actions, discount=0.9, reward_range=(0, 10))
    for (place, state), action in product(enumerate(states), actions):
        builder.pair(state, action, next=[states[(place + move) % len(states)] for move in range(successors)])
    model, places = builder.build(), random.integers(len(states), size=rows)
    frame = pl.DataFrame(
        {
            "state": pl.Series(states)[places],
            "action": pl.Series(actions)[random.integers(len(actions), size=rows)],
            "next_state": pl.Series(states)[(places + random.integers(successors, size=rows)) % len(states)],
            "reward": random.uniform(0, 10, rows).round(2),
        }
    )
    frame.write_csv(folder / "log.csv")
    model.save(folder / "model.toml")
    command = [sys.executable, "-m", "maximin", "solve", "log.csv", "--model", "model.toml", "--format", "json"]
    theirs = partial(subprocess.check_output, command, cwd=folder)
    ours = [partial(maximin.solve, data, model) for data in (frame.to_pandas(), frame, frame.to_arrow())]
    printed = [entry["lower"] for entry in json.loads(theirs())["states"]]
    require(all(call().lower.tolist() == printed for call in ours), "a frame against the command")
    base, *times = seconds_in_turns(3, theirs, *ours)
    return [milliseconds(base), *(beside(seconds, base) for seconds in times)]


def frames() -> None:
    names: dict[str, tuple[list[Any], list[Any]]] = {
        "integers": (list(range(1000)), list(range(4))),
        "texts": ([f"level-{state}" for state in range(1000)], ["wait", "check", "repair", "replace"]),
    }
    with tempfile.TemporaryDirectory() as folder:
        rows = [" | ".join([what, *frame_row(*both, Path(folder))]) for what, both in names.items()]
    write_table("python-frames", "names | the command | pandas | Polars | Arrow", rows)


def stockroom(demand: Any) -> maximin.Policy:
    """All that its user writes."""

    def step(state: Any, order: Any, demand: Any) -> Any:
        stock, coming = state
        sold = np.minimum(stock, demand)
        return (np.minimum(stock - sold + coming, 199), order), 5 * sold - 2 * order - 0.1 * (stock - sold)

    orders = range(0, 101, 10)
    model = maximin.Model.from_step(
        step,
        states=product(range(200), orders),
        actions=orders,
        law="demand",
        outcomes=range(101),
        ordered=True,
        vectorized=True,
        discount=0.99,
    )
    return maximin.solve(demand, model=model, law="demand")


def step() -> None:
    demand = np.minimum(np.random.default_rng(1).gamma(5, 4.4, 765).astype(int), 100)
    solves: list[float] = []
    [whole] = seconds_in_turns(7, lambda: solves.append(stockroom(demand).seconds or 0))
    solve = statistics.median(solves)
    write_table("python-step", "the solve | from the step", [f"{milliseconds(solve)} | {beside(whole, solve)}"])


if __name__ == "__main__":
    arrays()
    frames()
    step()
