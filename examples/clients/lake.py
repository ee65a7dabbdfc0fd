"""Lets Gymnasium's FrozenLake learn through the service.

    python lake.py model > lake.toml && maximin model add lake.toml
    python lake.py learn

It needs `pip install nats-py gymnasium`, and finds the broker in NATS_URL.
"""

import asyncio
import json
import os
import sys
import uuid
from typing import Any

import gymnasium
import nats

MAP = "SFFFFHFHFFFHHFFG"
ROUNDS, STEPS = 40, 2000


def print_model() -> None:
    """All that it is told: where the holes and the goal are, and that a step goes at most one square."""
    terminal = [square for square, kind in enumerate(MAP) if kind in "HG"]
    print(f'name = "lake"\nstates = 16\nactions = 4\ndiscount = 0.99\nterminal = {terminal}')
    for square in sorted(set(range(16)) - set(terminal)):
        near = [other for other in range(16) if abs(other // 4 - square // 4) + abs(other % 4 - square % 4) <= 1]
        rewards = [int(MAP[other] == "G") for other in near]
        for action in range(4):
            print(f"[[pair]]\nstate = {square}\naction = {action}\nnext = {near}\nreward = {rewards}")


async def learn() -> None:
    connection = await nats.connect(os.environ.get("NATS_URL", "nats://127.0.0.1:4222"))
    policies = await connection.subscribe("maximin.policy.lake")
    lake: gymnasium.Env[int, int] = gymnasium.make("FrozenLake-v1")
    state, _ = lake.reset(seed=1)
    explore = dict.fromkeys(range(16), 0)
    for _ in range(ROUNDS):
        observations = []
        for _ in range(STEPS):
            next_state, _, has_ended, is_cut_off, _ = lake.step(explore[state])
            observations.append({"state": state, "action": explore[state], "next_state": next_state})
            state = lake.reset()[0] if has_ended or is_cut_off else next_state
        # With the id, sending the same message again would do no harm. No other model's message may have it.
        payload, headers = json.dumps(observations).encode(), {"Nats-Msg-Id": f"lake-{uuid.uuid4()}"}
        stored = await connection.jetstream().publish("maximin.observe.lake", payload, headers=headers)
        policy: dict[str, Any] = {"stream_sequence": 0}
        while policy["stream_sequence"] < stored.seq:
            policy = json.loads((await policies.next_msg(timeout=30)).data)
        explore = {int(entry["state"]): int(entry["explore"] or 0) for entry in policy["states"]}
        start = policy["states"][0]
        print(f"{policy['observations']} steps: the start is worth {start['lower']:.3f} to {start['upper']:.3f}")
    await connection.close()


if __name__ == "__main__":
    if sys.argv[1:] == ["model"]:
        print_model()
    else:
        asyncio.run(learn())
