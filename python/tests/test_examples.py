"""The worked models, and the code in the docs."""

import json
import re
import runpy
import sys
import tomllib

import jsonschema
import pytest
from conftest import MODELS, ROOT, run

import maximin


@pytest.mark.filterwarnings("ignore::maximin.Note")
@pytest.mark.parametrize("name", ["engines", "inventory", "admission"])
def test_a_worked_model_is_served_and_solved_alike(client, tmp_path, capsys, name):
    example = runpy.run_path(MODELS / f"{name}.py", run_name="__main__")
    assert "5000 observations" in capsys.readouterr().out
    model, log, file = example["model"], example["simulate"](5000), tmp_path / "model.toml"
    model.save(file)
    jsonschema.validate(tomllib.loads(file.read_text()), json.loads((ROOT / "schemas/model.json").read_text()))
    client.add(file)
    assert client.publish(name, log).rejected == 0
    served, solved = client.policy(name), maximin.solve(log, model=model)
    assert served.guarantee == "anytime" and served[0].upper - served[0].lower < 0.5 * abs(served[0].nominal)
    assert served.lower == pytest.approx(solved.lower, abs=served.error + solved.error)


def test_the_stockroom_goes_all_the_way(tmp_path):
    printed = run(sys.executable, MODELS / "stockroom.py", cwd=tmp_path)
    solved, served = map(int, re.findall(r"at least (-?\d+)", printed))
    assert solved == served > 0 and (tmp_path / "stockroom.png").stat().st_size > 10_000
    assert printed in (ROOT / "docs/python.md").read_text()


@pytest.mark.filterwarnings("ignore::maximin.Note")
@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_a_pages_code_runs_and_prints_what_it_shows(url, tmp_path, monkeypatch, capsys, page):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("NATS_URL", url)
    blocks = re.findall(r"```python\n(.*?)```\n(?:\n```text\n(.*?)```)?", (ROOT / page).read_text(), re.DOTALL)
    assert any(shown for _, shown in blocks)
    names = {}
    for code, shown in blocks:
        exec(code, names)
        assert shown in capsys.readouterr().out
