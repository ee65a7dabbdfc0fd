"""Runs our benchmarks beside the peers', checks that the answers agree, and writes benches/README.md."""

import argparse
import json
import math
import runpy
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import peers
import protocols
from checkers import checkers
from harness import (
    ROOT,
    ROUNDS,
    SETS,
    Result,
    bench,
    beside,
    cold,
    in_turns,
    install_package,
    milliseconds,
    program,
    seconds_in_turns,
    write_table,
)

# How often each solve is timed in a turn. The median counts.
REPEATS = {"dense": 41, "sparse": 3, "grid": 1}
AMOUNTS = [0, 1, 3, 10, 30]
CHAINS = ["corridor", "walk", "queue", "tandem"]
FAMILIES = 60


def assert_agrees(file: Path, theirs: peers.Vector, allowed: float, what: str) -> float:
    apart = float(np.abs(np.fromfile(file) - theirs).max())
    if not apart <= allowed:
        sys.exit(f"{what}: the answers are {apart} apart, and may be {allowed}")
    return apart


def exported(name: str, folder: Path) -> peers.Workload:
    """The workload for the peers. Our plain values are left in the file `plain`."""
    cold(f"{name},set=plain", 1, folder / "plain")
    tolerance = peers.default_tolerance(np.fromfile(folder / "plain"))
    return peers.Workload.read(folder, bench("solver", "export", name, folder)[0]["discount"], tolerance)


def against_quantecon(name: str, repeats: int, folder: Path) -> list[float]:
    """The time of QuantEcon's plain solve, and then ours with each set."""
    workload = exported(name, folder)

    def theirs() -> Result:
        seconds, values = peers.quantecon(workload, repeats)
        assert_agrees(folder / "plain", values, 2 * workload.tolerance, f"{name} against QuantEcon")
        return {"seconds": seconds}

    ours = (partial(cold, f"{name},set={ambiguity}", repeats) for ambiguity in SETS)
    return [result["seconds"] for result in in_turns(theirs, *ours)]


def write_against_quantecon(table: str, times: dict[str, list[float]]) -> None:
    rows = (
        " | ".join([name, milliseconds(theirs), *(beside(time, theirs) for time in ours)])
        for name, (theirs, *ours) in times.items()
    )
    write_table(table, " | ".join(["workload", "QuantEcon, plain", *SETS]), rows)


def plain(folder: Path) -> None:
    times = {name: against_quantecon(name, repeats, folder) for name, repeats in REPEATS.items()}
    write_against_quantecon("plain", times)
    figure, axes = plt.subplots(figsize=(8, 3.2), layout="constrained")
    for index, ambiguity in enumerate(SETS):
        heights = [ours[index] / theirs for theirs, *ours in times.values()]
        axes.bar(np.arange(len(times)) + 0.16 * (index - 2), heights, 0.15, label=ambiguity)
    axes.axhline(1, color="black", linewidth=1, label="QuantEcon, plain")
    axes.set_xticks(range(len(times)), list(times))
    axes.set_ylabel("time over QuantEcon's")
    figure.legend(loc="outside right upper", frameon=False)
    plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "maximin"})
    figure.savefig(ROOT / "docs/plots/speed.svg", metadata={"Date": None, "Creator": None, "Type": None})


def given_protocols(models: list[Path], folder: Path) -> None:
    times = {}
    for model in models:
        protocols.write_rows(model, folder)
        times[model.stem] = against_quantecon(f"from={folder}", 1, folder)
    if times:
        write_against_quantecon("protocols", times)


def storm(folder: Path) -> None:
    rows = []
    for name, repeats in REPEATS.items():
        workload = exported(name, folder)
        ours = cold(f"{name},set=interval", 5 * repeats, folder / "lower")["seconds"]
        for precision, (seconds, values) in zip(("its default", "ours"), peers.storm(workload, 0.02), strict=True):
            # By default Storm stops when no value moves by a millionth of itself, so its own error can be this large.
            error = workload.tolerance if precision == "ours" else 2e-6 * values.max() / (1 - workload.discount)
            apart = assert_agrees(folder / "lower", values, workload.tolerance + error, f"{name} against Storm")
            times = f"{milliseconds(seconds)} | {milliseconds(ours)} | {seconds / ours:.0f}"
            rows.append(f"{name} | {precision} | {times} | {apart:.1g}")
    write_table("storm", "workload | precision | Storm | maximin | times faster | values apart", rows)


def thin(_: Path) -> None:
    variants = {
        "the defaults": "",
        "`l1`": ",set=l1",
        "`interval`": ",set=interval",
        "open successors": ",open",
        "all three bounds": ",bounds=all",
    }
    rows = []
    for what, options in variants.items():
        rich, *times = seconds_in_turns(*(f"thin,data={amount}{options}" for amount in [1000, *AMOUNTS]))
        rows.append(" | ".join([what, *(beside(time, rich) for time in times), milliseconds(rich)]))
    write_table("thin", " | ".join(["observations a pair", *map(str, AMOUNTS), "1,000"]), rows)


