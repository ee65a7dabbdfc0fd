"""Everything in deploy/ is validated, and what can run without Docker is run."""

import json
import os
import re
import shutil
from urllib.parse import urlencode

from conftest import ROOT, TARGET, free_port, get, run, running, until

DEPLOY = ROOT / "deploy"


def section(heading):
    """One section of the page on the service."""
    return (ROOT / "docs/service.md").read_text().split(f"\n## {heading}\n")[1].split("\n## ")[0]


def test_the_files_are_valid(tmp_path):
    run("hadolint", DEPLOY / "Dockerfile")
    run("check-jsonschema", "--builtin-schema", "vendor.compose-spec", DEPLOY / "compose.yaml")
    run("kubernetes-validate", "--strict", DEPLOY / "kubernetes/maximin.yaml")
    unit = (DEPLOY / "systemd/maximin.service").read_text().replace("/usr/local/bin", str(TARGET / "debug"))
    (tmp_path / "maximin.service").write_text(unit)
    assert run("sh", "-c", 'systemd-analyze verify "$0" 2>&1', tmp_path / "maximin.service") == ""


def test_each_alert_fires_when_it_should_and_has_a_runbook_entry():
    run("promtool", "check", "config", DEPLOY / "prometheus/prometheus.yml")
    run("promtool", "test", "rules", DEPLOY / "prometheus/alerts.test.yml")
    rules, tests = ((DEPLOY / "prometheus" / name).read_text() for name in ("alerts.yml", "alerts.test.yml"))
    for alert in re.findall(r"alert: (\w+)", rules):
        assert alert in tests and f"docs/service.md#{alert.lower()}\n" in rules
        assert f"\n### {alert}\n" in section("Runbook")


def test_prometheus_scrapes_the_demo_on_our_broker_configuration_and_every_panel_has_data(tmp_path, broker):
    port, http, web = free_port(), f"127.0.0.1:{free_port()}", f"127.0.0.1:{free_port()}"
    shutil.copytree(DEPLOY, tmp_path, dirs_exist_ok=True)
    for file, old, new in (
        ("nats/nats.conf", '"/data"', f'"{tmp_path}"'),
        ("prometheus/prometheus.yml", "maximin:9464", http),
        ("prometheus/prometheus.yml", "15s", "1s"),
    ):
        (tmp_path / file).write_text((tmp_path / file).read_text().replace(old, new))
    passwords = {f"MAXIMIN_{role}_PASSWORD": role for role in ("SERVICE", "PRODUCER", "SUBSCRIBER")}
    access = ["--nats", f"127.0.0.1:{port}", "--user", "service", "--password", "SERVICE", "--inbox-prefix", "_SERVICE"]
    prometheus = ["--config.file=prometheus/prometheus.yml", "--storage.tsdb.path=tsdb", f"--web.listen-address={web}"]

    def query(expression):
        expression = expression.replace("$model", ".+").replace("$__rate_interval", "1m")
        answer = get(f"http://{web}/api/v1/query?{urlencode({'query': expression})}")
        return answer and [series for series in json.loads(answer)["data"]["result"] if series["value"][1] != "NaN"]

    def listens():
        return "Server is ready" in (tmp_path / "nats.log").read_text()

    (tmp_path / "nats.log").touch()
    server = ["sh", "nats/start.sh", "-a", "127.0.0.1", "-p", port, "-l", "nats.log"]
    settings = os.environ | passwords | {"NATS_SERVER": broker}
    with running(*server, cwd=tmp_path, env=settings), running("prometheus", *prometheus, cwd=tmp_path):
        until(listens)
        with running("maximin", "demo", "--seconds", 200, "--http", http, *access):
            until(lambda: query("changes(maximin_observations_total[1m]) >= 3"))
            dashboard = json.loads((DEPLOY / "grafana/provisioning/dashboards/maximin.json").read_text())
            for target in (target for panel in dashboard["panels"] for target in panel["targets"]):
                assert query(target["expr"]), target["expr"]
            metrics = get(f"http://{http}/metrics")
            assert not query('ALERTS{alertstate="firing"}')
    run("promtool", "check", "metrics", input=metrics)
    names = set(re.findall(r"# TYPE (\w+)", metrics))
    assert set(re.findall(r"maximin_\w+", (DEPLOY / "prometheus/alerts.yml").read_text())) <= names
    assert set(re.findall(r"`(maximin_\w+)`", section("Metrics"))) == names
