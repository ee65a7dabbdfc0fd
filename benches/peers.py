"""The peers' side of the benchmarks: QuantEcon for plain MDPs, and Storm for interval MDPs."""

import statistics
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import stormpy
from numpy.typing import NDArray
from quantecon.markov import DiscreteDP
from scipy.sparse import csr_matrix
from stormpy.datastructures import SparseMatrixBuilder
from stormpy.models import SparseMdp, SparseModelComponents, SparseRewardModel, StateLabeling

Vector = NDArray[np.float64]


@dataclass
class Workload:
    """A model with a row for each state and action, in the order of the states."""

    discount: float
    tolerance: float
    row_states: NDArray[np.int32]
    rewards: Vector
    matrix: csr_matrix

    @staticmethod
    def read(folder: Path, discount: float, tolerance: float) -> "Workload":
        states, lengths, successors = (
            np.fromfile(folder / name).astype(np.int32) for name in ("states", "lengths", "next")
        )
        starts = np.cumsum([0, *lengths], dtype=np.int32)
        matrix = csr_matrix((np.fromfile(folder / "probabilities"), successors, starts), (len(states), states[-1] + 1))
        return Workload(discount, tolerance, states, np.fromfile(folder / "rewards"), matrix)


def default_tolerance(values: Vector) -> float:
    """Ours: a millionth of the size of the values."""
    return float(1e-6 * np.abs(values).max())


def quantecon(workload: Workload, repeats: int) -> tuple[float, Vector]:
    """The median time of modified policy iteration after a warm-up, and its values."""
    matrix, states = workload.matrix, workload.row_states
    if matrix.nnz == np.prod(matrix.shape):
        # A dense array goes through BLAS on every core, which is several times faster here.
        matrix = matrix.toarray()
    actions = np.arange(len(states)) - np.searchsorted(states, states)
    problem = DiscreteDP(workload.rewards, matrix, workload.discount, states, actions)
    times = []
    for _ in range(repeats + 1):
        start = time.perf_counter()
        result = problem.solve("mpi", epsilon=2 * workload.tolerance, max_iter=100_000)
        times.append(time.perf_counter() - start)
    return statistics.median(times[1:]), result.v


def storm(workload: Workload, radius: float) -> Iterator[tuple[float, Vector]]:
    """The time of a robust check and its values: at Storm's default precision, and then at our tolerance.

    Storm has no discount for interval MDPs, so each step ends in a sink with the chance 1 - discount.
    """
    pairs, sink = workload.matrix.shape
    discount, interval = workload.discount, stormpy.Interval
    builder = SparseMatrixBuilder[interval](force_dimensions=False, has_custom_row_grouping=True)
    # The rows that Storm gets are all of one length.
    matrix = workload.matrix.sorted_indices()
    successors = matrix.indices.reshape(pairs, -1).tolist()
    estimate = matrix.data.reshape(pairs, -1)
    # It refuses a lower bound of 0.
    least = np.maximum(discount * (estimate - radius), 1e-9).tolist()
    most = (discount * np.minimum(estimate + radius, 1)).tolist()
    for row, columns in enumerate(successors):
        if row % (pairs // sink) == 0:
            builder.new_row_group(row)
        for column, low, high in zip(columns, least[row], most[row], strict=True):
            builder.add_next_value(row, column, interval(low, high))
        builder.add_next_value(row, sink, interval(1 - discount, 1 - discount))
    builder.new_row_group(len(successors))
    builder.add_next_value(len(successors), sink, interval(1, 1))

    labels = StateLabeling(sink + 1)
    for label, state in (("init", 0), ("sink", sink)):
        labels.add_label(label)
        labels.add_label_to_state(label, state)
    paid = [interval(reward, reward) for reward in [*workload.rewards.tolist(), 0.0]]
    rewards = {"": SparseRewardModel[interval](optional_state_action_reward_vector=paid)}
    model = SparseMdp[interval](SparseModelComponents[interval](builder.build(), labels, rewards))
    formulas = stormpy.parse_properties('Rmax=? [F "sink"]')
    robust = stormpy.UncertaintyResolutionMode.ROBUST
    # It stops when no value moves by the precision, which leaves an error of discount / (1 - discount) times that.
    matched = stormpy.environments.default(model)
    matched.solver().min_max().relative_termination_criterion = False
    matched.solver().min_max().precision = stormpy.Rational(workload.tolerance * (1 - discount) / discount)
    for environment in (stormpy.environments.default(model), matched):
        start = time.perf_counter()
        result = stormpy.model_checking(model, formulas[0], uncertainty_resolution_mode=robust, environment=environment)
        yield time.perf_counter() - start, np.array([result.get_value(state) for state in range(sink)])
