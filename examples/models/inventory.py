"""Inventory: one law of demand drives every stock level, and the reward depends on the demand."""

import random
from collections.abc import Iterator

from simulation import Fields, main

SHELF = 12
DEMAND = [0.1, 0.2, 0.3, 0.2, 0.15, 0.05]  # the chances of 0 to 5 a day, which the model is not told
PRICE, UNIT_COST, DELIVERY, HOLDING = 5.0, 2.0, 4.0, 0.25


def pairs() -> Iterator[Fields]:
    for stock in range(SHELF + 1):
        for order in range(SHELF - stock + 1):
            # Any demand past the stock leaves none, so the list repeats a state.
            left = [max(stock + order - demand, 0) for demand in range(len(DEMAND))]
            cost = DELIVERY * (order > 0) + UNIT_COST * order
            rewards = [PRICE * (stock + order - rest) - HOLDING * rest - cost for rest in left]
            yield {"state": stock, "action": order, "next": left, "reward": rewards, "law": "demand"}


def simulate(generator: random.Random) -> Iterator[Fields]:
    """Today's rule orders 6 when fewer than 3 are left. The shop records all demand, met or not, as the outcome."""
    stock = 0
    while True:
        order = 6 if stock < 3 else 0
        [demand] = generator.choices(range(len(DEMAND)), DEMAND)
        state, stock = stock, max(stock + order - demand, 0)
        yield {"state": state, "action": order, "next_state": stock, "outcome": demand}


if __name__ == "__main__":
    settings = {"name": "inventory", "states": SHELF + 1, "actions": SHELF + 1, "discount": 0.98}
    # The log is of today's rule, so the gain is measured over that.
    main({**settings, "choose": "balanced", "baseline": "log"}, pairs(), simulate)
