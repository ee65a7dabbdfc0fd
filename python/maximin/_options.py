"""The options as keywords. The native module checks their values, so the types here are only for editors."""

import difflib
import os
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import Any, Literal, TypeAlias, TypedDict

import numpy as np

from . import _native
from ._names import spell

Path: TypeAlias = str | os.PathLike[str]

# The sections of the options that each kind of call takes.
_SOLVING = ("Time", "Ambiguity", "Policy", "Method", "Reading", "Endings", "Query")
_SECTIONS = {
    "solve": _SOLVING,
    "export": (*_SOLVING, "Export"),
    "init": ("Time", "Reading", "Endings"),
    "reading": ("Reading",),
    "publish": ("Reading", "Publishing"),
    "ambiguity": ("Ambiguity",),
    "broker": ("Broker",),
}


class TimeOptions(TypedDict, total=False):
    discount: float | None
    horizon: int | None


class SharedOptions(TimeOptions, total=False):
    """What both a model and a solve may set. The solve wins."""

    set: Literal["likelihood", "kl", "chi2", "l1", "interval"] | None
    calibration: Literal["anytime", "asymptotic", "iyengar"] | None
    confidence: float | None
    radius: float | None
    rewards: Literal["range", "variance"] | None
    choose: Literal["robust", "balanced"] | None
    baseline: Any
    tolerance: float | None
    bounds: str | Sequence[str] | None


class ModelSettings(SharedOptions, total=False):
    name: str | None
    reward_range: Sequence[float] | None
    cost_range: Sequence[float] | None
    on_drift: Literal["report", "forget"] | None


class MethodOptions(SharedOptions, total=False):
    gain_budget: int | None
    method: Literal["auto", "value-iteration", "policy-iteration"] | None
    stopping: Literal["proved", "paper", "difference"] | None
    threads: int | None


class ReadOptions(TypedDict, total=False):
    column: Mapping[str, str | Sequence[str]] | None
    ignore_column: str | Sequence[str] | None
    add_reward: str | Sequence[str] | None
    add_cost: str | Sequence[str] | None
    amounts: Literal["means", "totals"] | None
    law: str | None
    done: Literal["state", "step"] | None
    sheet: str | None
    decimal: Literal["point", "comma"] | None
    matrix: Literal["counts", "probabilities"] | None
    skip_invalid: bool
    row_order: Literal["auto", "time", "none"] | None
    id: str | None
    time: str | None
    period: str | float | None
    group: str | None
    dates: Literal["day-first", "month-first", "year-first", "month-day", "month-year", "numbers"] | None
    first_time: str | None
    censored: bool
    encoding: str | None


class EndingOptions(TypedDict, total=False):
    terminal: Iterable[Any] | None
    terminal_arrivals: bool
    ignore_done: bool


class DraftOptions(TimeOptions, ReadOptions, EndingOptions, total=False):
    pass


class SolveOptions(MethodOptions, ReadOptions, EndingOptions, total=False):
    goal: str | Sequence[str] | None
    avoid: str | Sequence[str] | None
    reward: str | None
    minimize: bool


class BrokerOptions(TypedDict, total=False):
    user: str | None
    password: str | None
    token: str | None
    creds: Path | None
    nkey: Path | None
    tlscert: Path | None
    tlskey: Path | None
    tlsca: Path | None
    tlsfirst: bool
    inbox_prefix: str | None
    js_domain: str | None


def check_keywords(given: Iterable[str], known: Iterable[str]) -> None:
    known = list(known)
    for keyword in given:
        if keyword not in known:
            nearest = difflib.get_close_matches(keyword, known, n=1)
            hint = f"; did you mean {nearest[0]!r}?" if nearest else ""
            raise TypeError(f"unknown keyword {keyword!r}{hint}")


@cache
def keywords_of(group: str) -> dict[str, bool]:
    """The keywords of a kind of call, each with whether it is a switch."""
    keywords = {name: is_switch for name, section, is_switch in _native.OPTIONS if section in _SECTIONS[group]}
    return keywords | {"model": False} if group == "solve" else keywords


def native_options(group: str, options: Mapping[str, object]) -> dict[str, Any]:
    """The keywords that are set, with states and headers by their names."""
    known = keywords_of(group)
    check_keywords(options, known)
    values: dict[str, Any] = {"encoding": os.environ.get("MAXIMIN_ENCODING")} if "encoding" in known else {}
    for keyword, value in options.items():
        if known[keyword] and not isinstance(value, bool | np.bool_ | None):
            raise TypeError(f"{keyword} must be True or False, not {value!r}")
        if known[keyword]:
            values[keyword] = True if value else None
        elif value is not None:
            values[keyword] = _named(value)
    return {keyword: value for keyword, value in values.items() if value is not None}


def _named(value: object) -> Any:
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping):
        return {spell(key): _named(item) for key, item in value.items()}
    if isinstance(value, Iterable) and not isinstance(value, str):
        return [spell(item) for item in value]
    return value if type(value) is float else spell(value)
