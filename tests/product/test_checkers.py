"""Storm reads what we write and we read what it writes, and both agree where the questions are the same."""

import json

import pytest
import stormpy
from conftest import ROOT, run, until

MODES = {"lower": stormpy.UncertaintyResolutionMode.ROBUST, "upper": stormpy.UncertaintyResolutionMode.COOPERATIVE}
PUMPS = ROOT / "examples/models/pumps.toml"
PUMPS_LOG = ROOT / "examples/models/pumps.csv"
# A job is done or fails. Each pair has two successors, so the intervals are exactly the sets.
JOB = """
states = ["new", "half", "done", "failed"]
actions = ["slow", "fast"]
terminal = ["done", "failed"]
horizon = 400
reward_range = [0, 4]
pair = [
  {state = "new", action = "slow", next = ["new", "half"], reward = 1},
  {state = "new", action = "fast", next = ["half", "failed"]},
  {state = "half", action = "slow", next = ["new", "done"]},
  {state = "half", action = "fast", next = ["done", "failed"], reward = 3},
]
"""
JOB_LOG = """state,action,next_state,reward,count
new,slow,new,,60
new,slow,half,,140
new,fast,half,3,50
half,slow,new,2,30
half,slow,done,1,90
half,fast,done,,9
half,fast,failed,,1
"""
# A sell-out hides the demand, and each unit that is missed costs 1.
SHELF = """
states = 3
actions = 1
horizon = 5
law = [{name = "demand", ordered = true}]
pair = [
  {state = 0, action = 0, next = [2], reward = 0},
  {state = 1, action = 0, next = [1, 0, 0, 0], reward = [0, 4, 3, 2], law = "demand"},
  {state = 2, action = 0, next = [2, 1, 0, 0], reward = [0, 4, 8, 7], law = "demand"},
]
"""
SHELF_LOG = "state,action,next_state,outcome,count\n2,0,2,0,200\n2,0,1,1,500\n2,0,0,2,300\n2,0,0,3,100\n"


def storm(file, formula, bound):
    """The value of every state."""
    model = stormpy.build_model_from_umb(file)
    environment = stormpy.environments.default(model)
    environment.solver().min_max().precision = stormpy.Rational(1e-12)
    [query] = stormpy.parse_properties(formula)
    mode = MODES.get(bound)
    result = stormpy.model_checking(model, query, environment=environment, uncertainty_resolution_mode=mode)
    return [result.get_value(state) for state in range(model.nr_states)]


def ours(bound, *words):
    policy = json.loads(run("maximin", "solve", *words, "--tolerance", 1e-7, "--format", "json"))
    return [entry[bound] for entry in policy["states"] if not entry.get("epoch")]


def exported(folder, model, log, *flags):
    """The arguments that solve the model, and its export."""
    (folder / "m.toml").write_text(model)
    (folder / "log.csv").write_text(log)
    arguments = [folder / "log.csv", "--model", folder / "m.toml", *flags]
    run("maximin", "export", *arguments, "--output", folder / "m.umb")
    return arguments, folder / "m.umb"


@pytest.mark.parametrize("ambiguity", ["likelihood", "kl", "chi2", "l1", "interval"])
def test_storm_finds_our_bounds_in_an_export(tmp_path, ambiguity):
    arguments, file = exported(tmp_path, JOB, JOB_LOG, "--set", ambiguity)
    for bound in MODES:
        theirs = storm(file, 'R{"reward"}max=? [C<=400]', bound)
        assert theirs == pytest.approx(ours(bound, *arguments), abs=1e-6)
    run("maximin", "export", *arguments, "--output", file, "--floor", 1e-9)
    for bound in MODES:
        # The chance of success is a question that the model itself does not ask.
        chances = storm(file, 'Pmax=? [F "done"]', bound)
        assert chances[:2] == pytest.approx(ours(bound, file, "--goal", "done")[:2], abs=1e-6)


def test_the_ends_of_a_learned_reward_give_the_same_bounds(tmp_path):
    arguments, file = exported(tmp_path, JOB, JOB_LOG)
    run("maximin", "export", *arguments, "--output", file, "--floor", 1e-9)
    for bound, reward in (("lower", "reward_low"), ("upper", "reward_high")):
        theirs = storm(file, f'R{{"{reward}"}}max=? [F "terminal"]', bound)
        assert theirs == pytest.approx(ours(bound, *arguments), abs=1e-6)


def test_storms_bounds_for_an_ordered_law_contain_ours(tmp_path):
    arguments, file = exported(tmp_path, SHELF, SHELF_LOG)
    lower, upper = (storm(file, 'R{"reward"}max=? [C<=5]', bound) for bound in MODES)
    for their_low, low, high, their_high in zip(
        lower, ours("lower", *arguments), ours("upper", *arguments), upper, strict=True
    ):
        assert 0.6 * low < their_low <= low < high <= their_high < 1.4 * high


@pytest.mark.parametrize("compression", ["none", "gzip", "xz"])
def test_a_plain_model_goes_to_storm_and_back(tmp_path, compression):
    arguments, file = exported(tmp_path, JOB, JOB_LOG, "--radius", 0)
    run("maximin", "export", *arguments, "--output", file, "--compression", compression)
    values = ours("nominal", *arguments)
    assert storm(file, 'R{"reward"}max=? [F "terminal"]', None) == pytest.approx(values, abs=1e-6)
    stormpy.io.export_to_umb(stormpy.build_model_from_umb(file), tmp_path / "back.umb")
    assert ours("nominal", tmp_path / "back.umb") == pytest.approx(values, abs=1e-6)


def test_we_read_the_intervals_that_storm_writes(tmp_path):
    arguments, file = exported(tmp_path, JOB, JOB_LOG)
    stormpy.io.export_to_umb(stormpy.build_model_from_umb(file), tmp_path / "back.umb")
    for bound in MODES:
        back = ours(bound, tmp_path / "back.umb", "--reward", "reward", "--horizon", 400)
        assert back == pytest.approx(ours(bound, *arguments), abs=1e-6)


def test_a_served_model_is_exported_as_its_log_is(service):
    service.run("maximin", "publish", "pumps", PUMPS_LOG)
    until(lambda: json.loads(service.run("maximin", "policy", "pumps", "--format", "json"))["observations"] == 360)
    service.run("maximin", "export", "pumps", "--output", "served.umb")
    service.run("maximin", "export", PUMPS_LOG, "--model", PUMPS, "--output", "file.umb")
    served = service.folder / "served.umb"
    assert served.read_bytes() == (service.folder / "file.umb").read_bytes()
    assert 0 < storm(served, 'Pmin=? [F<=3 "worn"]', "lower")[0] < 1


def test_a_served_model_keeps_its_counts_as_intervals_come_and_go(service):
    def policy_after(model, is_ready):
        service.add(model)
        read = ("maximin", "policy", "pumps", "--format", "json")
        return until(lambda: is_ready(policy := json.loads(service.run(*read))) and policy)

    service.run("maximin", "publish", "pumps", PUMPS_LOG)
    learned = PUMPS.read_text()
    before = policy_after(learned, lambda policy: policy["observations"] == 360)
    given = learned.replace("reward = 1.0", "reward = 1.0\nintervals = [[0.98, 1], [0, 0.02]]")
    during = policy_after(given, lambda policy: "declared" in policy.get("caveat", ""))
    assert during["observations"] == 360 and during["states"][0]["lower"] > before["states"][0]["upper"]
    after = policy_after(learned, lambda policy: policy["guarantee"] == "anytime")
    assert after["states"][0]["lower"] == pytest.approx(before["states"][0]["lower"], abs=1e-3)
