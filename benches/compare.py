"""Runs our benchmarks beside the peers', checks that the answers agree, and writes docs/performance.md."""

import json
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import peers

ROOT = Path(__file__).resolve().parent.parent
PAGE = ROOT / "docs/performance.md"
SETS = ["likelihood", "kl", "chi2", "l1", "interval"]
# How often each solve is timed. The median counts.
REPEATS = {"dense": 101, "sparse": 9, "grid": 5, "open": 9, "million": 3}
# Two things that are compared take turns this often, so that a slow spell of the machine falls on both.
ROUNDS = 5
Result = dict[str, Any]


def bench(name: str, *arguments: object) -> list[Result]:
    command = ["cargo", "bench", "--quiet", "--bench", name, "--", *map(str, arguments)]
    return [json.loads(line) for line in subprocess.check_output(command, cwd=ROOT).splitlines()]


def cold(workload: str, ambiguity: str, threads: int = 0, *file: Path) -> Result:
    return bench("solver", "cold", workload, ambiguity, threads, REPEATS[workload], *file)[0]


def in_turns(*runs: Callable[[], Result]) -> list[Result]:
    """For each run, the median of each number that it gives."""
    rounds = [[run() for run in runs] for _ in range(ROUNDS)]
    return [
        {key: statistics.median(result[key] for result in results) for key in results[0]}
        for results in zip(*rounds, strict=True)
    ]


def write_table(name: str, header: str, rows: Iterable[str]) -> None:
    table = f"| {header} |\n|{'---|' * len(header.split(' | '))}\n" + "".join(f"| {row} |\n" for row in rows)
    print(table, flush=True)
    before, mark, rest = PAGE.read_text().partition(f"<!-- measured: {name} -->\n")
    PAGE.write_text(before + mark + table + rest[rest.index("<!-- end -->") :])


def milliseconds(seconds: float) -> str:
    return f"{float(f'{1000 * seconds:.3g}'):,g} ms"


def verdict(is_met: bool) -> str:
    return "met" if is_met else "**missed**"


def assert_agrees(file: Path, theirs: peers.Vector, allowed: float, what: str) -> float:
    apart = float(np.abs(np.fromfile(file) - theirs).max())
    if not apart <= allowed:
        sys.exit(f"{what}: the answers are {apart} apart, and may be {allowed}")
    return apart


def plain(name: str, workload: peers.Workload, our_values: Path) -> Result:
    seconds, values = peers.quantecon(workload, REPEATS[name])
    assert_agrees(our_values, values, 2 * workload.tolerance(), f"{name} against QuantEcon")
    return {"seconds": seconds}


def against_peers(folder: Path) -> None:
    plain_rows, storm_rows, ratios, lower = [], [], {}, folder / "lower"
    for name in ("dense", "sparse", "grid"):
        workload = peers.Workload.read(folder, **bench("solver", "export", name, folder)[0])
        cold(name, "plain", 0, folder / "plain")
        runs = [partial(plain, name, workload, folder / "plain"), *(partial(cold, name, it, 0, lower) for it in SETS)]
        seconds, *ours = (result["seconds"] for result in in_turns(*runs))
        ratios[name] = [time / seconds for time in ours]
        cells = [f"{milliseconds(time)} ({time / seconds:.2f})" for time in ours]
        plain_rows.append(" | ".join([name, milliseconds(seconds), *cells, verdict(max(ours) <= seconds)]))

        for precision, (seconds, values) in zip(("its default", "ours"), peers.storm(workload, 0.02), strict=True):
            # By default Storm stops when no value moves by a millionth of itself, so its own error can be this large.
            error = workload.tolerance() if precision == "ours" else 2e-6 * values.max() / (1 - workload.discount)
            apart = assert_agrees(lower, values, workload.tolerance() + error, f"{name} against Storm")
            times = f"{milliseconds(seconds)} | {milliseconds(ours[-1])} | {seconds / ours[-1]:.0f}"
            storm_rows.append(f"{name} | {precision} | {times} | {apart:.1g} | {verdict(seconds >= 50 * ours[-1])}")
    write_table("plain", " | ".join(["workload", "QuantEcon, plain", *SETS, "target"]), plain_rows)
    write_table("storm", "workload | precision | Storm | maximin | times faster | values apart | target", storm_rows)
    plot(ratios)


def plot(ratios: dict[str, list[float]]) -> None:
    figure, axes = plt.subplots(figsize=(8, 3.2), layout="constrained")
    for index, ambiguity in enumerate(SETS):
        heights = [ratio[index] for ratio in ratios.values()]
        axes.bar(np.arange(len(ratios)) + 0.16 * (index - 2), heights, 0.15, label=ambiguity)
    axes.axhline(1, color="black", linewidth=1, label="QuantEcon, plain")
    axes.set_xticks(range(len(ratios)), list(ratios))
    axes.set_ylabel("time over QuantEcon's")
    figure.legend(loc="outside right upper", frameon=False)
    plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "maximin"})
    figure.savefig(ROOT / "docs/plots/speed.svg", metadata={"Date": None, "Creator": None, "Type": None})