def chains(_: Path) -> None:
    rows = []
    for name in CHAINS:
        sparse, *times = seconds_in_turns("sparse", name, f"{name},shuffled", f"{name},bounds=all")
        rows.append(" | ".join([name, *(beside(time, sparse) for time in times)]))
    write_table("chains", "workload | in order | shuffled | all three bounds", rows)


def patient(_: Path) -> None:
    [result] = bench("solver", "turns", 1, "grid,set=l1,discount=0.9999")
    write_table("patient", "time | sweeps", [f"{milliseconds(result['seconds'])} | {result['iterations']}"])


def gain(_: Path) -> None:
    models = {"buses": "buses,choose=balanced,bounds=all", "stockroom": "stockroom,ordered,bounds=all"}
    rows = []
    for name, workload in models.items():
        sparse, alone, gained = bench("solver", "turns", ROUNDS, "sparse", workload, f"{workload},baseline")
        if gained["gain_note"]:
            sys.exit(f"{name}: {gained['gain_note']}")
        rows.append(f"{name} | {milliseconds(alone['seconds'])} | {beside(gained['seconds'], sparse['seconds'])}")
    write_table("gain", "model | three bounds | with the gain", rows)

    # With one action and a horizon, a solve is nothing but one backup for each entry.
    results = bench("solver", "turns", ROUNDS, "refill,horizon=500", "refill,horizon=500,ordered")
    ball, band = (1e9 * it["seconds"] / it["backups"] for it in results)
    write_table("ordered", "`likelihood` | ordered", [f"{ball:,.0f} ns | {band:,.0f} ns ({band / ball:.2f})"])


def methods(_: Path) -> None:
    groups = {name: [f"{name},set={ambiguity}" for ambiguity in SETS] for name in REPEATS}
    groups["thin"] = [f"thin,data={amount}" for amount in [*AMOUNTS, 1000]]
    groups["chains"] = [f"{name}{order}" for name in CHAINS for order in ("", ",shuffled")]
    groups["random families"] = [f"random-{seed}" for seed in range(FAMILIES)]
    rows = []
    for group, names in groups.items():
        # A method with no time was stopped at twice that of `auto`.
        results = bench("solver", "methods", *(f"{name},threads=1" for name in names))
        ratios = [max(0.5, it["auto"] / min(it["value"] or math.inf, it["policy"] or math.inf)) for it in results]
        cells = [f"{it:.2f}" if it > 0.5 else "under 0.5" for it in (statistics.median(ratios), max(ratios))]
        worst = f"`{names[ratios.index(max(ratios))]}`" if max(ratios) > 0.5 else ""
        rows.append(" | ".join([group, str(len(names)), *cells, worst]))
    write_table("methods", "workloads | how many | median | worst | which", rows)


def scaling(folder: Path) -> None:
    rows = []
    for name in ("sparse", "grid"):
        one, two = in_turns(*(partial(cold, f"{name},threads={count}", 1, folder / str(count)) for count in (1, 2)))
        assert_agrees(folder / "1", np.fromfile(folder / "2"), 0, f"{name} on two threads")
        rows.append(f"Two threads against one, {name} | {one['seconds'] / two['seconds']:.2f} times, same bits")

    def growth(result: Result, base: Result) -> str:
        time, memory = (result[key] / base[key] for key in ("seconds", "peak_bytes"))
        return f"{time:.2f} times the time, {memory:.2f} the memory"

    for ambiguity in ("likelihood", "interval"):
        names = (f"sparse,set={ambiguity}{options}" for options in ("", ",times=10", ",open"))
        base, million, unlisted = in_turns(*(partial(cold, name, 1) for name in names))
        rows.append(f"Ten times the states, sparse, `{ambiguity}` | {growth(million, base)}")
        rows.append(f"Its peak memory for each transition | {million['peak_bytes'] / 32e6:.1f} bytes")
        rows.append(f"Open successors against sparse, `{ambiguity}` | {growth(unlisted, base)}")
    for name in CHAINS[:3]:
        base, large = in_turns(partial(cold, name, 5), partial(cold, f"{name},times=10", 3))
        rows.append(f"Ten times the states, {name} | {growth(large, base)}")
    write_table("scaling", "measure | found", rows)


def reading(_: Path) -> None:
    [result] = bench("reading")
    row = f"{milliseconds(result['bare'])} | {beside(result['ours'], result['bare'])}"
    write_table("reading", "a bare `csv` pass | ours", [row])


def panel(_: Path) -> None:
    rows = []
    for result in bench("panel"):
        order = "shuffled" if result["shuffled"] else "by unit"
        keys = "names and dates" if result["names_and_dates"] else "numbers"
        times = f"{milliseconds(result['log'])} | {beside(result['panel'], result['log'])}"
        rows.append(f"{result['units']:,} | {order} | {keys} | {times} | {result['bytes_a_row']:.0f}")
    write_table("panel", "units | rows | units and times are | a log | the panel | bytes a row", rows)


