"""A model with its data, read and ready to solve."""

import os
from collections.abc import Mapping
from functools import cached_property
from typing import Any

from . import _given, _native
from ._frames import Data, Frame, existing, input_of
from ._model import Draws, Model
from ._names import Labels, letters
from ._options import Path, to_flags
from ._policy import Policy


class Problem:
    """Reads the data as `maximin solve` would, with the options as its flags."""

    def __init__(self, data: Data, model: Model | Path | None, options: Mapping[str, Any]) -> None:
        if isinstance(data, Model) and model is None:
            data, model = None, data
        if data is None and model is None:
            raise TypeError("give data, a model, or both")
        options = dict(options)
        if isinstance(model, str | os.PathLike):
            options["model"], model = existing(model), None
        elif not isinstance(model, Model | None):
            raise TypeError(f"model must be a Model or a path, not {type(model).__name__}")
        self.model = model
        self._baseline = None if _given.is_log(options.get("baseline")) else options.pop("baseline", None)
        self._input = input_of(data, options)
        self._renames = options.get("column") or {}
        flags = to_flags("solve", options)
        note_outcomes(model, data, self._input, options)
        self.native = _native.Problem(self._input, None if model is None else model._declaration, flags)

    def solve(self, policy: _given.GivenPolicy = None) -> Policy:
        """Finds the best policy, or evaluates the one that is given."""
        given, baseline = _given.given(policy, "the policy", self._outline), self.baseline()
        with _given.naming_states(given, baseline):
            solved = self.native.solve(given, baseline)
        found = Policy(solved.report(), *self.labels, solved)
        found._mixture = _given.mixture_of(given)
        return found

    def baseline(self) -> tuple[str, str] | str | None:
        return _given.given(self._baseline, "the baseline", self._outline)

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
