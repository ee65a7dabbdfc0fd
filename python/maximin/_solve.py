"""The commands that need no broker, as functions."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, Unpack

from numpy.typing import ArrayLike

from . import _arrays, _native
from ._explanation import Explanation
from ._frames import Data
from ._given import GivenPolicy
from ._messages import warn
from ._model import Model
from ._options import DraftOptions, MethodOptions, Path, SolveOptions, check_keywords
from ._policy import Policy
from ._problem import Problem, batch


def solve(data: Data = None, model: Model | Path | None = None, **options: Unpack[SolveOptions]) -> Policy:
    """The best policy, with a floor and a ceiling for its value.

    Args:
        data: A log, a panel, a series or a table of probabilities. It may be a pandas, Polars or Arrow frame, a
            dict of columns, a list of dicts, or the path of any file that `maximin solve` reads.
        model: A `Model`, or the path of a model file. Without one it is inferred, and there is no guarantee.
        **options: The flags of `maximin solve`, with `_` for `-`. They win over the model. `baseline` is
            `"log"`, or any policy that `evaluate` takes. `column` is a dict such as `{"next_state": "to"}`, in
            which a list of a frame's headers makes tuples.

    Raises:
        MaximinError: If the data, the model or an option cannot be used.

    Warns:
        Note: Of what was assumed, skipped or noticed.
    """
    return Problem(data, model, options).solve()


def evaluate(
    data: Data = None,
    policy: GivenPolicy = None,
    model: Model | Path | None = None,
    **options: Unpack[SolveOptions],
) -> Policy:
    """The worst, nominal and best value of a given policy. The other arguments are those of `solve`.

    The policy is a function of the state, a dict by state, a list in the order of the states, a `Policy`, or a
    frame or file with the columns `state` and `action`. In place of an action, a dict gives the probability of
    each. With a horizon, a function may take the epoch too.
    """
    if policy is None:
        raise TypeError("evaluate needs a policy")
    if isinstance(policy, Model):
        raise TypeError("the second argument is the policy; write evaluate(data, policy, model)")
    return Problem(data, model, options).solve(policy)


def explain(
    data: Data = None,
    state: Any = None,
    model: Model | Path | None = None,
    *,
    epoch: int | None = None,
    top: int = 10,
    **options: Unpack[SolveOptions],
) -> Explanation:
    """Solves, and says why a state has its action or, with no state, where more data would help most."""
    if isinstance(state, Model | os.PathLike):
        raise TypeError("the second argument is the state; write explain(data, model=model), with state= if wanted")
    return solve(data, model, **options).explain(state, epoch=epoch, top=top)


def solve_arrays(
    P: Any,
    R: Any,
    *,
    layout: _arrays.Layout | None = None,
    s_indices: ArrayLike | None = None,
    a_indices: ArrayLike | None = None,
    support: _arrays.Support = "listed",
    terminal: Iterable[int] = (),
    final_reward: ArrayLike | Mapping[int, float] | None = None,
    **options: Unpack[MethodOptions],
) -> Policy:
    """Solves an MDP whose probabilities are given: a plain one or, with `set` and `radius`, a robust one.

    Args:
        P: `P[state, action, next]`. Or a dense or SciPy sparse matrix `P[pair, next]`, whose rows are each state's
            actions in turn. Or a list with a sparse matrix for each action. `Intervals(low, high)` holds two.
        R: `R[state, action]`, `R[state]`, `R[pair]`, or a reward for each transition in the layout of `P`.
            A reward of `-inf` marks an action that is not available.
        layout: `"action-first"` for `P[action, state, next]`, as pymdptoolbox has it.
        s_indices: The state of each row of `P`, as in QuantEcon.
        a_indices: The action of each row.
        support: Where nature may move probability. `"listed"`: to the entries that are not 0, and those that a
            sparse matrix stores. `"all"`: to every state.
        terminal: The states that end a run. Their rows are not used.
        final_reward: What each state pays at the horizon.
        **options: `discount` or `horizon`, and the other options of `solve` that are not about reading.
    """
    check_keywords(options, MethodOptions.__annotations__)
    if options.get("discount") is None and options.get("horizon") is None:
        raise TypeError("solve_arrays needs a discount or a horizon")
    if options.get("radius") is None and any(options.get(key) for key in ("set", "calibration", "confidence")):
        warn("arrays have no counts, so only a radius makes them robust; set it with radius=", "ignored")
    parts = _arrays.parts_of(P, R, layout, s_indices, a_indices, support, terminal, final_reward)
    return Problem(None, Model._assemble(*parts, settings={}), options).solve()


def draft(data: Data, **options: Unpack[DraftOptions]) -> str:
    """The text of the model file that a log suggests, as `maximin model init` prints it.

    The guarantee holds only once the lines that are marked as assumed are true of the world.
    """
    read, keywords = batch(None, data, dict(options), "init")
    return _native.draft(read, keywords)


def export(
    data: Data = None,
    model: Model | Path | None = None,
    *,
    output: Path,
    initial: Sequence[Any] | None = None,
    label: Mapping[str, Sequence[Any]] | None = None,
    floor: float | None = None,
    compression: Literal["none", "gzip", "xz"] | None = None,
    **options: Unpack[SolveOptions],
) -> None:
    """Writes the learned model as an interval MDP in UMB, for a model checker.

    Args:
        data: As for `solve`.
        model: As for `solve`.
        output: The file to write.
        initial: The states in which a run starts. By default the first.
        label: The states that have each label.
        floor: A least probability for the successors whose intervals start at 0.
        compression: How to compress the file.
        **options: As for `solve`.
    """
    own = {"initial": initial, "label": label, "floor": floor, "compression": compression}
    Problem(data, model, {**options, **own}, "export").native.export(os.path.expanduser(output))
