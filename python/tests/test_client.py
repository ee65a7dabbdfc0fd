"""The client, against the service on a real broker."""

import math

import pandas as pd
import pytest
from conftest import MODELS, assert_alike, free_port

import maximin
from maximin import MaximinError, Model, Note


def test_a_published_frame_gives_the_policy_that_solve_does(client, pumps):
    frame = pd.read_csv(MODELS / "pumps.csv")
    receipt = client.publish("pumps", frame)
    served = client.policy("pumps")
    assert (receipt.rows, receipt.rejected) == (7, 0) and served.stream_sequence >= receipt.stream_sequence
    assert_alike(served, maximin.solve(frame, model=pumps))
    decision = client.decide("pumps", "worn")
    assert (decision.action, decision.lower, decision.guarantee) == (served("worn"), served["worn"].lower, "anytime")
    assert client.explain("pumps", "worn").action == decision.action
    assert client.explain("pumps").observations == 360


def test_tuples_go_through_the_service(client):
    def step(state, action, outcome):
        return (outcome, "x"), outcome * action[0]

    actions = [(0, True), (1, False)]
    client.add(Model.from_step(step, name="t", start=(0, "x"), actions=actions, law="coin", outcomes=2, discount=0.5))
    client.observe("t", (0, "x"), (1, False), (1, "x"), count=50)
    policy = client.policy("t", holding=client.observe_draw("t", "coin", 1))
    assert (policy.observations, policy.states) == (51, [(0, "x"), (1, "x")])
    assert client.decide("t", (1, "x")).action == (1, False)


def test_infinite_totals_come_through_the_service(client):
    client.add(Model.from_step(lambda state, _: (state, state), name="t", states=[-1, 1], actions=1, discount=1))
    assert client.policy("t").lower.tolist() == [-math.inf, math.inf]
    assert client.decide("t", 1).upper == math.inf


def test_once_makes_a_rerun_harmless_also_if_the_frame_has_grown(client):
    frame = pd.DataFrame({"state": "ok", "action": "run", "next_state": ["ok", "worn", "ok", "ok", "ok"]})
    client.publish("pumps", frame[:3], once=True)
    for rerun, rows in ((frame[:3], 3), (frame, 5)):
        with pytest.warns(Note, match="3 rows of frame have counted before"):
            client.publish("pumps", rerun, once=True)
        assert client.policy("pumps").observations == rows


def test_rejections_are_told(client):
    rows = [{"state": "ok", "action": "run", "next_state": successor} for successor in ("ok", "broken")]
    with pytest.raises(MaximinError, match="row 2"):
        client.publish("pumps", rows, strict=True)
    with pytest.warns(Note) as notes:
        assert client.publish("pumps", rows).rejected == 1
    assert any("no guarantee" in str(note.message) for note in notes)
    assert (client.policy("pumps").observations, client.decide("pumps", "ok").guarantee) == (1, "none")
    with pytest.raises(MaximinError, match='unknown state "okay"'):
        client.decide("pumps", "okay")


def test_a_watcher_gets_whole_policies_from_pages_and_changes(client):
    # So many states need several messages.
    def step(state, _, has_stayed):
        return state if has_stayed else 0, has_stayed

    model = Model.from_step(step, name="large", states=20_000, actions=1, outcomes=2, terminal=[0], discount=0.5)
    client.add(model)
    policies = client.watch("large", timeout=60)
    first = next(policies)
    receipt = client.observe("large", 7, 0, 7, count=1000)
    second = next(policy for policy in policies if policy.stream_sequence >= receipt.stream_sequence)
    assert len(first) == len(second) == 20_000 and second.version > first.version
    assert first[7].lower < 0.01 and second[7].lower > 1.9 and second[8].lower < 0.01


def test_a_quiet_watch_times_out_and_a_closed_client_says_so(client):
    policies = client.watch("other", timeout=0.05)
    with pytest.raises(TimeoutError):
        next(policies)
    client.close()
    with pytest.raises(MaximinError, match="closed"):
        client.policy("pumps")


def test_no_broker_is_a_connection_error():
    with pytest.raises(ConnectionError):
        maximin.Client(f"nats://127.0.0.1:{free_port()}")


def test_a_model_stands_for_its_name(client):
    model = Model.from_step(
        lambda _, __, paid: (0, paid), name="t", states=1, actions=1, law="pay", outcomes=[1, 2], discount=0.5
    )
    client.add(model)
    client.publish(model, model.draws([1, 2]))
    client.observe(model, 0, 0, 0)
    with pytest.warns(Note, match="a position from 0"):
        receipt = client.observe_draw(model, "pay", 1)
    assert client.policy(model, holding=receipt).observations == client.explain(model).observations == 4
    assert client.decide(model, 0).lower == client.policy(model)[0].lower
