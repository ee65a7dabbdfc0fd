"""A model's pairs as flat arrays, which is how they cross to the native module."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._messages import MaximinError

Indices: TypeAlias = NDArray[np.int32]
Numbers: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]


@dataclass(frozen=True)
class Pairs:
    """Pair `i` has the successors `next[starts[i] : starts[i + 1]]`. A reward of NaN is learned."""

    states: Indices
    actions: Indices
    starts: NDArray[np.int64]
    next: Indices
    # For each pair. Under `laws`, a place among `law_names`, or -1.
    epochs: Indices | None = None
    laws: Indices | None = None
    rewards: Numbers | None = None
    # For each successor. Under `intervals`, its least probability and then its greatest.
    outcome_rewards: Numbers | None = None
    probabilities: Numbers | None = None
    intervals: Numbers | None = None
    # Each with whether it is ordered.
    law_names: Sequence[tuple[str, bool]] = ()

    def owners(self) -> NDArray[np.int64]:
        """For each successor, its pair."""
        return np.repeat(np.arange(len(self.states)), np.diff(self.starts))

    def owner(self, successor: int) -> int:
        return int(np.searchsorted(self.starts, successor, side="right")) - 1

    def select(self, is_kept: Mask) -> "Pairs":
        """Only some of the pairs."""
        if is_kept.all():
            return self
        lengths = np.diff(self.starts)
        is_listed = np.repeat(is_kept, lengths)
        masks = dict.fromkeys(("states", "actions", "epochs", "laws", "rewards"), is_kept)
        masks |= dict.fromkeys(("next", "outcome_rewards", "probabilities"), is_listed)
        masks["intervals"] = np.repeat(is_listed, 2)
        kept = {field: getattr(self, field)[mask] for field, mask in masks.items() if getattr(self, field) is not None}
        return replace(self, starts=starts_of(lengths[is_kept]), **kept)

    def check_every_state_acts(self, states: Sequence[Any], terminal: Indices | list[int]) -> None:
        """In a model file, a state with no pair has every action. That is not what was meant here."""
        is_settled = np.zeros(len(states), bool)
        is_settled[self.states] = True
        is_settled[terminal] = True
        for state in np.flatnonzero(~is_settled)[:1]:
            raise MaximinError("it has no action; if it ends a run, list it as terminal", f"state {states[state]!r}")

    def tables(self, states: Sequence[str], actions: Sequence[str]) -> Iterator[dict[str, Any]]:
        """Each pair as a model file has it."""
        for index, (start, end) in enumerate(zip(self.starts[:-1].tolist(), self.starts[1:].tolist(), strict=True)):
            table: dict[str, Any] = {"state": states[self.states[index]], "action": actions[self.actions[index]]}
            if self.epochs is not None:
                table["epochs"] = [int(self.epochs[index])]
            if self.laws is not None and self.laws[index] >= 0:
                table["law"] = self.law_names[self.laws[index]][0]
            table["next"] = [states[state] for state in self.next[start:end].tolist()]
            if self.rewards is not None:
                table["reward"] = float(self.rewards[index])
            if self.outcome_rewards is not None and not np.isnan(self.outcome_rewards[start]):
                rewards = self.outcome_rewards[start:end].tolist()
                table["reward"] = rewards[0] if len(set(rewards)) == 1 else rewards
            if self.probabilities is not None:
                table["probabilities"] = self.probabilities[start:end].tolist()
            if self.intervals is not None:
                table["intervals"] = self.intervals[2 * start : 2 * end].reshape(-1, 2).tolist()
            yield table


def starts_of(lengths: NDArray[Any]) -> NDArray[np.int64]:
    starts = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=starts[1:])
    return starts
