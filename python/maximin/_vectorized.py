"""States as indices: one at a time, and for a step that works on whole arrays."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._messages import MaximinError
from ._pairs import Indices, Numbers

# A table over the box around the states is kept while it has at most so many cells for each state.
_CELLS_FOR_EACH_STATE = 64


class Numbering:
    """Values by their index. If it is open, one that is new gets the next."""

    def __init__(self, values: Sequence[Any], what: str, *, is_open: bool, limit: float = math.inf) -> None:
        self.values = list(values)
        self.is_open = is_open
        self._what = what
        self._limit = limit
        self._indices = {value: index for index, value in enumerate(self.values)}
        if len(self._indices) < len(self.values):
            twice = next(value for index, value in enumerate(self.values) if self._indices[value] != index)
            raise MaximinError(f"the {what} {twice!r} is listed twice")

    def index(self, value: Any) -> int:
        index = self._indices.get(value)
        if index is not None:
            return index
        value = _plain(value)
        if not self.is_open:
            raise MaximinError(f"it leads to {value!r}, which is not among the states")
        if value != value:
            raise MaximinError(f"the {self._what} is NaN")
        if len(self.values) >= self._limit:
            remedy = "keep the state within bounds, or raise max_states"
            raise MaximinError(f"it leads to {value!r}, past the first {self._limit:,} states; {remedy}")
        self._indices[value] = len(self.values)
        self.values.append(value)
        return len(self.values) - 1

    def sort(self) -> Indices | None:
        """Puts the values in order if they have one, with texts last. Returns where each has gone."""
        values = self.values
        try:
            order = sorted(range(len(values)), key=lambda index: (isinstance(values[index], str), values[index]))
        except TypeError:
            return None
        self.values = [values[index] for index in order]
        self._indices = {value: index for index, value in enumerate(self.values)}
        return np.argsort(order).astype(np.int32)


def _plain(value: Any) -> Any:
    """Without NumPy's scalars, which print badly."""
    if isinstance(value, tuple):
        return _like(value, [_plain(part) for part in value])
    return value.item() if isinstance(value, np.generic) else value


def _like(example: Any, parts: list[Any]) -> Any:
    """A tuple, which is a named one if the example is."""
    return example._make(parts) if hasattr(example, "_make") else tuple(parts)


def stacked(values: Sequence[Any], indices: NDArray[Any], what: str) -> Callable[[slice | None, slice | None], Any]:
    """Some values as an array or, if they are tuples, as a tuple of arrays. Returns a function that indexes it."""
    distinct, places = np.unique(indices, return_inverse=True)
    own = [values[index] for index in distinct.tolist()]
    is_tuple = isinstance(own[0], tuple)
    rows = own if is_tuple else [(value,) for value in own]
    types = {tuple(map(type, row)) if isinstance(row, tuple) else (object,) for row in rows}
    kinds = {tuple(map(_kind, row)) for row in types}
    if len(kinds) > 1 or None in kinds.pop():
        raise MaximinError(f"for a vectorized step, the {what} must all be numbers, texts, or like tuples of those")
    parts = [np.array(part)[places] for part in zip(*rows, strict=True)]

    def take(rows: slice | None, columns: slice | None) -> Any:
        # A step may change its arguments in place.
        taken = [part[rows, columns].copy() for part in parts]
        return _like(own[0], taken) if is_tuple else taken[0]

    return take


def _kind(part: type) -> type | None:
    if issubclass(part, str):
        return str
    return float if issubclass(part, int | float | np.number | np.bool_) else None


