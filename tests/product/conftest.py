"""Real processes for the tests that need more than Rust: .ci/run builds the binary and installs the tools."""

import contextlib
import os
import socket
import subprocess
import time
import urllib.request
from dataclasses import dataclass
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
# Its exit has not been seen, so its floor is minus infinity.
ENDLESS = """
name = "job"
states = ["busy", "done"]
actions = ["work"]
terminal = ["done"]
discount = 1
pair = [{state = "busy", action = "work", next = ["busy", "done"], reward = -1}]
"""
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target"))
os.environ["PATH"] = f"{TARGET / 'debug'}:{os.environ['PATH']}"
for name in [name for name in os.environ if name.startswith(("NATS_", "MAXIMIN_")) and name != "NATS_SERVER"]:
    del os.environ[name]


def run(*words, **options):
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, timeout=600, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def get(url):
    """None if there is no good answer."""
    with contextlib.suppress(OSError), urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url) as answer:
        return answer.read().decode()


def until(holds):
    """Waits for something that another process does."""
    deadline = time.monotonic() + 90
    while not (result := holds()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return result


@contextlib.contextmanager
def running(*words, **options):
    with subprocess.Popen(list(map(str, words)), **options) as process:
        try:
            yield process
        finally:
            process.terminate()


@dataclass
class Service:
    url: str
    http: str
    folder: Path

    def run(self, *words, **options):
        return run(*words, env=os.environ | {"NATS_URL": self.url}, cwd=self.folder, **options)

    def add(self, model):
        (self.folder / "model.toml").write_text(model)
        self.run("maximin", "model", "add", "model.toml")


@pytest.fixture(scope="session", autouse=True)
def broker():
    return run("maximin", "install-broker").strip()


@pytest.fixture
def service(tmp_path):
    port, http = free_port(), f"127.0.0.1:{free_port()}"
    # Every option can be a variable.
    settings = {"MAXIMIN_NATS_PORT": str(port), "MAXIMIN_HTTP": http, "MAXIMIN_DATA": str(tmp_path / "data")}
    settings["MAXIMIN_MODELS"] = str(ROOT / "examples/models/pumps.toml")
    with running("maximin", "serve", env=os.environ | settings):
        until(lambda: get(f"http://{http}/readyz"))
        yield Service(f"nats://127.0.0.1:{port}", f"http://{http}", tmp_path)
