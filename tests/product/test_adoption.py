"""The clients, the tutorial and the package, as a newcomer runs them."""

import re
import sys
import tarfile

import pytest
from conftest import ROOT, TARGET, free_port, run


def test_frozen_lake_learns_through_the_service(service):
    lake = ROOT / "examples/clients/lake.py"
    service.add(run(sys.executable, lake, "model"))
    bands = re.findall(r"worth ([\d.]+) to ([\d.]+)", service.run(sys.executable, lake, "learn"))
    # Solved with its true probabilities, the start is worth 0.542.
    assert all(float(lower) <= 0.542 <= float(upper) for lower, upper in bands) and float(bands[-1][0]) > 0.05


@pytest.mark.parametrize("client", [("node", ROOT / "examples/clients/pumps.mjs"), (TARGET / "debug/examples/client",)])
def test_a_client_publishes_and_decides(service, client):
    assert re.fullmatch(r"version 2 holds 10? observations\nwhen worn: \w+, .* -[\d.]+\n", service.run(*client))


def test_the_tutorials_commands_print_what_it_shows(tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    blocks = re.findall(r"```(sh|text)\n(.*?)```", (ROOT / "docs/tutorial.md").read_text(), re.DOTALL)
    script = "".join(text for kind, text in blocks if kind == "sh")
    script = script.replace("4222", str(free_port())).replace("9464", str(free_port()))
    output = run("bash", "-ec", f"exec 2>&1; trap 'kill $(jobs -p) 2>/dev/null || true' EXIT\n{script}", cwd=tmp_path)
    for line in (line for kind, text in blocks if kind == "text" for line in text.splitlines()):
        assert line in output


def test_the_package_installs_and_runs_outside_the_checkout(tmp_path):
    run("cargo", "package", "--locked", "--no-verify", "--allow-dirty", cwd=ROOT)
    with tarfile.open(next((TARGET / "package").glob("maximin-*.crate"))) as package:
        package.extractall(tmp_path / "source")
    # A debug build reuses the dependencies that the tests have built.
    install = ["cargo", "install", "--locked", "--debug", "--root", tmp_path, "--target-dir", TARGET, "--path"]
    run(*install, next((tmp_path / "source").iterdir()), cwd=ROOT)
    assert "replace from" in run(tmp_path / "bin/maximin", "demo", "--seconds", 1, "--http", "127.0.0.1:0", cwd="/")


def test_every_link_in_the_docs_leads_somewhere():
    readmes = [ROOT / folder / "README.md" for folder in (".", "benches", "examples/evidence", "examples/paper")]
    for page in [*readmes, *(ROOT / "docs").glob("*.md")]:
        for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / path if path else page
            assert target.exists(), f"{page}: {path}"
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE) if anchor else []
            assert not anchor or anchor in [re.sub(r"[^\w -]", "", it).lower().replace(" ", "-") for it in headings]
