"""Engine replacement: one law of wear drives every mileage.

The costs and the wear are John Rust's (1987) for Madison Metro, as quoted by OpenSourceEconomics/ruspy.
"""

import random

import maximin

BINS = 90  # of 5,000 miles
WEAR = [0.3919, 0.5953, 0.0128]  # the chances of 0, 1 or 2 bins in a month, which the model is not told


def step(mileage: int, action: str, wear: int) -> tuple[int, float]:
    if action == "replace":
        return wear, -10.075
    return min(mileage + wear, BINS - 1), -0.002293 * mileage


model = maximin.Model.from_step(
    step, name="engines", states=BINS, actions=["keep", "replace"], law="wear", outcomes=len(WEAR), discount=0.9999
)


def simulate(months: int) -> list[dict[str, object]]:
    """A log of today's rule, which replaces at bin 60."""
    log: list[dict[str, object]] = []
    mileage = 0
    for wear in random.Random(1).choices(range(len(WEAR)), WEAR, k=months):
        action = "keep" if mileage < 60 else "replace"
        after, _ = step(mileage, action, wear)
        log.append({"state": mileage, "action": action, "next_state": after, "outcome": wear})
        mileage = after
    return log


if __name__ == "__main__":
    print(maximin.solve(simulate(5000), model=model))
