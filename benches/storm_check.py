"""One question to Storm, in a process of its own: FILE FORMULA METHOD. It prints its measures as JSON."""

import json
import sys
import time
from pathlib import Path

import stormpy

# The methods whose answers Storm proves, and plain value iteration, which is all that it has for intervals.
SOUND = ["TOPOLOGICAL", "OPTIMISTIC_VALUE_ITERATION", "SOUND_VALUE_ITERATION", "INTERVAL_ITERATION"]
ROBUST = "ROBUST"
PRECISION = 1e-6


def peak_bytes() -> int:
    line = next(line for line in Path("/proc/self/status").read_text().splitlines() if line.startswith("VmHWM"))
    return 1024 * int(line.split()[1])


def check(file: str, formula: str, method: str) -> dict[str, float]:
    idle = peak_bytes()
    start = time.perf_counter()
    model = stormpy.build_model_from_umb(file)
    loading = time.perf_counter() - start

    environment = stormpy.environments.default(model)
    environment.solver().min_max().precision = stormpy.Rational(PRECISION)
    mode = stormpy.UncertaintyResolutionMode.ROBUST if method == ROBUST else None
    if method != ROBUST:
        environment.solver().force_soundness = True
        environment.solver().min_max().method = getattr(stormpy.environments.MinMaxMethod, method)
    [question] = stormpy.parse_properties(formula)
    start = time.perf_counter()
    result = stormpy.model_checking(
        model, question, only_initial_states=True, environment=environment, uncertainty_resolution_mode=mode
    )
    return {
        "seconds": time.perf_counter() - start,
        "loading": loading,
        "value": result.get_value(model.initial_states[0]),
        "peak_bytes": peak_bytes() - idle,
    }


if __name__ == "__main__":
    print(json.dumps(check(*sys.argv[1:])))
