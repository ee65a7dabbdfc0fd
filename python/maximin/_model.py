"""A model: its states, actions and pairs, and its settings."""

import os
import pathlib
import tomllib
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence, Set
from contextlib import suppress
from functools import cached_property
from typing import Any, Unpack, cast

from numpy.typing import ArrayLike

from . import _arrays, _given, _gymnasium, _model_file, _native
from ._columns import library_of
from ._frames import existing, is_tally
from ._messages import MaximinError, warn
from ._names import Labels, listed, number_of, spell
from ._options import ModelSettings, Path, native_options
from ._pairs import Pairs
from ._steps import Explorer, is_function
from ._vectorized import Numbering


class Draws(dict[str, list[Any]]):
    """The columns `law`, `outcome` and perhaps `count`, where each outcome is known to be a position."""


class Model:
    """What is known of a decision problem before any data. It does not change once it is made.

    Make one with `from_step`, `from_arrays`, `from_gymnasium`, `load`, `from_toml` or a `ModelBuilder`.
    The settings that these take are the keys of a model file: `name`, `discount`, `horizon`, `reward_range`,
    `cost_range`, `tolerance`, `bounds`, `on_drift`, `choose`, `baseline`, and those of `[ambiguity]`.
    """

    # If it was read: what messages call it, its name if it gives none, and the text of its file.
    _texts: Sequence[str]
    # With that, the texts of the table of pairs and of the baseline that the file names.
    _files: Sequence[str | None]
    # If it was made here: the keys that its file would have, and its baseline and pairs.
    _document: dict[str, Any] | None = None
    _baseline: tuple[str, list[_given.Row] | str] | None = None
    _pairs: Pairs | None = None
    # The outcomes of each law, if the model came from a step.
    _laws: Mapping[str, Sequence[Any]] = {}

    def __init__(self) -> None:
        raise TypeError("make a model with Model.from_step, from_arrays, from_gymnasium or load, or a ModelBuilder")

    @classmethod
    def from_step(
        cls,
        step: Callable[..., tuple[Any, Any]],
        *,
        states: int | Iterable[Any] | None = None,
        start: Any = None,
        actions: int | Iterable[Any] | Callable[..., Iterable[Any]],
        outcomes: int | Iterable[Any] | Callable[..., Iterable[Any]] | None = None,
        law: str | Callable[..., str | None] | None = None,
        ordered: bool | Collection[str] = False,
        terminal: Any = (),
        final_reward: Mapping[Any, float] | Callable[[Any], float] | None = None,
        by_epoch: bool = False,
        vectorized: bool = False,
        max_states: int = 1_000_000,
        **settings: Unpack[ModelSettings],
    ) -> "Model":
        """A model from the function that takes one step.

        Args:
            step: `step(state, action, outcome)` returns the next state and the reward. A reward of None is
                learned, within `reward_range`. One of `-inf` for every outcome leaves the action out.
                It must not be random: all chance comes in through the outcome.
            states: All the states, or their count. A state is a number, a text, or a tuple of those.
            start: In place of `states`: a state, or a list of them. The model has all that can be reached.
            actions: The actions, their count, or a function that gives those of a state.
            outcomes: What chance may bring: a collection, a count, or a function of the state and the action.
                A dict gives each its known probability. With none, the step is `step(state, action)`.
            law: The name of the distribution over the outcomes that the pairs share, or a function of the
                state and the action that gives it. A pair with None learns a distribution of its own.
            ordered: Whether the outcomes are a quantity, from least to most. Or the laws for which they are.
            terminal: The states that end a run, or a function that says whether a state does.
                Each that is listed must be a state of the model, so with `start` it must be reached.
            final_reward: What a state pays at the horizon, as a dict or a function. A terminal state pays 0.
            by_epoch: Pass the epoch as a last argument to `step`, and to `actions`, `outcomes` and `law`
                where they are functions. An observation of a step then needs its `epoch`.
            vectorized: Call `step` on arrays that broadcast to a row for each pair and a column for each
                outcome. Tuples come, and go back, as tuples of arrays. The other functions still get one value.
            max_states: How many states may be reached from `start`.
            **settings: `discount` or `horizon`, and any other that `Model` lists.
        """
        _model_file.keys_of(settings)
        if (states is None) == (start is None):
            raise TypeError("give either states or start")
        if by_epoch and not settings.get("horizon"):
            raise MaximinError("by_epoch needs a horizon")
        if states is not None:
            numbering = Numbering(listed(states, "states"), "state", is_open=False)
        else:
            starts = listed(start, "start") if isinstance(start, list | set | range) else [start]
            numbering = Numbering(starts, "state", is_open=True, limit=max_states)

        explorer = Explorer(
            step,
            numbering,
            actions=actions,
            outcomes=outcomes,
            law=law,
            terminal=terminal,
            epochs=settings.get("horizon") if by_epoch else None,
            is_vectorized=vectorized,
        )
        pairs = explorer.pairs(ordered)
        labels = Labels(numbering.values, "state"), Labels(explorer.actions.values, "action")
        model = cls._assemble(*labels, explorer.terminal, final_reward, pairs, settings=settings)
        model._laws = explorer.laws
        return model._checked()

    @classmethod
    def from_arrays(
        cls,
        P: Any,
        R: Any,
        *,
        layout: _arrays.Layout | None = None,
        s_indices: ArrayLike | None = None,
        a_indices: ArrayLike | None = None,
        support: _arrays.Support = "listed",
        terminal: Iterable[int] = (),
        final_reward: ArrayLike | Mapping[int, float] | None = None,
        **settings: Unpack[ModelSettings],
    ) -> "Model":
        """A model whose probabilities are given. The arrays and keywords are those of `solve_arrays`."""
        parts = _arrays.parts_of(P, R, layout, s_indices, a_indices, support, terminal, final_reward)
        return cls._assemble(*parts, settings=settings)._checked()

    @classmethod
    def from_gymnasium(cls, environment: Any, *, learn: bool = False, **settings: Unpack[ModelSettings]) -> "Model":
        """A model from an environment that has a table `P`, such as FrozenLake or Taxi, or from that table.

        A state that is entered only by steps that are `terminated` is terminal. Any other such step leads to
        the added state `maximin.END`.

        Args:
            environment: The environment, with or without its wrappers.
            learn: Keep the possible successors and their rewards, but learn the probabilities from data.
            **settings: `discount` or `horizon`, and any other that `Model` lists.
        """
        arguments = _gymnasium.step_arguments(environment, learn=learn)
        if settings.get("cost_range") is not None:
            arguments.pop("reward_range", None)
        arguments.update(settings)
        return cls.from_step(**arguments)

    @classmethod
    def load(cls, path: Path) -> "Model":
        """Reads a model file. A name that spells a number or a tuple comes back as one, even if it was a text."""
        read = _native.Declaration.read(existing(path), native_options("reading", {}))
        return cls._of_texts(*read.texts())

    @classmethod
    def from_toml(cls, text: str) -> "Model":
        """A model from the text of a model file, such as `maximin.draft` gives. It may name no other file."""
        return cls._of_texts(["text", "model", text], [None, None])

    def save(self, path: Path) -> None:
        """Writes a model file, for `maximin serve`, `maximin solve` or `Model.load`.

        Many pairs go into `NAME.pairs.csv` beside it, and a baseline into `NAME.baseline.csv`.
        A model that was given no name is called after its file. The values of outcomes are not kept.
        """
        path = pathlib.Path(path).expanduser()
        (_, _, text), files = self._stored(path.stem)
        for key, content in zip(("pairs", "baseline"), files, strict=True):
            if content is not None:
                path.with_name(f"{path.stem}.{key}.csv").write_text(content, encoding="utf-8", newline="")
        path.write_text(text, encoding="utf-8", newline="")

    def draws(self, outcomes: Iterable[Any], law: str | None = None) -> dict[str, list[Any]]:
        """A series of a law's outcomes as data to solve or publish.

        Everywhere else, an observation's `outcome` is a position among the outcomes, from 0. This takes the
        values that `from_step` was given, such as `"rain"` or `-1`. The law may be left out if there is one.
        A `Counter` says how often each happened, as does a pandas series of counts whose index is called `outcome`.
        """
        if not self._laws:
            raise MaximinError("only a model from a step with a law knows the values of its outcomes")
        if law is None and len(self._laws) == 1:
            [law] = self._laws
        if law is None or law not in self._laws:
            raise MaximinError(f"law must be one of {list(self._laws)}")
        known = Labels(self._laws[law], "outcome")
        outcomes, counts = _with_counts(outcomes)
        positions = []
        for row, outcome in enumerate(outcomes, start=1):
            try:
                positions.append(known.index(outcome))
            except MaximinError as error:
                raise MaximinError(error.cause, f"series, row {row}", row) from None
        tally = {} if counts is None else {"count": counts}
        return Draws(law=[law] * len(positions), outcome=positions, **tally)

    @property
    def name(self) -> str:
        """The name under which it is served."""
        return str(self._facts["name"])

    @property
    def states(self) -> list[Any]:
        """The states, in the order of a policy's arrays."""
        return list(self._states.values)

    @property
    def actions(self) -> list[Any]:
        """All the actions. A tie goes to the first."""
        return list(self._actions.values)

    @property
    def terminal(self) -> list[Any]:
        """The states that end a run."""
        return [self._states.values[state] for state in self._facts["terminal"]]

    @property
    def laws(self) -> list[str]:
        """The names of the distributions that pairs share."""
        return list(self._facts["laws"])

    @property
    def horizon(self) -> int | None:
        """The number of epochs, or None if there is no end to them."""
        return cast(int | None, self._facts["horizon"])

    def __repr__(self) -> str:
        parts = [f"{len(self._states):,} states", f"{len(self._actions):,} actions", f"{self._facts['pairs']:,} pairs"]
        parts += [f"laws {self.laws}"] if 0 < len(self.laws) <= 5 else []
        parts += [f"horizon {self.horizon}"] if self.horizon else []
        return f"<Model {self.name}: {', '.join(parts)}>"

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_declaration"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        # In a pickle of version 0.1.0, arrays of pairs may go with a text.
        if self._pairs is not None and self._document is None:
            self._document = tomllib.loads(self._texts[2])
            if (text := self._files[1]) is not None:
                self._baseline = self._document.pop("baseline"), text

    def _stored(self, stem: str) -> tuple[Sequence[str], Sequence[str | None]]:
        """Its texts, as a file with this stem would have them."""
        if self._document is not None:
            document, table, baseline = dict(self._document), None, None
        elif any(content is not None for content in self._files):
            document, (table, baseline) = tomllib.loads(self._texts[2]), self._files
        else:
            return [f"{stem}.toml", stem, self._texts[2]], self._files
        if self._baseline is not None:
            _, given = self._baseline
            baseline = given if isinstance(given, str) else _model_file.to_baseline(given)
        if self._pairs is not None:
            names = self._states.names, self._actions.names
            document["law"] = [{"name": law, "ordered": True} for law, ordered in self._pairs.law_names if ordered]
            if _model_file.suits_table(self._pairs, *names):
                table = _model_file.to_table(self._pairs, *names)
            else:
                document["pair"] = self._pairs.tables(*names)
        beside = {"baseline": baseline, "pairs": table}
        document |= {key: f"{stem}.{key}.csv" for key, content in beside.items() if content is not None}
        return [f"{stem}.toml", stem, _model_file.to_toml(document)], [table, baseline]

    @classmethod
    def _of_texts(cls, texts: Sequence[str], files: Sequence[str | None]) -> "Model":
        model = cls.__new__(cls)
        model._texts, model._files = texts, files
        return model._checked()

    @classmethod
    def _assemble(
        cls,
        states: Labels,
        actions: Labels,
        terminal: Sequence[int],
        final_reward: Any,
        pairs: Pairs | None = None,
        *,
        settings: Mapping[str, Any],
        tables: Mapping[str, Any] | None = None,
    ) -> "Model":
        """The pairs come as arrays, or among the further `tables` of the file."""
        document = _model_file.keys_of(settings) | {"states": states.declared(), "actions": actions.declared()}
        outline = _given.Outline(states, frozenset(terminal), settings.get("horizon"))
        if terminal:
            document["terminal"] = [spell(states.values[state]) for state in terminal]
        if is_function(final_reward):
            final_reward = _final_rewards(final_reward, outline)
        if final_reward:
            document["final_reward"] = {spell(state): float(reward) for state, reward in final_reward.items()}

        model = cls.__new__(cls)
        baseline = settings.get("baseline")
        if _given.is_log(baseline):
            document["baseline"] = _given.LOG
        elif isinstance(given := _given.given(baseline, "the baseline", lambda: outline), str):
            model._baseline = os.path.basename(given), pathlib.Path(given).read_text(encoding="utf-8-sig")
        else:
            model._baseline = given
        model._document = _model_file.plain(document | dict(tables or {}))
        model._states, model._actions, model._pairs = states, actions, pairs
        return model

    @cached_property
    def _declaration(self) -> _native.Declaration:
        if self._document is None:
            return _native.Declaration.of_texts((self._texts, self._files))
        return _native.Declaration.of_document(self._document, self._pairs, self._baseline)

    @cached_property
    def _facts(self) -> dict[str, Any]:
        return self._declaration.outline()

    @cached_property
    def _states(self) -> Labels:
        return Labels.of_names(self._facts["states"], "state")

    @cached_property
    def _actions(self) -> Labels:
        return Labels.of_names(self._facts["actions"], "action")

    def _checked(self) -> "Model":
        """Builds it, so that a fault shows where the model is made."""
        self._facts = self._declaration.outline()
        return self

    @cached_property
    def _misleading_laws(self) -> list[str]:
        """The laws with an outcome that is a number, but not that of its position."""
        return [
            law
            for law, outcomes in self._laws.items()
            if any(number_of(outcome) not in (None, position) for position, outcome in enumerate(outcomes))
        ]

    def _note_positions(self, law: object = None) -> None:
        """Warns if the values of a law's outcomes, or of any law's, could be given in place of their positions."""
        misleading = self._misleading_laws
        if misleading and (law is None or spell(law) in misleading):
            name = misleading[0] if law is None else spell(law)
            warn(
                f"an outcome in the data is a position from 0, and the outcomes of the law {name!r} are other "
                "numbers; if the data has those, pass it through model.draws"
            )


def _with_counts(outcomes: Any) -> tuple[Iterable[Any], list[Any] | None]:
    """The outcomes, and how often each happened if they come counted."""
    if isinstance(outcomes, Counter):
        return outcomes.keys(), list(outcomes.values())
    if isinstance(outcomes, Mapping | Set) or hasattr(outcomes, "columns"):
        raise TypeError(f"draws takes a series of outcomes or a Counter of them, not a {type(outcomes).__name__}")
    if library_of(outcomes) == "pandas" and hasattr(outcomes, "index") and is_tally(outcomes):
        return outcomes.index.get_level_values(0), outcomes.tolist()
    return outcomes, None


def _final_rewards(rule: Callable[[Any], float], outline: _given.Outline) -> dict[Any, float]:
    """What a function pays in each state. The model then refuses any but 0 in a terminal state, as for a dict."""
    rewards = {}
    for index, state in enumerate(outline.states.values):
        if index not in outline.terminal:
            rewards[state] = rule(state)
            continue
        # A terminal state is often of another kind than the rest, and the function need not know it.
        with suppress(Exception):
            if reward := float(rule(state)):
                rewards[state] = reward
    return rewards