class Locator:
    """Finds the indices of whole arrays of states."""

    def __init__(self, states: Numbering) -> None:
        self._states = states
        # Where the states are whole numbers or tuples of them: each one's index, in the box around them.
        self._table: Indices | None = None
        self._least: list[int] = []
        self._tabulated = 0

    def store(self, successor: Any, reward: Any, successors: Indices, rewards: Numbers) -> tuple[int, str] | None:
        """Stores what a step returned. Returns the place and the cause of the first thing wrong with it."""
        is_tuple = isinstance(successor, tuple)
        if any(map(np.ma.is_masked, [reward, *(successor if is_tuple else [successor])])):
            raise MaximinError("step returned an array with masked entries; say what they stand for with filled()")
        parts = [np.asarray(part) for part in (successor if is_tuple else [successor])]
        for shape in [np.shape(reward), *(part.shape for part in parts)]:
            # A flat array would be taken as one for each outcome, whatever was meant.
            fits = len(shape) == 2 and all(size in (1, full) for size, full in zip(shape, rewards.shape, strict=True))
            if shape != () and not fits:
                wanted = f"{rewards.shape}: a row for each pair, and a column for each outcome"
                raise MaximinError(f"step returned an array of the shape {shape}, which does not fit {wanted}")

        rewards[...] = np.nan if reward is None else reward
        least = rewards.min()
        if reward is not None and np.isnan(least):
            return int(np.isnan(rewards).argmax()), "the reward is NaN"
        if least == -np.inf:
            # An action that is not available may lead anywhere, so only the others' states are looked up.
            places = np.flatnonzero(rewards != -np.inf)
            found = np.zeros(len(places), np.int32)
            parts = [np.broadcast_to(part, rewards.shape).ravel()[places] for part in parts]
            if len(places) and (failure := self._locate(parts, is_tuple, found)):
                return int(places[failure[0]]), failure[1]
            successors.fill(0)
            successors.flat[places] = found
            return None
        return self._locate(parts, is_tuple, successors)

    def _locate(self, parts: list[NDArray[Any]], is_tuple: bool, indices: Indices) -> tuple[int, str] | None:
        """Fills in `indices`. Returns the place and the cause of a failure."""
        if (tabulated := self._in_table(parts, is_tuple)) is not None:
            indices[...] = tabulated
            return None
        # Looks each distinct state up.
        flat = [np.broadcast_to(part, indices.shape).ravel() for part in parts]
        firsts, codes = np.zeros(1, np.int64), np.zeros(indices.size, np.int64)
        for part in flat:
            distinct, own = np.unique(part, return_inverse=True)
            _, firsts, codes = np.unique(codes * len(distinct) + own, return_index=True, return_inverse=True)
        found = []
        for first, *state in zip(firsts.tolist(), *(part[firsts].tolist() for part in flat), strict=True):
            try:
                found.append(self._states.index(_like(self._states.values[0], state) if is_tuple else state[0]))
            except MaximinError as error:
                return first, error.cause
        indices[...] = np.array(found)[codes].reshape(indices.shape)
        return None

    def _in_table(self, parts: list[NDArray[Any]], is_tuple: bool) -> Indices | None:
        """The quick way. None if it does not find them all."""
        if len(self._states.values) >= 1.25 * self._tabulated:
            self._tabulate()
        example = self._states.values[0]
        if self._table is None or self._table.ndim != len(parts) or isinstance(example, tuple) != is_tuple:
            return None
        cells: Any = 0
        for part, least, size, stride in zip(parts, self._least, self._table.shape, self._table.strides, strict=True):
            if part.dtype.kind not in "iub" or int(part.min()) < least or int(part.max()) >= least + size:
                return None
            offsets = part.astype(np.int64, copy=False)
            cells = cells + (offsets - least if least else offsets) * (stride // self._table.itemsize)
        indices: Indices = self._table.take(cells)
        return indices if indices.min() >= 0 else None

    def _tabulate(self) -> None:
        values = self._states.values
        self._table, self._tabulated = None, len(values)
        is_tuple = isinstance(values[0], tuple)
        own = [index for index, value in enumerate(values) if isinstance(value, tuple if is_tuple else int)]
        rows = [values[index] if is_tuple else (values[index],) for index in own]
        if len({len(row) for row in rows}) != 1 or not all(isinstance(part, int) for row in rows for part in row):
            return
        points = np.array(rows)
        if points.dtype.kind != "i":
            return
        least = points.min(axis=0).tolist()
        shape = [most - low + 1 for most, low in zip(points.max(axis=0).tolist(), least, strict=True)]
        if math.prod(shape) <= _CELLS_FOR_EACH_STATE * len(rows):
            self._table, self._least = np.full(shape, -1, np.int32), least
            self._table[tuple((points - least).T)] = own
