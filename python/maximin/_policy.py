"""A policy with its bounds."""

import html
import numbers
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._explanation import Explanation, question, whole
from ._messages import MaximinError, Note
from ._names import Labels, value_of
from ._table import CHOICES, Table, array_of

if TYPE_CHECKING:
    import pandas
    import polars
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from ._plots import View


@dataclass(frozen=True, kw_only=True)
class Entry:
    """What a policy says of one state. A field that was not computed is None, as is a terminal state's action."""

    state: Any
    epoch: int | None = None
    action: Any = None
    lower: float | None = None
    nominal: float | None = None
    upper: float | None = None
    explore: Any = None
    gain: float | None = None
    nominal_gain: float | None = None

    @classmethod
    def _of(cls, cells: Mapping[str, Any]) -> Self:
        """Every column is an attribute, whether or not it is typed above."""
        entry = cls(**{field.name: cells[field.name] for field in fields(cls) if field.name in cells})
        vars(entry).update({name: cells.get(name) for name, _ in _native.COLUMNS})
        return entry


def with_values(named: Mapping[str, Any], states: Labels | None = None, actions: Labels | None = None) -> Any:
    """The fields, with states and actions in place of their names."""
    labels = {"state": states, "next_state": states} | dict.fromkeys(CHOICES, actions)
    values = dict(named)
    for key, known in labels.items():
        if (name := named.get(key)) is not None:
            values[key] = value_of(name) if known is None else known.values[known.index(name)]
    return values


