"""What `explain` finds."""

import html
import operator
from collections.abc import Callable, Mapping
from typing import Any

from ._messages import MaximinError
from ._names import spell
from ._table import Table


class Explanation:
    """Why a state has its action or, for the model as a whole, where more data would help most.

    It prints as the command does, and the fields of the command's JSON are its attributes.

    Of a state: `state`, `action`, the bounds, `proved_best`, and the tables `actions` and `outcomes`.
    Of the model: `observations`, `width`, `observations_to_halve`, and the table `needs`.
    """

    def __init__(self, explained: Mapping[str, Any], with_values: Callable[[Mapping[str, Any]], dict[str, Any]]):
        self._fields: dict[str, Any] = {"caveat": None} | with_values(explained)
        self._text: str = self._fields.pop("text").rstrip()
        if "needs" in self._fields:
            self._fields["needs"] = Table._of_rows([with_values(need) for need in self._fields["needs"]])
            return
        actions = [with_values(action) for action in self._fields["actions"]]
        outcomes = [{"action": it["action"]} | with_values(outcome) for it in actions for outcome in it.pop("outcomes")]
        self._fields |= {"actions": Table._of_rows(actions), "outcomes": Table._of_rows(outcomes)}

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self._fields:
            raise AttributeError(f"the explanation has no {name!r}")
        return self._fields[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._fields]

    def to_pandas(self) -> Any:
        """A row for each action of the state or, for the model, for each pair that needs data."""
        return self._fields["needs" if "needs" in self._fields else "actions"].to_pandas()

    def __repr__(self) -> str:
        return self._text

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(self._text)}</pre>"


def question(state: Any, epoch: int | None, top: int) -> dict[str, Any]:
    """For the native module."""
    name = None if state is None else spell(state)
    return {"state": name, "epoch": None if epoch is None else whole("epoch", epoch), "top": whole("top", top)}


def whole(what: str, number: int) -> int:
    if not 0 <= operator.index(number) < 2**63:
        raise MaximinError(f"{what} is {number}; it must be a whole number from 0")
    return operator.index(number)
