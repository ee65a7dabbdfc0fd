"""Admission to a queue over a day of 12 periods. The traffic has one law in the rush, and another outside it."""

import random

import maximin

ROOM, PERIODS, RUSH = 8, 12, range(4, 8)
# An outcome is how many arrive and how many are served. The model is not told the chances.
OUTCOMES = [(0, 0), (0, 1), (1, 0), (1, 1)]
CHANCES = {"rush": [0.05, 0.05, 0.55, 0.35], "calm": [0.3, 0.3, 0.2, 0.2]}
FEE, WAITING, OVERTIME = 4.0, 0.5, 3.0


def step(waiting: int, action: str, outcome: tuple[int, int], _epoch: int) -> tuple[int, float]:
    arrived, served = outcome
    admitted = arrived if action == "admit" and waiting < ROOM else 0
    left = max(waiting + admitted - served, 0)
    return left, FEE * admitted - WAITING * left


def traffic(_waiting: int, _action: str, epoch: int) -> str:
    return "rush" if epoch in RUSH else "calm"


model = maximin.Model.from_step(
    step,
    name="admission",
    start=0,
    actions=["admit", "refuse"],
    law=traffic,
    outcomes=OUTCOMES,
    horizon=PERIODS,
    by_epoch=True,
    final_reward=lambda waiting: -OVERTIME * waiting,
)


def simulate(periods: int) -> list[dict[str, object]]:
    """A log of today's rule, which admits everyone. Its outcome is a position among OUTCOMES."""
    log: list[dict[str, object]] = []
    generator, waiting = random.Random(1), 0
    for period in range(periods):
        epoch = period % PERIODS
        waiting = waiting if epoch else 0
        [outcome] = generator.choices(range(len(OUTCOMES)), CHANCES[traffic(waiting, "admit", epoch)])
        left, _ = step(waiting, "admit", OUTCOMES[outcome], epoch)
        log.append({"state": waiting, "action": "admit", "next_state": left, "outcome": outcome, "epoch": epoch})
        waiting = left
    return log


if __name__ == "__main__":
    print(maximin.solve(simulate(5000), model=model))
