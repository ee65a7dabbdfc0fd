"""The commands' notes and errors, as warnings and exceptions that speak of keywords."""

import inspect
import logging
import re
import shlex
import warnings
from collections.abc import Iterable
from functools import cache

from . import _native

# What messages call a model that was made in Python. Its text is ours, so a line of it would tell nothing.
GENERATED = "the model"

_QUOTED = r'"(?:\\.|[^"\\])*"'
_NUMBERED_PLACE = re.compile(r"(.*?, (?:line|row|element|entry) (\d+)): (.*)", re.DOTALL)
_PLACE = re.compile(rf"((?:state|action) {_QUOTED}(?:, action {_QUOTED})?|\S+|the \w+): (.*)", re.DOTALL)
_SHELL_WORD = r"""(?:'[^']*'|"[^"\\]*"|\\.|[^\s'"\\;:,])+"""
# Quoted names and commands are matched only to be left alone.
_FLAG = re.compile(rf"{_QUOTED}|`[^`]*`|(?<![\w/.-])--([a-z-]+)(?: (<[^>]*>|{_SHELL_WORD}))?")
# The flags whose value is any header, and the words that are values of the others.
_HEADER_FLAGS = ("ignore-column", "add-reward", "add-cost")
_WORD = re.compile(
    r"state|step|point|comma|\w+-first|month-\w+|numbers|time|none|counts|probabilities|means|totals|log|balanced"
)


class MaximinError(ValueError):
    """Input that cannot be used, or a call that failed.

    Attributes:
        place: Where, such as `log.csv, line 7` or `frame, row 3`. None if it has no one place.
        line: The number in that place, counted from 1. None if it has none.
        cause: The message without the place.
    """

    __module__ = "maximin"

    def __init__(self, cause: str, place: str | None = None, line: int | None = None) -> None:
        super().__init__(f"{place}: {cause}" if place else cause)
        self.cause = cause
        self.place = place
        self.line = line


class Note(UserWarning):
    """What a command would print as a note: something that was assumed, skipped or noticed."""


@cache
def _flags_with_values() -> dict[str, bool]:
    flags = (flag for group in ("export", "publish", "solve") for flag in _native.flags_of(group))
    return {flag["name"]: flag["takes_value"] for flag in flags}


def _as_keyword(match: re.Match[str]) -> str:
    flag, word = match.groups()
    if flag not in _flags_with_values():
        return match[0]
    keyword = flag.replace("-", "_")
    rest = f" {word}" if word else ""
    if not _flags_with_values()[flag]:
        return f"{keyword}=True{rest}"
    if word is None or word.startswith("<"):
        return f"{keyword}="
    if flag == "column" and "=" in word:
        column, _, header = shlex.split(word)[0].partition("=")
        return f"column={{{column!r}: {header!r}}}"
    if flag in _HEADER_FLAGS or _WORD.fullmatch(word):
        return f"{keyword}={shlex.split(word)[0]!r}"
    return f"{keyword}={rest}"


def in_keywords(message: str) -> str:
    """Rewrites advice such as `--done step` as `done='step'`."""
    return _FLAG.sub(_as_keyword, message)


def exception(message: str) -> MaximinError:
    """Is called by the native module."""
    message = re.sub(rf"^{GENERATED}(, line \d+)?: ", "", in_keywords(message))
    if numbered := _NUMBERED_PLACE.fullmatch(message):
        return MaximinError(numbered[3], numbered[1], int(numbered[2]))
    if placed := _PLACE.fullmatch(message):
        return MaximinError(placed[2], placed[1])
    return MaximinError(message)


def warn(note: str) -> None:
    """The warning points at the user's line, however deep in the package it arose."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(note, Note, stacklevel=level)


def report(notes: Iterable[str], remarks: Iterable[str]) -> None:
    """Is called by the native module, with what a command would have written to standard error."""
    for note in notes:
        warn(in_keywords(note))
    for remark in remarks:
        if remark.startswith("no guarantee"):
            warn(remark)
        else:
            logging.getLogger(__package__).info(remark)
