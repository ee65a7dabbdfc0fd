"""The terminal states, as the user lists them."""

from collections.abc import Iterable, Sequence
from typing import Any

from ._messages import MaximinError
from ._names import listed


def several(terminal: Any) -> Sequence[Any]:
    """A lone text or number is one state."""
    is_one = isinstance(terminal, str) or not isinstance(terminal, Iterable)
    return [terminal] if is_one else listed(terminal, "terminal")


class Ends:
    """A bare tuple may be one state or several. Both readings end a run, and `check` sees that only one fits."""

    def __init__(self, terminal: Any) -> None:
        self._listed = dict.fromkeys(several(terminal))
        self._whole = {terminal} if isinstance(terminal, tuple | frozenset) and terminal else set()

    def __contains__(self, state: object) -> bool:
        return state in self._listed or state in self._whole

    def check(self, states: Sequence[Any], *, are_reached: bool) -> None:
        """Refuses an entry that is no state, since runs would then go on where they were meant to end."""
        if not self._listed:
            return
        known = set(states)
        for whole in self._whole & known:
            if not known.isdisjoint(self._listed):
                raise MaximinError(f"terminal={whole!r} may be one state or several; put the states in a list")
            return
        for state in self._listed:
            if state not in known:
                cause = f"the terminal state {state!r} is not among the states"
                if are_reached:
                    cause += " that start leads to; if that is as meant, leave it out or give terminal as a function"
                raise MaximinError(cause)