def scaling(folder: Path) -> Iterator[str]:
    for name in ("sparse", "grid"):
        one, two = in_turns(*(partial(cold, name, "likelihood", threads, folder / str(threads)) for threads in (1, 2)))
        assert_agrees(folder / "1", np.fromfile(folder / "2"), 0, f"{name} on two threads")
        gain = one["seconds"] / two["seconds"]
        yield f"Two threads against one, {name} | {gain:.2f} times, same bits | 1.6 | {verdict(gain >= 1.6)}"
    for ambiguity in ("likelihood", "interval"):
        base, million, unlisted = in_turns(*(partial(cold, name, ambiguity) for name in ("sparse", "million", "open")))
        for result, what, limits in ((million, "A million states", (15, 11)), (unlisted, "Open successors", (2, 2))):
            time, memory = (result[key] / base[key] for key in ("seconds", "peak_bytes"))
            found, is_met = f"{time:.2f} times the time, {memory:.2f} the memory", time <= limits[0]
            yield f"{what} against sparse, `{ambiguity}` | {found} | {limits[0]}, {limits[1]} | " + verdict(
                is_met and memory <= limits[1]
            )
            if result is million:
                each = result["peak_bytes"] / 32e6
                yield f"Its peak memory for each transition | {each:.1f} bytes | 48 | {verdict(each <= 48)}"
    [reading] = bench("reading")
    ratio = reading["ours"] / reading["bare"]
    found = f"{milliseconds(reading['ours'])} against {milliseconds(reading['bare'])}: {ratio:.2f} times"
    yield f"Reading 3.2 million rows, against a bare `csv` pass | {found} | 2 | {verdict(ratio <= 2)}"


def again() -> Iterator[str]:
    [result] = bench("solver", "again", 5000)
    if result["apart"] > 0.1:
        sys.exit(f"the kept solver is {result['apart']} from a cold solve")
    steps = {"first": "median of the first 500", "last": "median of the last 500", "mean": "mean of all 5,000"}
    timings = [(f"100: {what}", result[key], result["cold"], 50) for key, what in steps.items()]
    timings.append(("100: slowest of all 5,000", result["slowest"], result["cold"], 1))
    timings += [(f"{it['observations']:,}", it["seconds"], it["cold_seconds"], 1) for it in result["batches"]]
    for what, seconds, cold_seconds, target in timings:
        gain = cold_seconds / seconds
        yield f"{what} | {milliseconds(seconds)} | {gain:,.1f} | {target} | {verdict(gain >= target)}"


def streaming() -> None:
    drains, latencies = [], []
    names = {"single": "one JSON observation each", "protobuf": "64 KB of protobuf", "json": "64 KB of JSON lines"}
    for kind in names:
        result = sorted((bench("stream", kind)[0] for _ in range(3)), key=lambda it: it["idle"] / it["ours"])[1]
        share, target = result["idle"] / result["ours"], {"single": 0.8, "protobuf": 0.5}.get(kind)
        rates = [result["messages"] / result["idle"], result["messages"] / result["ours"]]
        cells = " | ".join(f"{float(f'{rate:.3g}'):,.0f}" for rate in [*rates, result["observations"] / result["ours"]])
        judged = f"{target} | {verdict(share >= target)}" if target else "none | "
        drains.append(f"{names[kind]} | {cells} | {share:.2f} | {judged}")
    write_table("drain", "messages | idle, a second | ours | observations a second | share | target | ", drains)
    for result in bench("stream", "latency"):
        for what, echo, ours in zip(("median", "99th percentile"), result["echo"], result["ours"], strict=True):
            times = f"{milliseconds(echo)} | {milliseconds(ours)} | {ours / echo:.2f}"
            latencies.append(f"`{result['latency']}` | {what} | {times} | {verdict(ours <= 3 * echo)}")
    write_table("latency", "`sync_interval` | of 3,000 | echo | ours | ratio | target", latencies)


def small(folder: Path) -> Iterator[str]:
    def timed(file: Path, *flags: object) -> str:
        command = [str(word) for word in (ROOT / "target/release/maximin", "solve", file, *flags, "--format", "json")]
        policies = [json.loads(subprocess.check_output(command, stderr=subprocess.DEVNULL)) for _ in range(21)]
        return milliseconds(statistics.median(policy["seconds"] for policy in policies))

    model, log = folder / "engines.toml", folder / "engines.csv"
    for file, what in ((model, "model"), (log, "log")):
        file.write_bytes(subprocess.check_output([sys.executable, ROOT / "examples/models/engines.py", what]))
    yield " | ".join(["buses", *(timed(log, "--model", model, "--set", ambiguity) for ambiguity in SETS)])
    for table in sorted(table for tables in sys.argv[1:] for table in Path(tables).glob("*.csv")):
        times = (timed(table, "--discount", 0.99, "--set", ambiguity, "--radius", 0.02) for ambiguity in SETS)
        yield " | ".join([table.stem, *times])


def main() -> None:
    subprocess.run(["cargo", "build", "--release", "--bins", "--benches"], cwd=ROOT, check=True)
    with tempfile.TemporaryDirectory() as name:
        against_peers(Path(name))
        write_table("scaling", "measure | found | target | ", scaling(Path(name)))
        write_table("again", "new observations | re-solve | times faster than cold | target | ", again())
        streaming()
        write_table("small", " | ".join(["model", *SETS]), small(Path(name)))


if __name__ == "__main__":
    main()
