"""Inventory: one law of demand drives every stock level, and the reward depends on the demand."""

import random

import maximin

SHELF = 12
DEMAND = [0.1, 0.2, 0.3, 0.2, 0.15, 0.05]  # the chances of 0 to 5 a day, which the model is not told
PRICE, UNIT_COST, DELIVERY, HOLDING = 5.0, 2.0, 4.0, 0.25


def step(stock: int, order: int, demand: int) -> tuple[int, float]:
    sold = min(stock + order, demand)
    left = stock + order - sold
    return left, PRICE * sold - HOLDING * left - UNIT_COST * order - DELIVERY * (order > 0)


model = maximin.Model.from_step(
    step,
    name="inventory",
    states=SHELF + 1,
    actions=lambda stock: range(SHELF - stock + 1),
    law="demand",
    outcomes=len(DEMAND),
    discount=0.98,
    choose="balanced",
    # The log is of today's rule, so the gain is measured over that.
    baseline="log",
)


def simulate(days: int) -> list[dict[str, object]]:
    """Today's rule orders 6 when fewer than 3 are left. The shop records all demand, met or not, as the outcome."""
    log: list[dict[str, object]] = []
    stock = 0
    for demand in random.Random(1).choices(range(len(DEMAND)), DEMAND, k=days):
        order = 6 if stock < 3 else 0
        left, _ = step(stock, order, demand)
        log.append({"state": stock, "action": order, "next_state": left, "outcome": demand})
        stock = left
    return log


if __name__ == "__main__":
    print(maximin.solve(simulate(5000), model=model))
