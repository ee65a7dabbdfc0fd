"""Learning as observations come, in this process."""

from typing import Any, Unpack

from . import _native
from ._explanation import Explanation, question
from ._frames import Data
from ._messages import warn
from ._model import Model
from ._options import Path, ReadOptions, SolveOptions, keywords_of
from ._policy import Policy, with_values
from ._problem import Problem, batch, draw, step


class Solver:
    """Counts observations, and solves again from where it was. Threads may share one.

    The default guarantee holds at every solve, however often you look and whatever you try next.

    Args:
        model: A `Model`, or the path of a model file.
        data: The observations to start from, as for `solve`.
        **options: As for `solve`.
    """

    def __init__(self, model: Model | Path, data: Data = None, **options: Unpack[SolveOptions]) -> None:
        reading: Any = {key: value for key, value in options.items() if key in keywords_of("reading")}
        problem = Problem(None, model, {key: value for key, value in options.items() if key not in reading})
        self._model = problem.model
        self._labels = problem.labels
        self._learner = _native.Learner(problem.native)
        if data is not None:
            self.observe_all(data, **({"skip_invalid": False} | reading))

    def observe(
        self,
        state: Any,
        action: Any,
        next_state: Any,
        reward: float | None = None,
        *,
        count: int = 1,
        outcome: int | None = None,
        epoch: int | None = None,
        reward_variance: float | None = None,
    ) -> None:
        """Counts one step. `outcome` is a position among the pair's outcomes, from 0.

        Raises:
            MaximinError: If the model rejects it. That is counted too, and if the model knows the state and the
                action, the guarantee is withdrawn: the step may be the very one that the model left out.
        """
        names = state, action, next_state
        self._learner.observe(step(self._model, names, reward, reward_variance, count, outcome, epoch))

    def observe_draw(self, law: str, outcome: int, *, count: int = 1) -> None:
        """Counts one draw of a law. `outcome` is a position among its outcomes, from 0."""
        self._learner.observe(draw(self._model, law, outcome, count))

    def observe_all(self, data: Data, **options: Unpack[ReadOptions]) -> None:
        """Counts a frame or a file, which is read as `solve` reads it.

        As in the service, a row that cannot be used is rejected by itself, with a `Note`, and the rest count.
        With `skip_invalid=False` it raises an error, and only the rows before it have counted.
        Ctrl-C returns at once, but the rows are still counted, so do not give them again.
        """
        read, keywords = batch(self._model, data, {"skip_invalid": True, **options}, "reading")
        self._learner.observe_all(read, keywords)

    def solve(self) -> Policy:
        """The policy for all that has been observed. One that was returned earlier stays as it was.

        Little data is usual here, so of its `notes` only those on the numerical work are also warnings.
        """
        policy = Policy(self._learner.solve(), *self._labels)
        for note in policy.notes:
            if note.kind in ("gain", "precision"):
                warn(note)
        return policy

    def explain(self, state: Any = None, *, epoch: int | None = None, top: int = 10) -> Explanation:
        """Solves, and says why a state has its action or, with no state, where more data would help most."""
        explained = self._learner.explain(question(state, epoch, top))
        return Explanation(explained, lambda fields: with_values(fields, *self._labels))
