"""Notes and errors, as warnings and exceptions."""

import inspect
import warnings
from typing import Any


class MaximinError(ValueError):
    """Input that cannot be used, or a call that failed.

    Attributes:
        kind: What is at fault, such as `usage`, `input`, `solve`, `refused` or `service`.
        place: Where, such as `log.csv, line 7` or `frame, row 3`. None if it has no one place.
        line: The number in that place, counted from 1. None if it has none.
        cause: The message without the place.
        remedies: The keywords that it suggests. Each dict is one way to go on.
    """

    __module__ = "maximin"
    kind: str = "input"

    def __init__(self, cause: str, place: str | None = None, line: int | None = None) -> None:
        super().__init__(f"{place}: {cause}" if place else cause)
        self.cause = cause
        self.place = place
        self.line = line
        self.remedies: list[dict[str, Any]] = []


class Note(UserWarning):
    """What a command would print as a note: something that was assumed, skipped or noticed.

    Attributes:
        kind: What it is about, such as `assumed`, `skipped` or `useless_floor`.
        place: Where it was found. None if it has no one place.
        remedies: The keywords that it suggests. Each dict is one way to go on.
    """

    kind: str = "assumed"
    place: str | None = None

    def __init__(self, *args: object) -> None:
        super().__init__(*args)
        self.remedies: list[dict[str, Any]] = []


def warn(note: Note | str, kind: str | None = None) -> None:
    """The warning points at the user's line, however deep in the package it arose."""
    note = Note(note) if isinstance(note, str) else note
    note.kind = kind or note.kind
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(note, stacklevel=level)
