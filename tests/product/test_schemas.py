"""The JSON Schemas and proto/, against real messages."""

import asyncio
import importlib
import json
import sys
import tomllib

import jsonschema
import nats
import pytest
from conftest import ENDLESS, ROOT, run
from google.protobuf import json_format


def check(name, document):
    """Also fails on a field that the schema does not describe."""
    schema = json.loads((ROOT / f"schemas/{name}.json").read_text())
    for part in [schema, *schema.get("oneOf", []), *schema.get("$defs", {}).values()]:
        if "properties" in part:
            part["additionalProperties"] = False
    jsonschema.validate(document, schema)


def test_the_model_files_fit_their_schema():
    files = [*ROOT.glob("tests/**/*.toml"), ROOT / "examples/models/pumps.toml"]
    for file in files:
        check("model", tomllib.loads(file.read_text()))
    with pytest.raises(jsonschema.ValidationError):
        check("model", {"states": 1, "actions": 1, "dicsount": 0.5})


@pytest.fixture(scope="module")
def proto(tmp_path_factory):
    source, folder = ROOT / "proto/maximin/v1", tmp_path_factory.mktemp("proto")
    run(sys.executable, "-m", "grpc_tools.protoc", f"-I{source}", f"--python_out={folder}", "maximin.proto")
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        return importlib.import_module("maximin_pb2")


def converse(service, model, batch, state):
    """Publishes a protobuf batch. Returns the first message of each kind, each checked against its schema."""

    async def talk():
        connection = await nats.connect(service.url)
        subscriptions = {
            it: await connection.subscribe(f"maximin.{it}.{model}") for it in ("policy", "rejected", "drift")
        }
        headers = {"Content-Type": "application/x-protobuf"}
        await connection.publish(f"maximin.observe.{model}", batch.SerializeToString(), headers=headers)
        messages = [(name, await it.next_msg(timeout=60)) for name, it in subscriptions.items()]
        for request in (b"{}", json.dumps({"state": state}).encode()):
            messages.append(("decision", await connection.request(f"maximin.decide.{model}", request, timeout=60)))
        await connection.close()
        return [(name, json.loads(message.data)) for name, message in messages]

    messages = asyncio.run(talk())
    for name, message in messages:
        check(name, message)
    return dict(messages)


def test_real_messages_fit_the_schemas_and_the_proto(service, proto):
    steps = [{"state": "ok", "action": "run", "next_state": it} for it in ["ok"] * 1000 + ["worn"] * 200 + ["none"]]
    check("observation", steps)
    messages = converse(service, "pumps", proto.Batch(observations=steps), "ok")
    assert messages["decision"]["caveat"] == messages["policy"]["caveat"]
    policy = json_format.ParseDict(messages["policy"], proto.Policy())
    assert (policy.observations, policy.rejected, policy.states[0].action) == (1200, 1, "run")
    check("policy", json.loads(run("maximin", "solve", ROOT / "examples/models/pumps.toml", "--format", "json")))


def test_messages_about_a_law_fit_them_too(service, proto):
    service.add((ROOT / "tests/fixtures/1/model.toml").read_text().replace('"pumps"', '"shop"'))
    observations = [{"law": "workshop", "outcome": it} for it in [0] * 1000 + [1] * 200] + [
        {"law": "weather", "outcome": 0, "count": 2},
        {"state": "worn", "action": "repair", "next_state": "ok"},
        {"state": "worn", "action": "run", "next_state": "worn", "reward": 1, "reward_variance": 0.5, "count": 3},
    ]
    check("observation", observations)
    for wrong in ({"law": "workshop"}, {"law": "workshop", "outcome": 0, "state": "ok"}):
        with pytest.raises(jsonschema.ValidationError):
            check("observation", wrong)
    messages = converse(service, "shop", proto.Batch(observations=observations), "ok")
    assert messages["drift"]["law"] == "workshop" and "state" not in messages["drift"]
    assert messages["rejected"]["kind"] == "unknown_law"
    policy = json_format.ParseDict(messages["policy"], proto.Policy())
    assert (policy.observations, policy.rejected) == (1204, 2) and "taught" in policy.note


def test_infinite_bounds_fit_them(service, proto):
    service.add(ENDLESS)
    policy = json.loads(service.run("maximin", "policy", "job", "--format", "json"))
    check("policy", policy)
    assert policy["states"][0]["lower"] is None
    assert json_format.ParseDict(policy, proto.Policy()).states[0].infinite["lower"] == "-inf"
    check("decision", json.loads(service.run("maximin", "decide", "job", "busy", "--format", "json")))
