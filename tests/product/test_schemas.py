"""The JSON Schemas and proto/, against real messages."""

import asyncio
import importlib
import json
import sys
import tomllib

import jsonschema
import nats
import pytest
from conftest import ROOT, run
from google.protobuf import json_format


def check(name, document):
    """Also fails on a field that the schema does not describe."""
    schema = json.loads((ROOT / f"schemas/{name}.json").read_text())
    jsonschema.validate(document, schema | ({"additionalProperties": False} if "properties" in schema else {}))


def test_the_model_files_fit_their_schema():
    scripts = [ROOT / f"examples/models/{name}.py" for name in ("engines", "inventory", "admission")]
    files = [*ROOT.glob("tests/*/*/model.toml"), ROOT / "examples/models/pumps.toml"]
    for text in [file.read_text() for file in files] + [run(sys.executable, script, "model") for script in scripts]:
        check("model", tomllib.loads(text))
    with pytest.raises(jsonschema.ValidationError):
        check("model", {"states": 1, "actions": 1, "dicsount": 0.5})


def test_real_messages_fit_the_schemas_and_the_proto(service, monkeypatch):
    source = ROOT / "proto/maximin/v1"
    run(sys.executable, "-m", "grpc_tools.protoc", f"-I{source}", f"--python_out={service.folder}", "maximin.proto")
    monkeypatch.syspath_prepend(service.folder)
    proto = importlib.import_module("maximin_pb2")
    steps = [{"state": "ok", "action": "run", "next_state": it} for it in ["ok"] * 1000 + ["worn"] * 200 + ["none"]]
    check("observation", steps)

    async def converse():
        connection = await nats.connect(service.url)
        subscriptions = {
            it: await connection.subscribe(f"maximin.{it}.pumps") for it in ("policy", "rejected", "drift")
        }
        batch = proto.Batch(observations=steps).SerializeToString()
        await connection.publish("maximin.observe.pumps", batch, headers={"Content-Type": "application/x-protobuf"})
        messages = [(name, await it.next_msg(timeout=60)) for name, it in subscriptions.items()]
        for request in (b'{"state": "ok"}', b"{}"):
            messages.append(("decision", await connection.request("maximin.decide.pumps", request, timeout=60)))
        await connection.close()
        return messages

    messages = asyncio.run(converse())
    for name, message in messages:
        check(name, json.loads(message.data))
    policy = json_format.Parse(messages[0][1].data, proto.Policy())
    assert (policy.observations, policy.rejected, policy.states[0].action) == (1200, 1, "run")
    check("policy", json.loads(run("maximin", "solve", ROOT / "examples/models/pumps.toml", "--format", "json")))
