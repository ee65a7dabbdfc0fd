"""A stockroom whose orders take a day: from a series of demand to a policy, its gain, a plot, and a service.

It writes stockroom.png, and stockroom.toml with its two tables, into the working directory.
It needs Matplotlib. The first run fetches a nats-server if there is none.
"""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import numpy as np

import maximin

SHELF, ORDERS, MOST_DEMAND = 40, range(0, 25, 4), 24
PRICE, UNIT_COST, DELIVERY, HOLDING = 5.0, 2.0, 6.0, 0.2


class Stock(NamedTuple):
    """Whole numbers in the rule, and arrays of them in the step."""

    on_hand: Any
    on_order: Any


def step(stock: Stock, order: Any, demand: Any) -> tuple[Stock, Any]:
    """Yesterday's order arrives in the evening, and what does not fit on the shelf is lost."""
    sold = np.minimum(stock.on_hand, demand)
    left = stock.on_hand - sold
    reward = PRICE * sold - HOLDING * left - UNIT_COST * order - DELIVERY * (order > 0)
    return Stock(np.minimum(left + stock.on_order, SHELF), order), reward


def reorder_rule(stock: Stock) -> int:
    """What the stockroom does today."""
    return 16 if stock.on_hand + stock.on_order < 12 else 0


@contextmanager
def serving(model_file: str) -> Iterator[maximin.Client]:
    """Runs `maximin serve` on a private broker, as one would in another terminal."""
    with tempfile.TemporaryDirectory() as data:
        command = [sys.executable, "-m", "maximin", "serve", "--install-broker", "--data", data]
        command += ["--nats-port", "0", "--http", "127.0.0.1:0", "--log-format", "json"]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as service:
            try:
                events = (json.loads(line) for line in service.stderr or () if line.startswith("{"))
                with maximin.Client(next(event["url"] for event in events if "url" in event)) as client:
                    client.add(model_file)
                    yield client
            finally:
                service.terminate()


def main() -> None:
    # Three years of daily demand. Put your own series here.
    demand = np.minimum(np.random.default_rng(1).negative_binomial(12, 0.6, size=1095), MOST_DEMAND)

    empty = Stock(0, 0)
    model = maximin.Model.from_step(
        step,
        start=empty,
        actions=ORDERS,
        law="demand",
        outcomes=range(MOST_DEMAND + 1),
        ordered=True,
        vectorized=True,
        discount=0.98,
        choose="balanced",
        baseline=reorder_rule,
    )
    policy = maximin.solve(demand, model=model, law="demand")
    entry = policy[empty]
    print(f"An empty stockroom orders {entry.action}, and is worth {entry.lower:.0f} to {entry.upper:.0f}.")
    print(f"That beats the reorder rule by at least {entry.gain:.0f}. The estimate is {entry.nominal_gain:.0f}.")

    figure, (top, middle, bottom) = plt.subplots(3, figsize=(8, 8), layout="constrained")
    nothing_on_order = [stock for stock in policy.states if stock.on_order == 0]
    policy.plot_band(top, states=nothing_on_order)
    policy.plot_gain(middle, states=nothing_on_order)
    policy.plot_actions(bottom)
    figure.savefig("stockroom.png")

    model.save("stockroom.toml")
    with serving("stockroom.toml") as client:
        client.publish("stockroom", demand, law="demand")
        decision = client.decide("stockroom", empty)
    print(f"Served, it orders {decision.action}, and gains at least {decision.gain:.0f}.")


if __name__ == "__main__":
    main()