def again(_: Path) -> None:
    batches = [1, 1_000, 3_000, 10_000, 100_000, 1_000_000, 10_000_000]
    [result] = bench("solver", "again", "thin,bounds=all", 5000, *batches)
    steps = {
        "first": "median of the first 500",
        "last": "median of the last 500",
        "mean": "mean of all 5,000",
        "slowest": "slowest of all 5,000",
    }
    timings = [(f"100: {what}", result[key], result["cold"]) for key, what in steps.items()]
    timings += [(f"{it['observations']:,}", it["seconds"], it["cold_seconds"]) for it in result["batches"]]
    rows = [f"{what} | {milliseconds(seconds)} | {base / seconds:,.1f}" for what, seconds, base in timings]
    write_table("again", "new observations | re-solve | times faster than cold", rows)


def again_thin(_: Path) -> None:
    rows = []
    for amount in AMOUNTS:
        [result] = bench("solver", "again", f"thin,bounds=all,data={amount}", 200)
        cells = (f"{milliseconds(result[key])} ({result['cold'] / result[key]:,.0f})" for key in ("median", "mean"))
        rows.append(" | ".join([str(amount), milliseconds(result["cold"]), *cells]))
    write_table("again-thin", "observations a pair | cold | median re-solve | mean re-solve", rows)


def streaming(_: Path) -> None:
    drains, latencies = [], []
    names = {"single": "one JSON observation each", "protobuf": "64 KB of protobuf", "json": "64 KB of JSON lines"}
    for kind, what in names.items():
        result = sorted((bench("stream", kind)[0] for _ in range(3)), key=lambda it: it["idle"] / it["ours"])[1]
        rates = [result["messages"] / result["idle"], result["messages"] / result["ours"]]
        cells = " | ".join(f"{float(f'{rate:.3g}'):,.0f}" for rate in [*rates, result["observations"] / result["ours"]])
        drains.append(f"{what} | {cells} | {result['idle'] / result['ours']:.2f}")
    write_table("drain", "messages | idle, a second | ours | observations a second | share", drains)
    for result in bench("stream", "latency"):
        for what, echo, ours in zip(("median", "99th percentile"), result["echo"], result["ours"], strict=True):
            times = f"{milliseconds(echo)} | {milliseconds(ours)} | {ours / echo:.2f}"
            latencies.append(f"`{result['latency']}` | {what} | {times}")
    write_table("latency", "`sync_interval` | of 3,000 | echo | ours | ratio", latencies)


def package(wheel: Path | None) -> None:
    install_package(wheel)
    subprocess.check_call([sys.executable, ROOT / "benches/package.py"])


def small(tables: list[Path], wheel: Path | None, folder: Path) -> None:
    def timed(file: Path, *flags: object) -> str:
        command = [str(word) for word in (ROOT / "target/release/maximin", "solve", file, *flags, "--format", "json")]
        policies = [json.loads(subprocess.check_output(command, stderr=subprocess.DEVNULL)) for _ in range(21)]
        return milliseconds(statistics.median(policy["seconds"] for policy in policies))

    program("solver")
    model, log = folder / "engines.toml", folder / "engines.jsonl"
    install_package(wheel)
    engines = runpy.run_path(str(ROOT / "examples/models/engines.py"))
    engines["model"].save(model)
    log.write_text("\n".join(map(json.dumps, engines["simulate"](5000))))
    rows = [" | ".join(["buses", *(timed(log, "--model", model, "--set", ambiguity) for ambiguity in SETS)])]
    for table in tables:
        times = (timed(table, "--discount", 0.99, "--set", ambiguity, "--radius", 0.02) for ambiguity in SETS)
        rows.append(" | ".join([table.stem, *times]))
    write_table("small", " | ".join(["model", *SETS]), rows)


def main() -> None:
    def files(pattern: str) -> list[Path]:
        return sorted(file.resolve() for folder in arguments.folders for file in folder.glob(pattern))

    parts: dict[str, Callable[[Path], None]] = {
        "plain": plain,
        "protocols": lambda folder: given_protocols(files("*.umb"), folder),
        "thin": thin,
        "chains": chains,
        "methods": methods,
        "patient": patient,
        "gain": gain,
        "storm": storm,
        "checkers": lambda folder: checkers(files("published.csv"), folder),
        "scaling": scaling,
        "reading": reading,
        "panel": panel,
        "again": again,
        "again-thin": again_thin,
        "streaming": streaming,
        "small": lambda folder: small(files("*.csv"), arguments.wheel, folder),
        "package": lambda _: package(arguments.wheel),
    }
    parser = argparse.ArgumentParser(prog="benches/run", description=__doc__)
    parser.add_argument("folders", nargs="*", type=Path, help="hold further models to time")
    parser.add_argument("--only", action="append", choices=parts, help="run this part, and not all")
    parser.add_argument("--wheel", type=Path, help="a release wheel of the Python package, in place of building one")
    arguments = parser.parse_args()
    for name in arguments.only or parts:
        with tempfile.TemporaryDirectory() as folder:
            parts[name](Path(folder))


if __name__ == "__main__":
    main()
