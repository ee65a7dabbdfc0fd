"""A model with its data, read and ready to solve."""

import os
from collections.abc import Mapping
from functools import cached_property
from typing import Any

from . import _given, _native
from ._frames import Data, Frame, existing, input_of
from ._messages import warn
from ._model import Draws, Model
from ._names import Labels, letters
from ._options import Path, native_options
from ._policy import Policy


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
        self._input = input_of(data, options)
        self._renames = options.get("column") or {}
        options = native_options(group, options)
        note_outcomes(self.model, data, self._input, options)

        declaration = None if self.model is None else self.model._declaration
        if isinstance(model, str | os.PathLike):
            declaration = _native.Declaration.read(existing(model), options)
        self.native = _native.Problem(self._input, declaration, options)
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


def note_outcomes(model: Model | None, data: Data, read: Frame | str | None, options: Mapping[str, Any]) -> None:
    """Warns where the values of outcomes may have been given in place of their positions."""
    if model is None or isinstance(data, Draws):
        return
    headers = [*(options.get("column") or {}), *(read.headers if isinstance(read, Frame) else [])]
    if options.get("law") is not None or isinstance(read, str) or "outcome" in map(letters, headers):
        model._note_positions()
