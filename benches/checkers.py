"""The model checkers' benchmarks: published values with no discount, and interval versions of three, beside Storm."""

import argparse
import csv
import io
import json
import statistics
import subprocess
import sys
import tarfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import storm_check
from harness import ROOT, Result, in_turns, milliseconds, program, write_table

# Our bounds must bracket a published value this closely, as a share of its size.
AGREEMENT = 1e-5
# A method of Storm's that takes this many seconds is not its fastest.
PATIENCE = 8
# The first question on each of these is asked again, with each probability off by up to this share of itself.
WITH_INTERVALS = ["consensus-4-4.umb", "csma-3-2.umb", "firewire-36.umb"]
SPREAD = 0.02
# A child's peak memory starts from its parent's, so a bare interpreter runs the command and reports it.
MEASURING = """
import os, sys
_, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
print(usage.ru_maxrss, file=sys.stderr)
sys.exit(status > 0)
"""


def formula(flags: list[str]) -> str:
    parser = argparse.ArgumentParser()
    for name in ("--goal", "--avoid", "--reward"):
        parser.add_argument(name)
    parser.add_argument("--minimize", action="store_true")
    asked = parser.parse_args(flags)
    measure = f'R{{"{asked.reward}"}}' if asked.reward else "P"
    path = f'!"{asked.avoid}" U' if asked.avoid else "F"
    return f'{measure}{"min" if asked.minimize else "max"}=? [{path} "{asked.goal}"]'


def ours(file: Path, flags: list[str], bounds: str) -> Result:
    """The command's own time for the solve. The rest of its run is reading the file and printing every state."""
    command = [str(ROOT / "target/release/maximin"), "solve", str(file), *flags, "--bounds", bounds, "--format", "json"]
    start = time.perf_counter()
    done = subprocess.run([sys.executable, "-S", "-c", MEASURING, *command], capture_output=True, check=True)
    whole = time.perf_counter() - start
    policy = json.loads(done.stdout)
    initial = policy["states"][int(policy["initial_states"][0])]
    peak = 1024 * int(done.stderr.split()[-1])
    return {**initial, "seconds": policy["seconds"], "loading": whole - policy["seconds"], "peak_bytes": peak}


def storm(file: Path, flags: list[str], method: str) -> Result:
    command = [sys.executable, storm_check.__file__, str(file), formula(flags), method]
    result: Result = json.loads(subprocess.check_output(command, timeout=PATIENCE).splitlines()[-1])
    return {**result, "value": -result["value"] if "--minimize" in flags else result["value"]}


def fastest_method(file: Path, flags: list[str], published: float) -> str:
    seconds = {}
    for method in storm_check.SOUND:
        try:
            result = storm(file, flags, method)
        except (subprocess.TimeoutExpired, subprocess.CalledProcessError):
            continue
        if abs(result["value"] - published) <= AGREEMENT * abs(published):
            seconds[method] = result["seconds"]
    return min(seconds, key=lambda method: seconds[method])


def measures(mine: Result, theirs: Result) -> str:
    ratio = mine["seconds"] / theirs["seconds"]
    times = [milliseconds(it["seconds"]) for it in (theirs, mine)]
    loading = " / ".join(f"{1000 * it['loading']:,.0f}" for it in (theirs, mine))
    memory = " / ".join(f"{it['peak_bytes'] / 2**20:.0f}" for it in (theirs, mine))
    return f"{times[0]} | {times[1]} ({ratio:.2f}) | {loading} | {memory}"


def with_intervals(file: Path, folder: Path) -> Path:
    """A copy of a UMB file whose probabilities are intervals."""
    widened = folder / file.name
    with tarfile.open(file) as source, tarfile.open(widened, "w") as target:
        for member in source:
            if not (packed := source.extractfile(member)):
                continue
            content = packed.read()
            if member.name == "index.json":
                index = json.loads(content)
                index["transition-system"]["branch-probability-type"] = {"type": "double-interval", "size": 128}
                content = json.dumps(index).encode()
            elif member.name == "branch-to-probability.bin":
                chances = np.frombuffer(content, "<f8")
                width = np.where(chances < 1, SPREAD * chances, 0)
                content = np.stack([chances - width, np.minimum(chances + width, 1)], axis=1).astype("<f8").tobytes()
            member.size = len(content)
            target.addfile(member, io.BytesIO(content))
    return widened


def checkers(lists: list[Path], folder: Path) -> None:
    """Each list is a published.csv, with a file, the arguments of a question and its value in each row."""
    questions = [
        (path.parent / row["file"], row["arguments"].split(), float(row["value"]))
        for path in lists
        for row in csv.DictReader(path.read_text().splitlines())
    ]
    if not questions:
        return
    program("solver")
    columns = "Storm | maximin | loading, ms | memory, MiB"

    rows, ratios = [], []
    for file, flags, published in questions:
        found = ours(file, flags, "lower,upper")
        lower, upper = found["lower"], found["upper"]
        # A published value has its last digit rounded.
        if not lower - 1e-15 * abs(lower) <= published <= upper + 1e-15 * abs(upper):
            sys.exit(f"{file.name} {flags}: {published} is not between {lower} and {upper}")
        if upper - lower > storm_check.PRECISION * abs(published):
            sys.exit(f"{file.name} {flags}: {lower} and {upper} are further apart than Storm's precision")
        method = fastest_method(file, flags, published)
        mine, theirs = in_turns(partial(ours, file, flags, "lower,upper"), partial(storm, file, flags, method))
        ratios.append(mine["seconds"] / theirs["seconds"])
        name = method.split("_")[0].lower()
        rows.append(f"{file.stem} | `{formula(flags).split('=')[0]}` | {name} | {measures(mine, theirs)}")
    rows.append(f"geometric mean | | | | ({statistics.geometric_mean(ratios):.2f}) | |")
    write_table("checkers", f"model | question | Storm's method | {columns}", rows)

    rows = []
    for name in WITH_INTERVALS:
        for file, flags, _ in [question for question in questions if question[0].name == name][:1]:
            widened = with_intervals(file, folder)
            runs = partial(ours, widened, flags, "lower"), partial(storm, widened, flags, storm_check.ROBUST)
            lower, value = runs[0]()["lower"], runs[1]()["value"]
            apart = abs(value - lower) / abs(lower)
            if apart > 0.01:
                sys.exit(f"{name} with intervals: Storm has {value}, and we have {lower}")
            rows.append(f"{file.stem} | `{formula(flags).split('=')[0]}` | {measures(*in_turns(*runs))} | {apart:.0e}")
    write_table("checkers-intervals", f"model | question | {columns} | Storm is off by", rows)
