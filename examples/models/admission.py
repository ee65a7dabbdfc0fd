"""Admission to a queue over a day of 12 periods. The traffic has one law in the rush, and another outside it."""

import random
from collections.abc import Iterator

from simulation import Fields, main

ROOM, PERIODS = 8, 12
EPOCHS = {"rush": [4, 5, 6, 7], "calm": [0, 1, 2, 3, 8, 9, 10, 11]}
# An outcome is how many arrive and how many are served. The model is not told the chances.
OUTCOMES = [(0, 0), (0, 1), (1, 0), (1, 1)]
CHANCES = {"rush": [0.05, 0.05, 0.55, 0.35], "calm": [0.3, 0.3, 0.2, 0.2]}
FEE, WAITING, OVERTIME = 4.0, 0.5, 3.0


def outcomes(waiting: int, action: str, epoch: int) -> list[tuple[int, float]]:
    """The next length of the queue and the reward, for each outcome. Whoever is left at the end costs overtime."""
    results = []
    for arrived, served in OUTCOMES:
        admitted = arrived if action == "admit" and waiting < ROOM else 0
        left = max(waiting + admitted - served, 0)
        results.append((left, FEE * admitted - (WAITING + OVERTIME * (epoch == PERIODS - 1)) * left))
    return results


def pairs() -> Iterator[Fields]:
    periods = [("rush", EPOCHS["rush"]), ("calm", EPOCHS["calm"][:-1]), ("calm", EPOCHS["calm"][-1:])]
    for waiting in range(ROOM + 1):
        for action in ("admit", "refuse"):
            for law, epochs in periods:
                left, rewards = zip(*outcomes(waiting, action, epochs[0]), strict=True)
                yield {
                    "state": waiting,
                    "action": action,
                    "epochs": epochs,
                    "next": left,
                    "reward": rewards,
                    "law": law,
                }


def simulate(generator: random.Random) -> Iterator[Fields]:
    """Today's rule admits everyone."""
    while True:
        waiting = 0
        for epoch in range(PERIODS):
            [outcome] = generator.choices(range(len(OUTCOMES)), CHANCES["rush" if epoch in EPOCHS["rush"] else "calm"])
            state, waiting = waiting, outcomes(waiting, "admit", epoch)[outcome][0]
            yield {"state": state, "action": "admit", "next_state": waiting, "outcome": outcome, "epoch": epoch}


if __name__ == "__main__":
    main(
        {"name": "admission", "states": ROOM + 1, "actions": ["admit", "refuse"], "horizon": PERIODS}, pairs(), simulate
    )
