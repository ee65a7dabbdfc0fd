"""One observation, as the native module takes it."""

from typing import Any, TypeAlias

from ._columns import Cell, cell_of
from ._names import spell

# The law of a draw; the state, action and next state of a step; and the reward, its variance, count, outcome, epoch.
Sighting: TypeAlias = tuple[str | None, list[str], list[Cell]]


def step(
    names: tuple[Any, Any, Any],
    reward: float | None,
    reward_variance: float | None,
    count: int,
    outcome: int | None,
    epoch: int | None,
) -> Sighting:
    return None, [spell(name) for name in names], _cells(reward, reward_variance, count, outcome, epoch)


def draw(law: str, outcome: int, count: int) -> Sighting:
    return spell(law), ["", "", ""], _cells(None, None, count, outcome, None)


def _cells(reward: object, variance: object, count: object, outcome: object, epoch: object) -> list[Cell]:
    # A count that is written marks a row as a total, so the usual one is left out.
    return [cell_of(field) for field in (reward, variance, None if count == 1 else count, outcome, epoch)]