class Policy:
    """An action for each state, and the bounds on its value.

    `policy[state]` is that state's `Entry`, and `policy(state)` its action. The arrays are in the order of
    `states`, and with a horizon they have a row for each epoch. A value may be infinite if the discount is 1.

    Attributes:
        model: The model's name.
        guarantee: `anytime`, `asymptotic`, or `none` if the bounds are no promise.
        caveat: Why the guarantee is `none`.
        notes: Advice on it, such as that there is too little data for a useful floor.
        confidence: The confidence of the guarantee.
        error: The numerical error that the solver has proved.
        observations: How many went into the policy.
        rejected: How many were refused.
        horizon: The number of epochs, or None.
        version: Rises with every policy of a served model.
        stream_sequence: A served policy holds every message up to this place in the log.
        seconds: How long the solve took, without the reading. None for a served policy.
        iterations: Those of the method. None for a served policy.
    """

    notes: Sequence[Note] = ()
    # If it is a mixed policy that was evaluated: its rows, since `action` has only the likeliest.
    _mixture: Any = None

    def __init__(
        self,
        report: Mapping[str, Any],
        states: Labels | None = None,
        actions: Labels | None = None,
        solved: _native.Answer | None = None,
    ) -> None:
        self.model: str = report["model"]
        self.guarantee: str = report["guarantee"]
        self.caveat: str | None = report.get("caveat")
        self.notes = report["notes"]
        self.confidence: float = report["confidence"]
        self.error: float = report["error"]
        self.observations: int = report["observations"]
        self.rejected: int = report["rejected"]
        self.horizon: int | None = report["horizon"]
        self.version: int = report["version"]
        self.stream_sequence: int = report["stream_sequence"]
        self.seconds: float | None = report.get("seconds")
        self.iterations: int | None = report.get("iterations")
        self._initial_states: list[str] = report.get("initial_states", [])
        self._summary = [*report["summary"], *(f"note: {note}" for note in self.notes)]
        self._states = states or Labels.of_names(report["states"], "state")
        self._actions = actions or Labels.of_names(report["actions"], "action")
        self._solved = solved
        self._mixture = solved and solved.mixture()
        shape = (-1,) if self.horizon is None else (self.horizon, -1)
        # The columns of actions hold indices, or -1.
        self._columns: dict[str, NDArray[Any]] = {
            name: np.frombuffer(cells, np.int64 if name in CHOICES else np.float64).reshape(shape)
            for name, cells in report["columns"].items()
        }

    @cached_property
    def states(self) -> list[Any]:
        """The states, in the order of the arrays."""
        return list(self._states.values)

    @property
    def initial_states(self) -> list[Any]:
        """The states in which a run starts, if the model says, as a UMB file does."""
        return [self._states.values[self._states.index(name)] for name in self._initial_states]

    @cached_property
    def action(self) -> NDArray[Any]:
        """The choice in each state. It is None in a terminal state."""
        return self._choices("action")

    @property
    def lower(self) -> NDArray[np.float64]:
        """The floor: at most the worst-case value of following the actions."""
        return self._column("lower")

    @property
    def nominal(self) -> NDArray[np.float64]:
        """The value of following the actions under the estimate."""
        return self._column("nominal")

    @property
    def upper(self) -> NDArray[np.float64]:
        """The ceiling: at least the best-case value of the best policy."""
        return self._column("upper")

    @cached_property
    def explore(self) -> NDArray[Any]:
        """The action behind `upper`: the one to try in order to learn."""
        return self._choices("explore")

    @property
    def gain(self) -> NDArray[np.float64]:
        """A floor under the value of the actions less that of the baseline."""
        return self._column("gain")

    @property
    def nominal_gain(self) -> NDArray[np.float64]:
        """That difference under the estimate."""
        return self._column("nominal_gain")

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> NDArray[Any]:
            """Every column is an attribute, whether or not it is typed above."""
            if name not in dict(_native.COLUMNS):
                raise AttributeError(f"the policy has no {name!r}")
            return self._choices(name) if name in CHOICES else self._column(name)

    def at(self, state: Any, epoch: int = 0) -> Entry:
        """The entry of a state, at an epoch if there is a horizon."""
        is_epoch = isinstance(epoch, numbers.Integral)
        if (not is_epoch or state not in self) and (state, epoch) in self:
            advice = f"a state is one tuple, as in policy({(state, epoch)!r}), and a second argument is the epoch"
            raise MaximinError(f"unknown state {state!r}; {advice}")
        if whole("epoch", epoch) >= (self.horizon or 1):
            raise MaximinError(f"the model has no epoch {epoch}")
        return self._entry(epoch, self._states.index(state))

    def __getitem__(self, state: Any) -> Entry:
        return self.at(state)

    def __call__(self, state: Any, epoch: int = 0) -> Any:
        return self.at(state, epoch).action

    def __contains__(self, state: object) -> bool:
        return state in self._states

    def __len__(self) -> int:
        return self._columns["action"].size

    def __iter__(self) -> Iterator[Entry]:
        return (self._entry(*divmod(place, len(self._states))) for place in range(len(self)))

    def to_table(self) -> Table:
        """A row for each state and epoch, with the fields that were computed as columns."""
        epochs = self.horizon or 1
        columns = {} if self.horizon is None else {"epoch": np.repeat(np.arange(epochs), len(self._states))}
        columns["state"] = np.tile(array_of(self._states.values), epochs)
        return Table(columns | {name: getattr(self, name).ravel() for name in self._columns})

    def to_pandas(self) -> "pandas.DataFrame":
        """That table as a pandas frame. Tuples stay tuples."""
        return self.to_table().to_pandas()

    def to_polars(self) -> "polars.DataFrame":
        """That table as a Polars frame. Tuples are given by name."""
        return self.to_table().to_polars()

    def to_arrow(self) -> Any:
        """That table as a `pyarrow.Table`. Tuples are given by name."""
        return self.to_table().to_arrow()

    def explain(self, state: Any = None, *, epoch: int | None = None, top: int = 10) -> Explanation:
        """Why a state has its action or, with no state, the `top` pairs for which more data would help most."""
        return Explanation(self._own().explain(question(state, epoch, top)), self._with_values)

    def worst_case(self) -> Table:
        """The distributions behind `lower`: for each transition of the policy, its `estimate` and its `worst`."""
        return Table._of_rows([self._with_values(row) for row in self._own().worst_case()])

    def plot(self, *, states: Iterable[Any] | None = None, epoch: int = 0) -> "Figure":
        """One figure with the band, the actions and, if there is a baseline, the gain. It needs Matplotlib.

        Args:
            states: The states to show, in order. By default all are.
            epoch: The epoch whose values are shown, if there is a horizon.
        """
        return self._view(states, epoch).overview()

    def plot_band(self, ax: "Axes | None" = None, *, states: Iterable[Any] | None = None, epoch: int = 0) -> "Axes":
        """Plots `lower`, `nominal` and `upper` by state."""
        return self._view(states, epoch).band(ax)

    def plot_actions(self, ax: "Axes | None" = None, *, states: Iterable[Any] | None = None, epoch: int = 0) -> "Axes":
        """Plots the action by state: as a map if the states are pairs, or else if there is a horizon."""
        return self._view(states, epoch).choices(ax)

    def plot_gain(self, ax: "Axes | None" = None, *, states: Iterable[Any] | None = None, epoch: int = 0) -> "Axes":
        """Plots the gain over the baseline by state: its floor and its estimate."""
        self._column("gain")
        return self._view(states, epoch).gain(ax)

    def __repr__(self) -> str:
        return "\n".join([repr(self.to_table()), *self._summary])

    def _repr_html_(self) -> str:
        return self.to_table()._repr_html_() + "".join(f"<p>{html.escape(line)}</p>" for line in self._summary)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_solved": None}

    def _column(self, name: str) -> NDArray[Any]:
        if name not in self._columns:
            reason = "it needs a baseline" if "gain" in name else "bounds left it out"
            raise AttributeError(f"the policy has no {name}: {reason}")
        return self._columns[name]

    def _choices(self, name: str) -> NDArray[Any]:
        indices = self._column(name)
        # The last value stands for the index -1.
        values = [*self._actions.values, None] if indices.min() < 0 else self._actions.values
        choices: NDArray[Any] = array_of(values)[indices]
        choices.flags.writeable = False
        return choices

    def _entry(self, epoch: int, state: int) -> Entry:
        place = epoch * len(self._states) + state
        cells = {name: column.item(place) for name, column in self._columns.items()}
        for name in cells.keys() & CHOICES:
            cells[name] = None if cells[name] < 0 else self._actions.values[cells[name]]
        return Entry._of(cells | {"state": self._states.values[state], "epoch": self.horizon and epoch})

    def _own(self) -> _native.Answer:
        if self._solved is None:
            remedy = "get one that does from maximin.solve or evaluate, or call explain on a Solver or a Client"
            raise MaximinError(f"this policy does not hold its data; {remedy}")
        return self._solved

    def _with_values(self, fields: Mapping[str, Any]) -> Any:
        return with_values(fields, self._states, self._actions)

    def _view(self, states: Iterable[Any] | None, epoch: int) -> "View":
        from ._plots import View

        self.at(self._states.values[0], epoch)
        places = list(range(len(self._states)) if states is None else map(self._states.index, states))
        if not places:
            raise MaximinError("there are no states to plot")
        return View(
            states=[self._states.values[place] for place in places],
            actions=self._actions.values,
            columns={name: np.atleast_2d(column)[:, places] for name, column in self._columns.items()},
            epoch=None if self.horizon is None else epoch,
            promise="no guarantee" if self.guarantee == "none" else f"{100 * self.confidence:g}% confidence",
        )
