"""A model with its data, as the native module takes them: a whole problem, a batch, or one observation."""

import os
from collections.abc import Mapping
from functools import cached_property
from typing import Any, TypeAlias

from . import _given, _native
from ._columns import Cell, cell_of
from ._frames import Data, Frame, existing, input_of
from ._messages import warn
from ._model import Draws, Model
from ._names import Labels, letters, spell
from ._options import Path, native_options
from ._policy import Policy

# The law of a draw; the state, action and next state of a step; and the reward, its variance, count, outcome, epoch.
Sighting: TypeAlias = tuple[str | None, list[str], list[Cell]]


class Problem:
    """Reads the data as `maximin solve` would. `group` says which keywords the call takes."""

    def __init__(
        self, data: Data, model: Model | Path | None, options: Mapping[str, Any], group: str = "solve"
    ) -> None:
        if isinstance(data, Model) and model is None:
            data, model = None, data
        if data is None and model is None:
            raise TypeError("give data, a model, or both")
        if not isinstance(model, Model | str | os.PathLike | None):
            raise TypeError(f"model must be a Model or a path, not {type(model).__name__}")
        self.model = model if isinstance(model, Model) else None
        options = dict(options)
        baseline = None if _given.is_log(options.get("baseline")) else options.pop("baseline", None)
        self._input, keywords = batch(model, data, options, group)
        self._renames = options.get("column") or {}

        declaration = model._declaration if isinstance(model, Model) else None
        if isinstance(model, str | os.PathLike):
            declaration = _native.Declaration.read(existing(model), keywords)
        self.native = _native.Problem(self._input, declaration, keywords)
        # A function needs the states, so the baseline comes after the data.
        if (given := _given.given(baseline, "the baseline", self._outline)) is not None:
            self.native = self.native.with_baseline(given)

    def solve(self, policy: _given.GivenPolicy = None) -> Policy:
        """Finds the best policy, or evaluates the one that is given."""
        answer = self.native.solve(_given.given(policy, "the policy", self._outline))
        found = Policy(answer.report(), *self.labels, answer)
        for note in found.notes:
            warn(note)
        return found

    @cached_property
    def labels(self) -> tuple[Labels, Labels]:
        """The states and the actions, as the model or else the frame has them."""
        # A table of probabilities brings states of its own.
        if self.model is not None and (self.model._pairs is not None or self._has_states_of(self.model)):
            return self.model._states, self.model._actions
        states = Labels.of_names(self._facts["states"], "state", self._originals("state", "next_state"))
        return states, Labels.of_names(self._facts["actions"], "action", self._originals("action"))

    def _has_states_of(self, model: Model) -> bool:
        return all(self._facts[key] == model._facts[key] for key in ("states", "actions"))

    def _originals(self, *columns: str) -> dict[str, Any]:
        if not isinstance(self._input, Frame):
            return {}
        return self._input.originals(self._renames.get(column, column) for column in columns)

    @cached_property
    def _facts(self) -> dict[str, Any]:
        return self.native.outline()

    def _outline(self) -> _given.Outline:
        return _given.Outline(self.labels[0], frozenset(self._facts["terminal"]), self._facts["horizon"])


def batch(
    model: object, data: Data, options: dict[str, Any], group: str, name: str = "frame"
) -> tuple[Frame | str | None, dict[str, Any]]:
    """The data and its keywords. Warns where the values of outcomes may have been given in place of their positions."""
    read = input_of(data, options, name)
    keywords = native_options(group, options)
    if isinstance(model, Model) and not isinstance(data, Draws):
        headers = [*(options.get("column") or {}), *(read.headers if isinstance(read, Frame) else [])]
        if "law" in keywords or isinstance(read, str) or "outcome" in map(letters, headers):
            model._note_positions()
    return read, keywords


def step(
    model: object, names: tuple[Any, Any, Any], reward: Any, variance: Any, count: int, outcome: Any, epoch: Any
) -> Sighting:
    if outcome is not None and isinstance(model, Model):
        model._note_positions()
    return None, [spell(name) for name in names], _cells(reward, variance, count, outcome, epoch)


def draw(model: object, law: str, outcome: int, count: int) -> Sighting:
    if isinstance(model, Model):
        model._note_positions(law)
    return spell(law), ["", "", ""], _cells(None, None, count, outcome, None)


def _cells(reward: object, variance: object, count: object, outcome: object, epoch: object) -> list[Cell]:
    # A count that is written marks a row as a total, so the usual one is left out.
    return [cell_of(field) for field in (reward, variance, None if count == 1 else count, outcome, epoch)]
