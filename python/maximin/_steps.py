"""The pairs of a model, from a function that takes one step."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any

import numpy as np

from ._messages import MaximinError
from ._names import listed, number_of, several, spell
from ._pairs import Indices, Numbers, Pairs, starts_of
from ._vectorized import Locator, Numbering, stacked

# So many outcomes go through a vectorized step at once, so that its temporaries stay in the cache.
_CHUNK = 1 << 16
# So many pairs are stepped again, to see that the step is not random.
_REPEATS = 64


@dataclass
class _Batch:
    """Pairs that have the same outcomes. Each is a state, an action, an epoch and a law, by index."""

    outcomes: Sequence[Any]
    probabilities: list[float] | None
    pairs: list[tuple[int, int, int, int]] = field(default_factory=list)


class _Ends:
    """A bare tuple may be one state or several. Both readings end a run, and `check` sees that only one fits."""

    def __init__(self, terminal: Any) -> None:
        self._listed = dict.fromkeys(several(terminal))
        self._whole = {terminal} if isinstance(terminal, tuple | frozenset) and terminal else set()

    def __contains__(self, state: object) -> bool:
        return state in self._listed or state in self._whole

    def check(self, states: Sequence[Any], *, are_reached: bool) -> None:
        """Refuses an entry that is no state, since runs would then go on where they were meant to end."""
        if not self._listed:
            return
        known = set(states)
        for whole in self._whole & known:
            if not known.isdisjoint(self._listed):
                raise MaximinError(f"terminal={whole!r} may be one state or several; put the states in a list")
            return
        for state in self._listed:
            if state not in known:
                cause = f"the terminal state {state!r} is not among the states"
                if are_reached:
                    cause += " that start leads to; if that is as meant, leave it out or give terminal as a function"
                raise MaximinError(cause)


class Explorer:
    """Calls the user's functions for every state, those that turn up on the way included."""

    def __init__(
        self,
        step: Callable[..., Any],
        states: Numbering,
        *,
        actions: Any,
        outcomes: Any,
        law: Any,
        terminal: Any,
        epochs: int | None,
        is_vectorized: bool,
    ) -> None:
        self.states = states
        self._ends = _Ends(() if is_function(terminal) else terminal)
        if not states.is_open:
            self._ends.check(states.values, are_reached=False)
        self.actions = Numbering([] if is_function(actions) else listed(actions, "actions"), "action", is_open=True)
        self.terminal: list[int] = []
        # The outcomes of each law, which are in the order in which they were met.
        self.laws: dict[str, Sequence[Any]] = {}
        self._law_indices: dict[str, int] = {}
        self._step = step
        self._actions_of = actions if is_function(actions) else None
        self._outcomes: Any = outcomes if is_function(outcomes) else _outcomes(outcomes)
        self._has_outcomes = outcomes is not None
        self._law = law
        self._is_terminal = terminal if is_function(terminal) else self._ends.__contains__
        self._epochs = epochs
        self._locator = Locator(states) if is_vectorized else None

    def pairs(self, ordered: bool | Collection[str]) -> Pairs:
        """Explores the model. The states and actions that were found are then put in order."""
        found: list[tuple[_Batch, Indices, Indices, Numbers]] = []
        done = 0
        while done < len(self.states.values):
            frontier = range(done, len(self.states.values))
            done = frontier.stop
            for batch in self._batches(frontier):
                rows = np.fromiter(chain.from_iterable(batch.pairs), np.int32).reshape(-1, 4)
                found.append((batch, rows, *self._take(batch, rows)))
        if not found:
            raise MaximinError("no state has an action")
        self._check_repeatable(found)
        pairs = self._without_unavailable(self._joined(found, ordered))
        pairs.check_every_state_acts(self.states.values, self.terminal)
        pairs = self._sorted(self._merged(pairs))
        if self.states.is_open:
            self._ends.check(self.states.values, are_reached=True)
        return pairs

    def _batches(self, frontier: range) -> Iterable[_Batch]:
        batches: dict[Any, _Batch] = {}
        is_uniform = not is_function(self._outcomes) and not is_function(self._law)
        shared = None
        for index in frontier:
            state = self.states.values[index]
            if self._is_terminal(state):
                self.terminal.append(index)
                continue
            for epoch in range(self._epochs or 1):
                when = () if self._epochs is None else (epoch,)
                actions = self._own_actions(state, when)
                if is_uniform and actions:
                    batch, law = shared = shared or self._batch_of((), batches)
                    batch.pairs += [(index, action, epoch, law) for action in actions]
                    continue
                for action in actions:
                    batch, law = self._batch_of((state, self.actions.values[action], *when), batches)
                    batch.pairs.append((index, action, epoch, law))
        return batches.values()

    def _own_actions(self, state: Any, when: tuple[int, ...]) -> Sequence[int]:
        if self._actions_of is None:
            return range(len(self.actions.values))
        return [self.actions.index(action) for action in listed(self._actions_of(state, *when), "a state's actions")]

    def _batch_of(self, pair: tuple[Any, ...], batches: dict[Any, _Batch]) -> tuple[_Batch, int]:
        """The batch that a pair belongs in, and its law."""
        key = None
        outcomes, probabilities = _outcomes(self._outcomes(*pair)) if is_function(self._outcomes) else self._outcomes
        if is_function(self._outcomes):
            key = (tuple(outcomes), probabilities and tuple(probabilities))
        if key not in batches:
            batches[key] = _Batch(outcomes, probabilities)
        batch = batches[key]

        law = self._law(*pair) if is_function(self._law) else self._law
        if law is None:
            return batch, -1
        if probabilities is not None:
            raise MaximinError("a law is learned, so its outcomes have no probabilities; leave out one or the other")
        name = spell(law)
        known = self.laws.setdefault(name, batch.outcomes)
        if known is not batch.outcomes and list(known) != list(batch.outcomes):
            raise MaximinError(f"its outcomes differ from those of other pairs of the law {law!r}", _place(*pair))
        return batch, self._law_indices.setdefault(name, len(self._law_indices))

    def _check_repeatable(self, found: list[tuple[_Batch, Indices, Indices, Numbers]]) -> None:
        """A step that draws its own random numbers would be taken at its first word, so some pairs are asked again."""
        starts = starts_of(np.array([len(batch.pairs) for batch, *_ in found]))
        sample = np.random.default_rng(0).choice(starts[-1], min(starts[-1], _REPEATS), replace=False)
        # The pairs of a small model are asked several times.
        sample = np.resize(sample, _REPEATS)
        owners = np.searchsorted(starts, sample, side="right") - 1
        for owner in np.unique(owners):
            batch, rows, successors, rewards = found[owner]
            places = sample[owners == owner] - starts[owner]
            again = replace(batch, pairs=[batch.pairs[place] for place in places])
            new_successors, new_rewards = (it.reshape(len(places), -1) for it in self._take(again, rows[places]))
            is_same = new_successors == successors.reshape(len(rows), -1)[places]
            # Arrays of another shape may be summed in another order.
            is_same &= np.isclose(new_rewards, rewards.reshape(len(rows), -1)[places], equal_nan=True)
            for row in np.flatnonzero(~is_same.all(axis=1))[:1]:
                state, action, _, _ = again.pairs[row]
                cause = "step gave another result when it was called again; it must not be random or keep state"
                place = _place(self.states.values[state], self.actions.values[action])
                raise MaximinError(f"{cause}, so list what chance may bring under outcomes=", place)

    def _take(self, batch: _Batch, rows: Indices) -> tuple[Indices, Numbers]:
        if self._locator is not None:
            return self._take_all(batch, rows, self._locator)
        successors, rewards = [], []
        step, locate = self._step, self.states.index
        draws = [(outcome,) for outcome in batch.outcomes] if self._has_outcomes else [()]
        for state, action, epoch, _ in batch.pairs:
            pair = (self.states.values[state], self.actions.values[action])
            when = () if self._epochs is None else (epoch,)
            for draw in draws:
                try:
                    successor, reward = _result(step(*pair, *draw, *when))
                    if reward is not None and reward != reward:
                        raise MaximinError("the reward is NaN; return None for one that is learned")
                    rewards.append(np.nan if reward is None else float(reward))
                    # An action that is not available may lead anywhere.
                    successors.append(state if rewards[-1] == -np.inf else locate(successor))
                except MaximinError as error:
                    raise MaximinError(error.cause, _call(*pair, *draw, *when)) from None
                except Exception as error:
                    error.add_note(f"in {_call(*pair, *draw, *when)}")
                    raise
        return np.array(successors, np.int32), np.array(rewards, np.float64)

    def _take_all(self, batch: _Batch, pairs: Indices, locator: Locator) -> tuple[Indices, Numbers]:
        """Calls the step on arrays with a row for each pair and a column for each outcome."""
        width = len(batch.outcomes)
        states = stacked(self.states.values, pairs[:, 0], "states")
        actions = stacked(self.actions.values, pairs[:, 1], "actions")
        outcomes = stacked(batch.outcomes, np.arange(width), "outcomes") if self._has_outcomes else None
        successors = np.empty((len(pairs), width), np.int32)
        rewards = np.empty((len(pairs), width), np.float64)
        height = max(_CHUNK // width, 1)
        for first in range(0, len(pairs), height):
            rows = slice(first, first + height)
            arguments = [states(rows, None), actions(rows, None)]
            arguments += [] if outcomes is None else [outcomes(None, slice(None))]
            arguments += [] if self._epochs is None else [pairs[rows, 2, None].astype(np.int64)]
            try:
                successor, reward = _result(self._step(*arguments))
            except Exception as error:
                error.add_note("a vectorized step gets arrays, so it needs np.minimum for min, and np.where for if")
                raise
            failure = locator.store(successor, reward, successors[rows], rewards[rows])
            if failure is not None:
                place, cause = failure
                row, column = divmod(place, width)
                state, action, epoch, _ = batch.pairs[first + row]
                call = [self.states.values[state], self.actions.values[action]]
                call += [batch.outcomes[column]] if self._has_outcomes else []
                call += [] if self._epochs is None else [epoch]
                raise MaximinError(cause, _call(*call))
        return successors.ravel(), rewards.ravel()

    def _joined(self, found: list[tuple[_Batch, Indices, Indices, Numbers]], ordered: bool | Collection[str]) -> Pairs:
        batches, pairs, successors, rewards = zip(*found, strict=True)
        states, actions, epochs, laws = np.ascontiguousarray(np.concatenate(pairs).T)
        lengths = np.repeat([len(batch.outcomes) for batch in batches], [len(batch.pairs) for batch in batches])
        given = [np.tile(batch.probabilities, len(batch.pairs)) for batch in batches if batch.probabilities]
        if 0 < len(given) < len(batches):
            raise MaximinError("give probabilities with the outcomes of every pair, or of none")
        return Pairs(
            states=states,
            actions=actions,
            starts=starts_of(lengths),
            next=successors[0] if len(found) == 1 else np.concatenate(successors),
            epochs=None if self._epochs is None else epochs,
            laws=laws,
            outcome_rewards=rewards[0] if len(found) == 1 else np.concatenate(rewards),
            probabilities=np.concatenate(given) if given else None,
            law_names=self._law_names(ordered),
        )

    def _law_names(self, ordered: bool | Collection[str]) -> list[tuple[str, bool]]:
        if isinstance(ordered, bool):
            if ordered and not self.laws:
                raise MaximinError("only a law can be ordered; name one with law=")
            ordered = list(self.laws) if ordered else []
        names = [ordered] if isinstance(ordered, str) else [spell(law) for law in ordered]
        for name in names:
            if name not in self.laws:
                raise MaximinError(f"no pair has the law {name!r}")
            numbers = [number for number in map(number_of, self.laws[name]) if number is not None]
            if len(numbers) == len(self.laws[name]) and numbers != sorted(numbers):
                raise MaximinError(f"the law {name!r} is ordered, so its outcomes must run from least to most")
        return [(name, name in names) for name in self.laws]

    def _describe(self, pairs: Pairs, pair: int) -> str:
        return _place(self.states.values[pairs.states[pair]], self.actions.values[pairs.actions[pair]])

    def _without_unavailable(self, pairs: Pairs) -> Pairs:
        """A reward of minus infinity for every outcome says that the action is not available."""
        rewards = pairs.outcome_rewards
        assert rewards is not None
        if np.isfinite(rewards.min()):
            return pairs
        lengths = np.diff(pairs.starts)
        learned = np.add.reduceat(np.isnan(rewards), pairs.starts[:-1], dtype=np.int64)
        for pair in np.flatnonzero((learned > 0) & (learned < lengths))[:1]:
            raise MaximinError("give a reward for every outcome, or None for all", self._describe(pairs, pair))
        return pairs.select(~np.logical_and.reduceat(rewards == -np.inf, pairs.starts[:-1]))

    def _merged(self, pairs: Pairs) -> Pairs:
        """Only a pair with a law may list a successor twice. For any other, its outcomes become one."""
        assert pairs.laws is not None and pairs.outcome_rewards is not None
        if pairs.laws.min() >= 0:
            return pairs
        owners = pairs.owners()
        keys = np.where(pairs.laws[owners] < 0, owners * len(self.states.values) + pairs.next, ~np.arange(len(owners)))
        _, firsts, groups = np.unique(keys, return_index=True, return_inverse=True)
        if len(firsts) == len(keys):
            return pairs

        # In a sum, an infinite reward would become NaN, which stands for one that is learned.
        for successor in np.flatnonzero(np.isinf(pairs.outcome_rewards))[:1].tolist():
            cause = f"a reward is {pairs.outcome_rewards[successor]}; it must be finite, or -inf for every outcome"
            raise MaximinError(cause, self._describe(pairs, pairs.owner(successor)))

        rewards, probabilities = pairs.outcome_rewards[firsts], None
        differs = (pairs.outcome_rewards != rewards[groups]) & ~np.isnan(pairs.outcome_rewards)
        if pairs.probabilities is not None:
            for successor in np.flatnonzero(pairs.probabilities < 0)[:1].tolist():
                raise MaximinError("a probability is negative", self._describe(pairs, pairs.owner(successor)))
            # As in a table of probabilities: they add up, and weigh the rewards.
            probabilities = np.bincount(groups, pairs.probabilities).astype(np.float64)
            excess = np.bincount(groups, pairs.probabilities * (pairs.outcome_rewards - rewards[groups]))
            rewards = rewards + excess / np.where(probabilities > 0, probabilities, 1)
        elif differs.any():
            successor = int(differs.argmax())
            cause = f"two outcomes lead to {self.states.values[pairs.next[successor]]!r} with different rewards"
            remedy = "name a law with law=, or return None as the reward to have it learned"
            raise MaximinError(f"{cause}; {remedy}", self._describe(pairs, pairs.owner(successor)))

        order = np.argsort(firsts)
        return replace(
            pairs,
            starts=starts_of(np.bincount(owners[firsts], minlength=len(pairs.states))),
            next=pairs.next[firsts[order]],
            outcome_rewards=rewards[order],
            probabilities=None if probabilities is None else probabilities[order],
        )

    def _sorted(self, pairs: Pairs) -> Pairs:
        if self.states.is_open and (places := self.states.sort()) is not None:
            self.terminal = sorted(places[self.terminal].tolist())
            pairs = replace(pairs, states=places[pairs.states], next=places[pairs.next])
        # Ties go to the first action, so those that are words keep the order in which they were given.
        are_words = any(isinstance(action, str) for action in self.actions.values)
        if self._actions_of is not None and not are_words and (places := self.actions.sort()) is not None:
            pairs = replace(pairs, actions=places[pairs.actions])
        return pairs


def is_function(argument: object) -> bool:
    """An enumeration can be called too, but is meant as a collection."""
    return callable(argument) and not isinstance(argument, Iterable)


def _outcomes(given: Any) -> tuple[Sequence[Any], list[float] | None]:
    """The outcomes, and their probabilities if they are known."""
    if given is None:
        return [None], None
    outcomes = listed(given, "outcomes")
    if not outcomes:
        raise MaximinError("a pair needs at least one outcome")
    return outcomes, [float(chance) for chance in given.values()] if isinstance(given, Mapping) else None


def _result(result: object) -> tuple[Any, Any]:
    if not isinstance(result, tuple | list) or len(result) != 2:
        raise MaximinError(f"step must return the next state and the reward, not {result!r}")
    return result[0], result[1]


def _call(*arguments: object) -> str:
    return f"step({', '.join(map(repr, arguments))})"


def _place(state: object, action: object, *_epoch: object) -> str:
    return f"state {state!r}, action {action!r}"
