"""The pairs of a model, from arrays of probabilities and rewards in any of the usual layouts."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._messages import MaximinError
from ._names import Labels
from ._pairs import Indices, Numbers, Pairs, starts_of

Layout: TypeAlias = Literal["state-first", "action-first"]
Support: TypeAlias = Literal["listed", "all"]


@dataclass(frozen=True)
class Intervals:
    """The least and the greatest probability of each transition, as two arrays of one layout, in place of `P`."""

    low: Any
    high: Any


@dataclass(frozen=True)
class _Rows:
    """A dense or sparse matrix with a row for each pair, and a column for each next state."""

    matrix: Any
    states: Indices
    actions: Indices
    action_count: int


def parts_of(
    transitions: Any,
    rewards: Any,
    layout: Layout | None,
    s_indices: ArrayLike | None,
    a_indices: ArrayLike | None,
    support: Support,
    terminal: Iterable[int],
    final_reward: Any,
) -> tuple[Labels, Labels, list[int], Any, Pairs]:
    """The states, the actions, the terminal states, the final rewards by state, and the pairs."""
    if layout not in (None, "state-first", "action-first"):
        raise MaximinError(f"layout must be 'state-first' or 'action-first', not {layout!r}")
    if support not in ("listed", "all"):
        raise MaximinError(f"support must be 'listed' or 'all', not {support!r}")
    has_intervals = isinstance(transitions, Intervals)
    widest = transitions.high if has_intervals else transitions
    if _is_list_of_sparse(widest):
        layout = "action-first"
    rows = _rows(widest, "P", layout, s_indices, a_indices)
    state_count = rows.matrix.shape[1]
    starts, successors, chances = _listed(rows.matrix, support)

    def at_successors(array: Any, what: str) -> tuple[Any, Numbers]:
        other = _rows(array, what, layout, s_indices, a_indices).matrix
        if other.shape != rows.matrix.shape:
            raise MaximinError(f"{what} has a value for each transition, so it must have the shape of P")
        owners = np.repeat(np.arange(len(rows.states)), np.diff(starts))
        return other, np.asarray(other[owners, successors], np.float64).ravel()

    intervals = None
    if has_intervals:
        matrix, low = at_successors(transitions.low, "low")
        if np.count_nonzero(low) != np.count_nonzero(matrix.data if _is_sparse(matrix) else matrix):
            raise MaximinError("low is not 0 in a place where high is")
        intervals = np.column_stack([low, chances]).ravel()
    by_pair = _pair_rewards(rewards, rows, is_indexed=s_indices is not None)
    pairs = Pairs(
        states=rows.states,
        actions=rows.actions,
        starts=starts,
        next=successors,
        rewards=by_pair,
        outcome_rewards=at_successors(rewards, "R")[1] if by_pair is None else None,
        probabilities=None if has_intervals else chances,
        intervals=intervals,
    )
    ends = _indices(list(terminal), "terminal", state_count)
    pairs = _available(pairs, ends)
    pairs.check_every_state_acts(range(state_count), ends)
    if final_reward is not None and not isinstance(final_reward, Mapping):
        _refuse_masked(final_reward, "final_reward")
        if len(final_reward) != state_count:
            raise MaximinError(f"final_reward has {len(final_reward)} elements for {state_count} states")
        final_reward = dict(enumerate(final_reward))
    labels = Labels(range(state_count), "state"), Labels(range(rows.action_count), "action")
    return *labels, sorted(set(ends.tolist())), final_reward, pairs


def _is_sparse(array: object) -> bool:
    return hasattr(array, "tocsr")


def _is_list_of_sparse(array: Any) -> bool:
    return _is_list(array) and len(array) > 0 and all(map(_is_sparse, array))


def _is_list(array: object) -> bool:
    return isinstance(array, list | tuple) or (isinstance(array, np.ndarray) and array.dtype == object)


def _refuse_masked(array: Any, what: str) -> None:
    """NumPy drops a mask when it converts, and the numbers under it would count."""
    if np.ma.is_masked(array):
        remedy = "say what they stand for with filled(), such as 0 for a probability, or -inf to leave an action out"
        raise MaximinError(f"{what} has masked entries; {remedy}")
    if _is_list(array) and getattr(array, "ndim", 1) > 0 and len(array) > 0 and np.iterable(array[0]):
        for part in array:
            _refuse_masked(part, what)


def _dense(array: Any, what: str) -> Numbers:
    _refuse_masked(array, what)
    try:
        numbers = np.asarray(array.tolist() if isinstance(array, np.ndarray) and _is_list(array) else array)
        return numbers.astype(np.float64, casting="same_kind", copy=False)
    except (TypeError, ValueError) as error:
        raise MaximinError(f"{what} is no array of real numbers: {error}") from None


def _indices(given: ArrayLike, what: str, count: int) -> Indices:
    _refuse_masked(given, what)
    indices = np.asarray(given)
    if indices.ndim != 1 or (indices.size and indices.dtype.kind not in "iu"):
        raise MaximinError(f"{what} must be a list of whole numbers")
    if indices.size and not 0 <= indices.min() <= indices.max() < count:
        raise MaximinError(f"{what} runs from {indices.min()} to {indices.max()}, and may from 0 to {count - 1}")
    return indices.astype(np.int32)


def _rows(array: Any, what: str, layout: Layout | None, s_indices: Any, a_indices: Any) -> _Rows:
    if _is_list_of_sparse(array):
        from scipy import sparse

        array = sparse.vstack(list(array), format="csr")
    elif not _is_sparse(array):
        array = _dense(array, what)
    shape = array.shape
    if len(shape) not in (2, 3) or 0 in shape:
        raise MaximinError(f"{what} has the shape {shape}; it must be [state, action, next] or [pair, next]")
    if len(shape) == 3:
        if shape[layout == "action-first"] != shape[2]:
            wanted = "[action, state, next]" if layout == "action-first" else "[state, action, next]"
            hint = "; for pymdptoolbox's arrays, add layout='action-first'" if shape[1] == shape[2] else ""
            raise MaximinError(f"{what} has the shape {shape}, which is not {wanted}{hint}")
        array = array.reshape((-1, shape[2]))
    matrix = _canonical(array, what) if _is_sparse(array) else array
    pair_count, state_count = matrix.shape

    if s_indices is not None or a_indices is not None:
        if np.shape(s_indices) != (pair_count,) or np.shape(a_indices) != (pair_count,):
            raise MaximinError(f"s_indices and a_indices must each have an element for the {pair_count} rows of {what}")
        actions = _indices(a_indices, "a_indices", 2**31 - 1)
        return _Rows(matrix, _indices(s_indices, "s_indices", state_count), actions, int(actions.max()) + 1)
    action_count, rest = divmod(pair_count, state_count)
    if rest:
        raise MaximinError(f"{what} has {pair_count} rows for {state_count} states; add s_indices and a_indices")
    if layout == "action-first":
        actions, states = np.divmod(np.arange(pair_count, dtype=np.int32), np.int32(state_count))
    else:
        states, actions = np.divmod(np.arange(pair_count, dtype=np.int32), np.int32(action_count))
    return _Rows(matrix, states, actions, action_count)


def _canonical(array: Any, what: str) -> Any:
    """A copy in compressed rows, each in order and with no entry twice."""
    if array.dtype.kind not in "fiub":
        raise MaximinError(f"{what} is no array of real numbers")
    matrix = array.tocsr(copy=True)
    # SciPy's own routines trust the indices.
    matrix.check_format()
    matrix.sum_duplicates()
    return matrix


def _listed(matrix: Any, support: Support) -> tuple[NDArray[np.int64], Indices, Numbers]:
    """Where each row starts, its successors and their probabilities."""
    if _is_sparse(matrix) and support == "listed":
        successors = matrix.indices.astype(np.int32, copy=False)
        return matrix.indptr.astype(np.int64), successors, matrix.data.astype(np.float64, copy=False)
    dense = matrix.toarray().astype(np.float64) if _is_sparse(matrix) else matrix
    is_listed = dense != 0 if support == "listed" else np.ones(dense.shape, bool)
    columns = np.broadcast_to(np.arange(dense.shape[1], dtype=np.int32), dense.shape)
    return starts_of(is_listed.sum(axis=1)), columns[is_listed], dense[is_listed]


def _pair_rewards(rewards: Any, rows: _Rows, *, is_indexed: bool) -> Numbers | None:
    """None if there is a reward for each transition."""
    pair_count, state_count = rows.matrix.shape
    if _is_list_of_sparse(rewards):
        return None
    if _is_sparse(rewards):
        if rewards.shape != (state_count, rows.action_count):
            return None
        rewards = rewards.toarray()
    table = _dense(rewards, "R")
    if table.shape == (state_count, rows.action_count):
        return table[rows.states, rows.actions]
    if table.shape == (pair_count,):
        return table.copy()
    if table.shape == (state_count,) and not is_indexed:
        return table[rows.states]
    if table.ndim == 3 or table.shape == (pair_count, state_count):
        return None
    wanted = f"[state, action] = {(state_count, rows.action_count)}, [state], [pair], or the shape of P"
    raise MaximinError(f"R has the shape {table.shape}; it must be {wanted}")


def _available(pairs: Pairs, terminal: Indices) -> Pairs:
    """Without the pairs of terminal states, and those whose reward is minus infinity."""

    def refuse(pair: Any, cause: str) -> MaximinError:
        return MaximinError(cause, f"state {pairs.states[pair]}, action {pairs.actions[pair]}")

    is_kept = ~np.isin(pairs.states, terminal)
    if pairs.rewards is not None:
        is_kept &= pairs.rewards != -np.inf
    elif pairs.outcome_rewards is not None:
        lengths = np.diff(pairs.starts)
        barred = np.bincount(pairs.owners()[pairs.outcome_rewards == -np.inf], minlength=len(lengths))
        is_kept &= (barred == 0) | (barred < lengths)
    pairs = pairs.select(is_kept)

    if pairs.rewards is not None and np.isnan(pairs.rewards).any():
        raise refuse(np.isnan(pairs.rewards).argmax(), "the reward is NaN")
    if pairs.outcome_rewards is not None and np.isnan(pairs.outcome_rewards).any():
        raise refuse(pairs.owner(int(np.isnan(pairs.outcome_rewards).argmax())), "a reward is NaN")
    for pair in np.flatnonzero(np.diff(pairs.starts) == 0)[:1]:
        remedy = "a reward of -inf marks an action that is not available, and terminal= lists the states that end a run"
        raise refuse(pair, f"its probabilities are all 0; {remedy}")
    return pairs
