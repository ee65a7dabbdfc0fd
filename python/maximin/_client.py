"""The client of the service."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Self, Unpack

from . import _native
from ._explanation import Explanation, question, whole
from ._frames import Data, existing
from ._messages import MaximinError, Note, warn
from ._model import Model
from ._names import spell
from ._options import BrokerOptions, Path, ReadOptions, check_keywords, keywords_of, native_options
from ._policy import Entry, Policy, with_values
from ._problem import batch, draw, step


@dataclass(frozen=True, kw_only=True)
class Decision(Entry):
    """The entry of one state, with the version of its policy, and that policy's guarantee and notes."""

    version: int
    guarantee: str
    caveat: str | None = None
    notes: Sequence[Note] = field(default=(), compare=False)


@dataclass(frozen=True, kw_only=True)
class Receipt:
    """What the broker has stored.

    Attributes:
        rows: How many rows were sent.
        rejected: How many of them the model rejects. None if they were not checked against it.
        stream_sequence: A policy whose own is at least this holds them all.
    """

    rows: int
    rejected: int | None
    stream_sequence: int


class Client:
    """A connection to the service's broker. It reconnects by itself, and threads may share it.

    Whatever is sent and gets no answer is sent again for up to a minute, and counts once. In what comes back,
    a name that spells a number or a tuple is one.

    Args:
        url: The broker's URL. By default `NATS_URL`, or else port 4222 on this machine.
        **options: The commands' flags for reaching the broker, such as `creds`, or `user` and `password`.

    Raises:
        ConnectionError: If the broker cannot be reached, or refuses the credentials.
    """

    def __init__(self, url: str | None = None, **options: Unpack[BrokerOptions]) -> None:
        given = {name: spell(value) for name, value in native_options("broker", {"nats": url, **options}).items()}
        try:
            self._remote: _native.Remote | None = _native.Remote(given)
        except MaximinError as error:
            raise ConnectionError(str(error)) from None

    def add(self, model: Model | Path, *, force: bool = False) -> None:
        """Adds a model, or changes the one of its name, and waits until it is served.

        What was learned is kept. With `force` it is changed even if that discards counts.
        """
        if isinstance(model, Model):
            declaration = _native.Declaration.of_texts(model._stored(model.name))
        else:
            declaration = _native.Declaration.read(existing(model), native_options("reading", {}))
        self._open().add(declaration, force)

    def publish(
        self,
        model: Model | str,
        data: Data,
        *,
        once: bool = False,
        strict: bool = False,
        no_wait: bool = False,
        source: str | None = None,
        **options: Unpack[ReadOptions],
    ) -> Receipt:
        """Sends a frame or a file as `maximin publish` does, and waits for a policy that holds it.

        Args:
            model: The model, or its name.
            data: A log, a panel or a series, as for `solve`.
            once: Leave out the rows that the model has counted of this data before, also if it has grown since.
            strict: Fail, and publish nothing, if any row would be rejected.
            no_wait: Return once the broker has the observations.
            source: What stands for a file's name, for a frame. With `once`, give each frame that grows its own.
            **options: How to read the data, as for `solve`.
        """
        check_keywords(options, keywords_of("reading"))
        switches = {"once": once, "strict": strict, "no_wait": no_wait}
        read, keywords = batch(model, data, {**switches, **options}, "publish", source or "frame")
        return _receipt(self._open().publish(_name(model), read, keywords))

    def observe(
        self,
        model: Model | str,
        state: Any,
        action: Any,
        next_state: Any,
        reward: float | None = None,
        *,
        count: int = 1,
        outcome: int | None = None,
        epoch: int | None = None,
        reward_variance: float | None = None,
    ) -> Receipt:
        """Sends one step, and waits only until the broker has stored it. It is not checked against the model."""
        sighting = step(model, (state, action, next_state), reward, reward_variance, count, outcome, epoch)
        return _receipt(self._open().observe(_name(model), sighting))

    def observe_draw(self, model: Model | str, law: str, outcome: int, *, count: int = 1) -> Receipt:
        """Sends one draw of a law. `outcome` is a position among its outcomes, from 0."""
        sighting = draw(model, law, outcome, count)
        return _receipt(self._open().observe(_name(model), sighting))

    def decide(self, model: Model | str, state: Any, epoch: int | None = None) -> Decision:
        """Asks what to do in a state."""
        reply = self._open().decide(_name(model), spell(state), None if epoch is None else whole("epoch", epoch))
        return Decision._of(with_values(reply))

    def explain(self, model: Model | str, state: Any = None, *, epoch: int | None = None, top: int = 10) -> Explanation:
        """Asks why a state has its action or, with no state, where more data would help most."""
        return Explanation(self._open().explain(_name(model), question(state, epoch, top)), with_values)

    def policy(self, model: Model | str, *, holding: Receipt | None = None, timeout: float | None = 30) -> Policy:
        """The latest policy, read from the broker alone.

        Args:
            model: The model, or its name.
            holding: Wait for a policy that holds all that this receipt is for.
            timeout: How many seconds to wait for each policy on the way, or None for no limit.
        """
        if holding is not None:
            policies = self.watch(model, timeout=timeout)
            return next(policy for policy in policies if policy.stream_sequence >= holding.stream_sequence)
        report = self._open().policy(_name(model))
        if report is None:
            raise MaximinError(f"the broker has no policy of a model called {_name(model)!r}")
        return Policy(report)

    def watch(self, model: Model | str, *, timeout: float | None = None) -> Iterator[Policy]:
        """Follows a model's policies from the latest on. Each is whole: its pages and changes are put together.

        Raises:
            TimeoutError: If none comes for `timeout` seconds.
        """
        return self._follow(self._open().watch(_name(model)), _name(model), math.inf if timeout is None else timeout)

    def close(self) -> None:
        """Ends the connection, once no call or `watch` uses it any more."""
        self._remote = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _open(self) -> _native.Remote:
        if self._remote is None:
            raise MaximinError("the client is closed")
        return self._remote

    def _follow(self, subscription: _native.Subscription, model: str, timeout: float) -> Iterator[Policy]:
        while (report := subscription.next(timeout)) is not None:
            yield Policy(report)
        raise TimeoutError(f"no policy of {model} came in {timeout} seconds")


def _receipt(published: dict[str, Any]) -> Receipt:
    if caveat := published.pop("caveat"):
        warn(f"no guarantee: {caveat}", "premise")
    return Receipt(**published)


def _name(model: Model | str) -> str:
    return model.name if isinstance(model, Model) else model
