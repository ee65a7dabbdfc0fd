"""What the three worked models share: printing the model file, or a log of simulated steps."""

import argparse
import csv
import json
import random
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import islice

Fields = Mapping[str, object]


def print_keys(fields: Fields) -> None:
    """Numbers, strings and lists are written alike in JSON and TOML."""
    for key, value in fields.items():
        print(f"{key} = {json.dumps(value)}")


def main(settings: Fields, pairs: Iterable[Fields], simulate: Callable[[random.Random], Iterator[Fields]]) -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("what", choices=["model", "log"], help="what to print")
    parser.add_argument("--steps", type=int, default=5000)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    if arguments.what == "model":
        print_keys(settings)
        for pair in pairs:
            print("\n[[pair]]")
            print_keys(pair)
        return
    columns = ["state", "action", "next_state", "outcome", "epoch"]
    writer = csv.DictWriter(sys.stdout, columns, lineterminator="\n")
    writer.writeheader()
    writer.writerows(islice(simulate(random.Random(arguments.seed)), arguments.steps))
