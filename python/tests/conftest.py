"""These tests run against the installed package, which `.ci/python` builds."""

import json
import os
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import suppress
from pathlib import Path

import pytest

import maximin

ROOT = Path(__file__).resolve().parents[2]
MODELS = ROOT / "examples/models"
COMMAND = Path(sys.executable).with_name("maximin")

os.environ["MPLBACKEND"] = "agg"
for name in [name for name in os.environ if name.startswith(("NATS_", "MAXIMIN_")) and name != "NATS_SERVER"]:
    del os.environ[name]


def run(*words, **options):
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, timeout=300, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def command_solves(*arguments):
    return json.loads(run(COMMAND, "solve", *arguments, "--format", "json"))


def assert_alike(policy, other):
    assert policy.states == other.states
    assert policy.observations == other.observations
    for bound in ("lower", "nominal", "upper"):
        allowed = policy.error + other.error + 1e-12
        assert getattr(policy, bound) == pytest.approx(getattr(other, bound), abs=allowed)


def shop_step(stock, order, demand):
    left = max(stock + order - demand, 0)
    return left, 5 * (stock + order - left) - 2 * order


@pytest.fixture
def shop():
    return maximin.Model.from_step(
        shop_step,
        name="shop",
        states=range(8),
        actions=lambda stock: range(8 - stock),
        law="demand",
        outcomes=range(5),
        ordered=True,
        discount=0.9,
    )


@pytest.fixture
def pumps():
    return maximin.Model.load(MODELS / "pumps.toml")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def is_ready(address):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with suppress(OSError), opener.open(f"http://{address}/readyz"):
        return True
    return False


@pytest.fixture
def url(tmp_path):
    """The package's own command serves the pumps, on a real broker with its own port and store."""
    port, http = free_port(), f"127.0.0.1:{free_port()}"
    words = [COMMAND, "serve", MODELS / "pumps.toml", "--install-broker", "--nats-port", str(port), "--http", http]
    with subprocess.Popen(words, cwd=tmp_path) as service:
        try:
            deadline = time.monotonic() + 90
            while not is_ready(http):
                assert service.poll() is None and time.monotonic() < deadline
                time.sleep(0.02)
            yield f"nats://127.0.0.1:{port}"
        finally:
            service.terminate()


@pytest.fixture
def client(url):
    with maximin.Client(url) as client:
        yield client
