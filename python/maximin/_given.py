"""A policy that the user gives, to evaluate or as a baseline."""

import inspect
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from ._columns import cell_of, library_of
from ._explanation import whole
from ._frames import Frame, existing
from ._messages import MaximinError
from ._names import Labels, letters, spell
from ._policy import Policy

# A function of the state, a dict, a list with an action for each state, a Policy, a frame, or a path.
GivenPolicy: TypeAlias = Any
LOG = "log"
_COLUMNS = ("state", "action", "probability", "epoch")
# A state's name, its action's, the probability if the policy is mixed, and the epoch or None for all.
Row: TypeAlias = tuple[str, str, float | None, int | None]
# For the native module: a path, or what messages call the policy with its rows or the text of its file.
Given: TypeAlias = str | tuple[str, list[Row] | str]


@dataclass(frozen=True)
class Outline:
    """What must be known of a model to write down a policy for it."""

    states: Labels
    terminal: frozenset[int]
    horizon: int | None


def is_log(policy: GivenPolicy) -> bool:
    return isinstance(policy, str) and policy == LOG


def given(policy: GivenPolicy, name: str, outline: Callable[[], Outline]) -> Given | None:
    if policy is None:
        return None
    if isinstance(policy, str | os.PathLike):
        return existing(policy)
    if isinstance(policy, Policy) and policy._mixture is not None:
        return name, policy._mixture
    return name, [
        (spell(state), spell(action), None if chance is None else float(chance), _epoch(epoch))
        for state, action, chance, epoch in _rows(policy, outline)
    ]


def _epoch(epoch: Any) -> int | None:
    """A frame may hold it as a float or a text."""
    if epoch is not None and not spell(epoch).isdecimal():
        raise MaximinError(f"epoch is {epoch!r}; it must be a whole number from 0")
    return None if epoch is None else whole("epoch", int(spell(epoch)))


def _rows(policy: GivenPolicy, outline: Callable[[], Outline]) -> Iterator[tuple[Any, Any, Any, Any]]:
    if hasattr(policy, "columns") or (isinstance(policy, Mapping) and {"state", "action"} <= set(policy)):
        yield from (row for row in _frame_rows(policy) if cell_of(row[1]) is not None)
        return
    for state, choice, epoch in _choices(policy, outline):
        if isinstance(choice, Mapping):
            yield from ((state, action, probability, epoch) for action, probability in choice.items())
        elif choice is not None:
            yield state, choice, None, epoch


def _frame_rows(data: Any) -> Iterator[tuple[Any, Any, Any, Any]]:
    frame = Frame(data)
    headers = [letters(header) for header in frame.headers]
    if not {"state", "action"} <= set(headers):
        raise MaximinError(f"a policy needs the columns state and action, and this has {frame.headers}")

    def cells(header: str) -> list[Any]:
        if header not in headers:
            return [None] * frame.rows
        column = frame.column(headers.index(header)).coded()
        values = [*(None if value != value else value for value in column.originals), None]
        return [values[code] for code in column.cells.tolist()]

    return zip(*map(cells, _COLUMNS), strict=True)


def _choices(policy: GivenPolicy, outline: Callable[[], Outline]) -> Iterator[tuple[Any, Any, int | None]]:
    """A state, its action or a dict of their probabilities, and an epoch or None for all."""
    if isinstance(policy, Policy):
        yield from ((entry.state, entry.action, entry.epoch) for entry in policy)
        return
    if isinstance(policy, Mapping) or library_of(policy) == "pandas":
        yield from ((state, choice, None) for state, choice in policy.items())
        return

    model = outline()
    acting = [(index, state) for index, state in enumerate(model.states.values) if index not in model.terminal]
    if callable(policy):
        if model.horizon is not None and _takes_epoch(policy):
            yield from ((state, policy(state, epoch), epoch) for epoch in range(model.horizon) for _, state in acting)
        else:
            yield from ((state, policy(state), None) for _, state in acting)
    elif isinstance(policy, np.ndarray) and policy.shape == (model.horizon, len(model.states)):
        yield from ((state, row[index], epoch) for epoch, row in enumerate(policy) for index, state in acting)
    elif isinstance(policy, Sequence | np.ndarray):
        if len(policy) != len(model.states):
            raise MaximinError(f"the policy has {len(policy)} actions for {len(model.states)} states")
        yield from ((state, policy[index], None) for index, state in acting)
    else:
        raise TypeError(f"a policy must be a function, a dict, a list, a frame or a path, not {type(policy).__name__}")


def _takes_epoch(rule: Callable[..., Any]) -> bool:
    """Whether a function is called with the epoch. One that could be called either way is refused."""
    try:
        parameters = inspect.signature(rule).parameters
    except ValueError:
        return False
    kinds = inspect.Parameter
    positional = [it for it in parameters.values() if it.kind in (kinds.POSITIONAL_ONLY, kinds.POSITIONAL_OR_KEYWORD)]
    if len(positional) > 1:
        second = positional[1]
        if second.default is second.empty or second.name == "epoch":
            return True
        # That of a dict's `get`.
        if second.name == "default":
            return False
    elif "epoch" not in parameters and all(it.kind != kinds.VAR_POSITIONAL for it in parameters.values()):
        return False
    raise MaximinError(
        "with a horizon, it is not clear whether this policy's function takes the epoch; "
        "write lambda state, epoch: rule(state, epoch), or else lambda state: rule(state)"
    )
