"""States and actions are any values in Python, and names everywhere else. This turns one into the other."""

import dataclasses
import datetime
import decimal
import enum
import numbers
import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ._messages import MaximinError

END = "(end)"
"""The terminal state of a run that ends at a step, as one with Gymnasium's `terminated` does."""

_NUMBER = re.compile(r"-?\d{1,30}(\.\d+)?", re.ASCII)
_CONSTANTS = {"true": True, "false": False}
_DEEPEST_TUPLE = 20


def spell(value: object) -> str:
    """The name of a value. A tuple is spelled `(3, low, true)`, as the readers of files spell it."""
    if type(value) is int or type(value) is str:
        return str(value)
    match value:
        case tuple() | list():
            return f"({', '.join(map(spell, value))})"
        case bool() | np.bool_():
            return "true" if value else "false"
        case int() | np.integer():
            return str(int(value))
        case float() | np.floating():
            # Adding 0 drops the sign of a negative zero.
            return np.format_float_positional(value + 0, trim="-")
        case str():
            return str.__str__(value)
        case enum.Enum():
            return value.name
        case np.ndarray():
            return spell(value.tolist())
        case bytes():
            return value.decode()
        case Mapping():
            return spell(tuple(value.values()))
        case frozenset():
            return f"{{{', '.join(sorted(map(spell, value)))}}}"
        case datetime.datetime() if value.tzinfo is None and value.time() == datetime.time():
            return value.date().isoformat()
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return spell(dataclasses.astuple(value))
    text = str(value)
    if " at 0x" in text:
        raise MaximinError(f"{text} has no name that lasts; use a number, a text or a tuple, or give it a __str__")
    return text


def value_of(name: str) -> Any:
    """The number, truth value or tuple that a name spells, or else the name."""
    value = _parse(name)
    # A word in brackets, such as END, is far more often a name than a tuple of one.
    is_word = isinstance(value, tuple) and len(value) == 1 and isinstance(value[0], str)
    return value if not is_word and spell(value) == name else name


def _parse(name: str) -> Any:
    if number := _NUMBER.fullmatch(name):
        return float(name) if number[1] else int(name)
    if not (name.startswith("(") and name.endswith(")")) or name.count("(") > _DEEPEST_TUPLE:
        return _CONSTANTS.get(name, name)
    parts: list[str] = []
    for piece in name[1:-1].split(", "):
        if parts and parts[-1].count("(") > parts[-1].count(")"):
            parts[-1] += f", {piece}"
        else:
            parts.append(piece)
    return tuple(None if part == "None" else value_of(part) for part in parts)


def is_number(value: object) -> bool:
    return isinstance(value, numbers.Real | decimal.Decimal | np.bool_)


def number_of(value: Any) -> float | None:
    """The number that a value is, or that a text spells."""
    try:
        return float(value) if is_number(value) or isinstance(value, str) else None
    except (ValueError, OverflowError):
        return None


def letters(header: object) -> str:
    """As in a file, case, spaces and punctuation make no difference to a header."""
    return "".join(filter(str.isalnum, str(header))).lower()


def listed(values: int | Iterable[Any], what: str) -> Sequence[Any]:
    """The values of an argument that may also be a count."""
    if isinstance(values, int | np.integer):
        return range(values)
    if isinstance(values, range):
        return values
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise TypeError(f"{what} must be a count or a collection, not {values!r}")
    if isinstance(values, np.ndarray):
        return [tuple(row) for row in values.tolist()] if values.ndim == 2 else values.tolist()
    if isinstance(values, set | frozenset):
        # The order of a set of texts differs from run to run.
        return sorted(values, key=lambda value: (0, value) if is_number(value) else (1, spell(value)))
    return list(values)


def several(terminal: Any) -> Sequence[Any]:
    """A lone text or number is one state."""
    is_one = isinstance(terminal, str) or not isinstance(terminal, Iterable)
    return [terminal] if is_one else listed(terminal, "terminal")


class Labels:
    """The states or the actions of a model, in order."""

    def __init__(self, values: Sequence[Any], what: str) -> None:
        self.values = values
        self.what = what

    @classmethod
    def of_names(cls, names: int | list[str], what: str, originals: Mapping[str, Any] | None = None) -> "Labels":
        """From the native module's list or count. `originals` has the values that some names came from."""
        if not originals:
            return cls(range(names) if isinstance(names, int) else [value_of(name) for name in names], what)
        spelled = map(str, range(names)) if isinstance(names, int) else names
        return cls([originals[name] if name in originals else value_of(name) for name in spelled], what)

    def __len__(self) -> int:
        return len(self.values)

    def __contains__(self, value: object) -> bool:
        return spell(value) in self._indices

    @cached_property
    def names(self) -> list[str]:
        return [spell(value) for value in self.values]

    @cached_property
    def _indices(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.names)}

    def declared(self) -> int | list[str]:
        """As a model file has them."""
        is_numbered = isinstance(self.values, range) and self.values == range(len(self.values))
        return len(self.values) if is_numbered else self.names

    def index(self, value: object) -> int:
        """The position of a value, or of its name."""
        name = spell(value)
        if name not in self._indices:
            raise MaximinError(f"unknown {self.what} {value!r}")
        return self._indices[name]
