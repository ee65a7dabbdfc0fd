"""Columns of results: as frames, and in a form to read."""

import decimal
import html
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ._names import spell
from ._native import COLUMNS

if TYPE_CHECKING:
    import pandas
    import polars

# A longer table shows only its ends.
_SHOWN_ROWS = 20
_DIGITS = 6
# What is shown of a bound must still be one.
_DIRECTIONS = {"floor": decimal.ROUND_FLOOR, "ceiling": decimal.ROUND_CEILING}
_ROUNDINGS = {name: _DIRECTIONS[kind] for name, kind in [*COLUMNS, ("margin", "floor")] if kind in _DIRECTIONS}
# The columns of a policy that hold actions.
CHOICES = tuple(name for name, kind in COLUMNS if kind == "action")
_NAMES = ("state", "next_state", "law", *CHOICES)


class Table:
    """Named columns of one length. `table["lower"]` is an array, and iterating gives a dict for each row."""

    def __init__(self, columns: Mapping[str, NDArray[Any]]) -> None:
        self._columns = dict(columns)

    @classmethod
    def _of_rows(cls, rows: Sequence[Mapping[str, Any]]) -> "Table":
        """A column that is empty in every row is left out."""
        headers = dict.fromkeys(header for row in rows for header, cell in row.items() if cell is not None)
        columns = {header: [row.get(header) for row in rows] for header in headers}
        return cls({header: (array_of if header in _NAMES else _numbers)(cells) for header, cells in columns.items()})

    @property
    def columns(self) -> list[str]:
        """The headers."""
        return list(self._columns)

    def __len__(self) -> int:
        return max(map(len, self._columns.values()), default=0)

    def __getitem__(self, header: str) -> NDArray[Any]:
        return self._columns[header]

    def __iter__(self) -> Iterator[dict[str, Any]]:
        for cells in zip(*(column.tolist() for column in self._columns.values()), strict=True):
            yield dict(zip(self._columns, cells, strict=True))

    def to_pandas(self) -> "pandas.DataFrame":
        """As a pandas frame. Tuples stay tuples."""
        import pandas

        return pandas.DataFrame(self._columns)

    def to_polars(self) -> "polars.DataFrame":
        """As a Polars frame. States and actions that are not all of one plain type are given by name."""
        import polars

        return polars.DataFrame({header: _of_one_type(column) for header, column in self._columns.items()})

    def to_arrow(self) -> Any:
        """As a `pyarrow.Table`. States and actions that are not all of one plain type are given by name."""
        import pyarrow

        return pyarrow.table({header: _of_one_type(column) for header, column in self._columns.items()})

    def _shown(self) -> list[list[str]]:
        """The headers, and then the rows."""
        count, half = len(self), _SHOWN_ROWS // 2
        places = range(count) if count <= _SHOWN_ROWS else [*range(half), None, *range(count - half, count)]
        rows = [
            ["..." if place is None else _cell(header, column[place]) for header, column in self._columns.items()]
            for place in places
        ]
        return [self.columns, *rows]

    def __repr__(self) -> str:
        rows = self._shown()
        widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
        aligners = [str.ljust if header in _NAMES else str.rjust for header in self._columns]
        lines = [
            "  ".join(align(cell, width) for align, cell, width in zip(aligners, row, widths, strict=True)).rstrip()
            for row in rows
        ]
        return "\n".join(lines + ([f"[{len(self):,} rows]"] if len(self) > _SHOWN_ROWS else []))

    def _repr_html_(self) -> str:
        def line(tag: str, cells: Iterable[str]) -> str:
            return f"<tr>{''.join(f'<{tag}>{html.escape(cell)}</{tag}>' for cell in cells)}</tr>"

        headers, *rows = self._shown()
        body = "".join(line("td", row) for row in rows)
        count = f"<p>{len(self):,} rows</p>" if len(self) > _SHOWN_ROWS else ""
        return f'<table class="dataframe"><thead>{line("th", headers)}</thead><tbody>{body}</tbody></table>{count}'


def array_of(values: Sequence[Any]) -> NDArray[Any]:
    """An array of integers if all are such, and else of the objects themselves."""
    if isinstance(values, range):
        return np.arange(values.start, values.stop, values.step)
    if all(type(value) is int and abs(value) < 2**63 for value in values):
        return np.array(values, np.int64)
    return np.fromiter(values, object, len(values))


def _numbers(cells: Sequence[Any]) -> NDArray[Any]:
    return np.array([math.nan if cell is None else cell for cell in cells])


def _of_one_type(column: NDArray[Any]) -> Any:
    if column.dtype != object:
        return column
    cells = column.tolist()
    kinds = {type(cell) for cell in cells if cell is not None}
    is_plain = len(kinds) == 1 and kinds <= {bool, int, float, str}
    return cells if is_plain else [None if cell is None else spell(cell) for cell in cells]


def _cell(header: str, value: Any) -> str:
    if value is None:
        return ""
    if header in _NAMES or not isinstance(value, float):
        return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in spell(value))
    if not math.isfinite(value):
        return "" if math.isnan(value) else str(value)
    context = decimal.Context(_DIGITS, _ROUNDINGS.get(header, decimal.ROUND_HALF_EVEN))
    return f"{float(context.create_decimal(repr(float(value)))) + 0:.{_DIGITS}g}"
