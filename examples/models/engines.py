"""Engine replacement: one law of wear drives every mileage.

The costs and the wear are John Rust's (1987) for Madison Metro, as quoted by OpenSourceEconomics/ruspy.
"""

import random
from collections.abc import Iterator

from simulation import Fields, main

BINS = 90  # of 5,000 miles
WEAR = [0.3919, 0.5953, 0.0128]  # the chances of 0, 1 or 2 bins in a month, which the model is not told


def successors(mileage: int, action: str) -> list[int]:
    start = mileage if action == "keep" else 0
    return [min(start + wear, BINS - 1) for wear in range(len(WEAR))]


def pairs() -> Iterator[Fields]:
    for mileage in range(BINS):
        for action, cost in (("keep", round(0.002293 * mileage, 6)), ("replace", 10.075)):
            next_states = successors(mileage, action)
            yield {"state": mileage, "action": action, "next": next_states, "reward": -cost, "law": "wear"}


def simulate(generator: random.Random) -> Iterator[Fields]:
    """Today's rule replaces at bin 60."""
    mileage = 0
    while True:
        action = "keep" if mileage < 60 else "replace"
        [wear] = generator.choices(range(len(WEAR)), WEAR)
        state, mileage = mileage, successors(mileage, action)[wear]
        yield {"state": state, "action": action, "next_state": mileage, "outcome": wear}


if __name__ == "__main__":
    main({"name": "engines", "states": BINS, "actions": ["keep", "replace"], "discount": 0.9999}, pairs(), simulate)
