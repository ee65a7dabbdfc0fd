"""A model, pair by pair."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Self, Unpack

from . import _model_file
from ._model import Model
from ._names import Labels, listed, several, spell
from ._options import ModelSettings


class ModelBuilder:
    """Declares a model as its file would. A state that is not terminal and is given no pair has every action.

    Args:
        states: The states, or their count.
        actions: The actions, or their count.
        terminal: The states that end a run.
        final_reward: What a state pays at the horizon, as a dict or a function.
        **settings: `discount` or `horizon`, and any other that `Model` lists.
    """

    def __init__(
        self,
        states: int | Iterable[Any],
        actions: int | Iterable[Any],
        *,
        terminal: Iterable[Any] = (),
        final_reward: Mapping[Any, float] | Callable[[Any], float] | None = None,
        **settings: Unpack[ModelSettings],
    ) -> None:
        _model_file.keys_of(settings)
        self._states = Labels(listed(states, "states"), "state")
        self._actions = Labels(listed(actions, "actions"), "action")
        self._terminal = [self._states.index(state) for state in several(terminal)]
        self._final_reward = final_reward
        self._settings = settings
        self._pairs: list[dict[str, Any]] = []
        self._ordered: dict[str, None] = {}

    def pair(
        self,
        state: Any,
        action: Any,
        *,
        next: Iterable[Any] | None = None,
        reward: float | Sequence[float] | None = None,
        cost: float | Sequence[float] | None = None,
        law: str | None = None,
        epochs: Iterable[int] | None = None,
        probabilities: Sequence[float] | None = None,
        intervals: Sequence[Sequence[float]] | None = None,
        scenarios: Sequence[Sequence[float] | Mapping[str, Sequence[float]]] | None = None,
        prior: Sequence[float] | None = None,
        moments: int | Sequence[Sequence[float]] | None = None,
    ) -> Self:
        """Declares an action in a state. The keywords are the keys of a `[[pair]]`.

        Args:
            state: The state.
            action: The action.
            next: The successors that are possible. By default every state is.
            reward: One number, or one for each successor. By default it is learned.
            cost: The negative of the reward.
            law: Shares one distribution over the positions in `next` with every pair that names it.
            epochs: The epochs at which this replaces the declaration that names none.
            probabilities: A given distribution, in place of a learned one.
            intervals: The least and the greatest probability of each successor.
            scenarios: The distributions from which nature picks.
            prior: With `moments`: a weight for each successor.
            moments: Estimates the distribution from so many powers, or from these functions.
        """
        if isinstance(next, str):
            raise TypeError(f"next must be a list of states, such as [{next!r}]")
        keys = {
            "state": _name(self._states, state),
            "action": _name(self._actions, action),
            "next": None if next is None else [_name(self._states, successor) for successor in next],
            "reward": reward,
            "cost": cost,
            "law": None if law is None else spell(law),
            "epochs": epochs,
            "probabilities": probabilities,
            "intervals": intervals,
            "scenarios": scenarios,
            "prior": prior,
            "moments": moments,
        }
        self._pairs.append(_model_file.plain({key: value for key, value in keys.items() if value is not None}))
        return self

    def ordered(self, law: str) -> Self:
        """Declares that a law's positions are a quantity, from least to most."""
        self._ordered[spell(law)] = None
        return self

    def build(self) -> Model:
        """Checks the declarations, and gives the model."""
        tables = {"law": [{"name": law, "ordered": True} for law in self._ordered], "pair": self._pairs}
        parts = self._states, self._actions, self._terminal, self._final_reward
        return Model._assemble(*parts, settings=self._settings, tables=tables)._checked()


def _name(labels: Labels, value: object) -> str:
    return labels.names[labels.index(value)]
