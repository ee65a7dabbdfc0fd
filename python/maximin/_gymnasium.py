"""A Gymnasium environment's table of transitions, as a step function."""

from collections.abc import Mapping
from typing import Any

from ._messages import MaximinError
from ._names import END


def step_arguments(environment: Any, *, learn: bool) -> dict[str, Any]:
    """The arguments of `Model.from_step`. An outcome is the next state and the reward themselves."""
    unwrapped = getattr(environment, "unwrapped", environment)
    table = environment if isinstance(environment, Mapping) else getattr(unwrapped, "P", None)
    if not isinstance(table, Mapping):
        raise MaximinError("the environment has no table P of its transitions; solve a log of its steps instead")

    # `terminated` belongs to a step. It makes the successor terminal only if no run goes on from there.
    moves = [move for actions in table.values() for moves in actions.values() for move in moves]
    entered = {successor for _, successor, _, is_last in moves if not is_last}
    initial = getattr(unwrapped, "initial_state_distrib", [])
    entered |= {state for state, chance in enumerate(initial) if chance > 0}
    last = {successor for _, successor, _, is_last in moves if is_last}
    terminal = last - entered
    ends = [END] if last & entered else []

    def outcomes(state: Any, action: Any) -> Any:
        chances: dict[tuple[Any, float], float] = {}
        for chance, successor, reward, is_last in table[state][action]:
            outcome = (END if is_last and successor not in terminal else successor, float(reward))
            chances[outcome] = chances.get(outcome, 0.0) + chance
        if not learn:
            return chances
        successors = dict.fromkeys(successor for successor, _ in chances)
        # Where the successor does not tell the reward, that is learned too.
        return list(chances) if len(successors) == len(chances) else [(successor, None) for successor in successors]

    arguments = {
        "step": lambda _state, _action, outcome: outcome,
        "states": [*table, *ends],
        "actions": lambda state: list(table[state]),
        "outcomes": outcomes,
        "terminal": [*terminal, *ends],
    }
    if learn:
        rewards = [float(reward) for _, _, reward, _ in moves]
        arguments["reward_range"] = (min(rewards), max(rewards))
    return arguments
