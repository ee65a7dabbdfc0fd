"""Running our benchmarks, and writing their tables into benches/README.md."""

import json
import statistics
import subprocess
import sys
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
PAGE = ROOT / "benches/README.md"
SETS = ["likelihood", "kl", "chi2", "l1", "interval"]
# Things that are compared take turns this often, so that a slow spell of the machine falls on all.
ROUNDS = 3
Result = dict[str, Any]


@cache
def program(name: str) -> str:
    """Builds a benchmark, and the command with it."""
    command = ["cargo", "bench", "--bench", name, "--no-run", "--message-format", "json"]
    messages = map(json.loads, subprocess.check_output(command, cwd=ROOT).splitlines())
    return str(next(it["executable"] for it in messages if it.get("target", {}).get("kind") == ["bench"]))


def install_package(wheel: Path | None = None) -> None:
    """Installs the Python package beside the peers: this wheel, or else a release build of the checkout."""
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--force-reinstall", "--no-deps"]
    subprocess.check_call([*pip, str(wheel or ROOT / "python")])


def bench(name: str, *arguments: object) -> list[Result]:
    output = subprocess.check_output([program(name), *map(str, arguments)], cwd=ROOT)
    return [json.loads(line) for line in output.splitlines()]


def cold(workload: str, repeats: int, *file: Path) -> Result:
    """A cold solve in a process of its own."""
    return bench("solver", "cold", workload, repeats, *file)[0]


def seconds_in_turns(*workloads: str) -> list[float]:
    """Cold solves in one process."""
    return [result["seconds"] for result in bench("solver", "turns", ROUNDS, *workloads)]


def in_turns(*runs: Callable[[], Result]) -> list[Result]:
    """For each run, the median of its times and of its memory."""
    rounds = [[run() for run in runs] for _ in range(ROUNDS)]
    measures = ("seconds", "loading", "peak_bytes")
    return [
        {key: statistics.median(result.get(key, 0) for result in results) for key in measures}
        for results in zip(*rounds, strict=True)
    ]


def write_table(name: str, header: str, rows: Iterable[str]) -> None:
    table = f"| {header} |\n|{'---|' * len(header.split(' | '))}\n" + "".join(f"| {row} |\n" for row in rows)
    print(table, flush=True)
    before, mark, rest = PAGE.read_text().partition(f"<!-- measured: {name} -->\n")
    if not mark:
        sys.exit(f"{PAGE} has no place for the table {name}")
    PAGE.write_text(before + mark + table + rest[rest.index("<!-- end -->") :])


def milliseconds(seconds: float) -> str:
    return f"{float(f'{1000 * seconds:.3g}'):,g} ms"


def beside(seconds: float, base: float) -> str:
    """A time, and its ratio to another."""
    return f"{milliseconds(seconds)} ({seconds / base:.2f})"
