"""Data in memory, as headers and columns that are converted only if a reader asks for them."""

import os
from collections.abc import Iterable, Mapping, MutableMapping, Sequence, Sized
from typing import Any, TypeAlias

import numpy as np

from ._columns import Column, column_of, library_of, tuples_of
from ._messages import MaximinError, warn
from ._names import letters, spell

# A path, a frame of pandas, Polars or Arrow, a dict of columns, a list of dicts, or a series of outcomes.
Data: TypeAlias = Any
_Columns: TypeAlias = list[tuple[Any, Any]]


class Frame:
    """What the native module reads in place of a file."""

    def __init__(self, data: Data, name: str = "frame") -> None:
        columns = _columns_of(data)
        self.name = name
        self.headers = [spell(header) for header, _ in columns]
        # More than one source make a column of tuples.
        self._sources = [[values] for _, values in columns]
        self._converted: dict[str, Column] = {}
        for header, values in columns:
            if isinstance(values, str) or not isinstance(values, Sized):
                cause = f"the column {header!r} is one value; put a single observation in a list"
                raise MaximinError(cause, name)
        lengths = {len(values) for _, values in columns}
        if len(lengths) > 1:
            raise MaximinError(f"its columns differ in length, from {min(lengths)} to {max(lengths)}", name)
        self.rows = max(lengths, default=0)

    def column(self, place: int) -> Column:
        parts = [column_of(values) for values in self._sources[place]]
        column = parts[0] if len(parts) == 1 else tuples_of(parts)
        if column.kind == "coded":
            self._converted[self.headers[place]] = Column("coded", np.empty(0), column.originals)
        return column

    def join(self, headers: Sequence[str]) -> str:
        """Adds a column that has the tuples of some others, and returns its header."""
        for header in headers:
            if header not in self.headers:
                raise MaximinError(f"no column is called {header!r}", self.name)
        self._sources.append([self._sources[self.headers.index(header)][0] for header in headers])
        self.headers.append(spell(tuple(headers)))
        return self.headers[-1]

    def originals(self, headers: Iterable[str]) -> dict[str, Any]:
        """The values in those of these columns that were read and hold objects, by their names."""
        columns = (self._converted[header] for header in headers if header in self._converted)
        values = (value for column in columns for value in column.originals)
        return {spell(value): value for value in values if isinstance(value, str | tuple)}


def input_of(data: Data, options: MutableMapping[str, Any], name: str = "frame") -> Frame | str | None:
    """The data for the native module. Where `column` names several headers, the options are changed to suit."""
    renames = options.get("column") or {}
    if not isinstance(renames, Mapping):
        raise TypeError(f"column must be a dict such as {{'next_state': 'to'}}, not {renames!r}")
    joined = {column: headers for column, headers in renames.items() if isinstance(headers, list | tuple)}
    if data is None:
        return None
    if isinstance(data, str | os.PathLike):
        if joined:
            raise TypeError("only a frame's columns can be joined into tuples; read the file into one")
        return existing(data)
    frame = Frame(data, name)
    if joined:
        options["column"] = {**renames, **{column: frame.join(headers) for column, headers in joined.items()}}
        ignored = options.get("ignore_column") or []
        parts = {header for headers in joined.values() for header in headers} - set(options["column"].values())
        options["ignore_column"] = [*([ignored] if isinstance(ignored, str) else ignored), *sorted(parts)]
    return frame


def existing(path: str | os.PathLike[str]) -> str:
    """Raises the usual OSError for a file that is not there."""
    expanded = os.path.expanduser(path)
    os.stat(expanded)
    return expanded


def _columns_of(data: Data) -> _Columns:
    library = library_of(data)
    if library == "pandas":
        return _of_pandas(data)
    if library == "polars":
        data = data.collect() if hasattr(data, "collect") else data
        return [(it.name, it) for it in data.get_columns()] if hasattr(data, "columns") else [("outcome", data)]
    if library == "pyarrow" and hasattr(data, "column_names"):
        return list(zip(data.column_names, data.columns, strict=True))
    if library == "pyarrow" and isinstance(data, Sized):
        return [("outcome", data)]
    if isinstance(data, Mapping):
        return list(data.items())
    if hasattr(data, "__arrow_c_stream__"):
        import pyarrow

        return _columns_of(pyarrow.table(data))
    if isinstance(data, np.ndarray):
        if data.dtype.names:
            return [(header, data[header]) for header in data.dtype.names]
        if data.ndim != 1:
            raise TypeError("an array's columns have no names; give a dict of columns, or use solve_arrays")
        return [("outcome", data)]
    if isinstance(data, Iterable) and not isinstance(data, bytes) and not hasattr(data, "read"):
        return _of_rows(list(data))
    raise TypeError(f"data must be a path, a frame, a dict of columns or a list of rows, not {type(data).__name__}")


def is_tally(series: Any) -> bool:
    """Whether a pandas series says how often each outcome in its index happened, or else holds the outcomes."""
    import pandas

    name = None if series.name is None else letters(series.name)
    key = None if series.index.names[0] is None else letters(series.index.names[0])
    if key == "outcome" and name in (None, "count", "size") and series.index.nlevels == 1:
        return True
    doubt = (
        "the series may hold outcomes, or how often each in its index happened. For the first, pass "
        "series.to_numpy(); for the second, series.rename_axis('outcome').rename('count')"
    )
    if key == "outcome" or name in ("count", "proportion"):
        raise MaximinError(doubt)
    # What groupby leaves has a named index with nothing in it twice. A time is no outcome.
    is_timed = isinstance(series.index, pandas.DatetimeIndex | pandas.PeriodIndex | pandas.TimedeltaIndex)
    if key is not None and name != "outcome" and series.index.is_unique and not is_timed:
        if name in (None, key):
            raise MaximinError(doubt)
        warn(f"{doubt}. It is read as outcomes")
    return False


def _of_pandas(data: Any) -> _Columns:
    import pandas

    if isinstance(data, pandas.Index):
        data = pandas.Series(data)
    if isinstance(data, pandas.Series):
        if data.index.nlevels == 1 and not is_tally(data):
            return [("outcome", data)]
        if data.index.nlevels == 1:
            return [("outcome", pandas.Series(data.index.get_level_values(0))), ("count", data)]
        # groupby leaves what it counted in the index.
        data = data.to_frame(data.name or "count")
    columns = [(header, data.iloc[:, place]) for place, header in enumerate(data.columns)]
    # An index with no name counts only in a matrix, whose rows have the names of its columns.
    is_matrix = data.index.nlevels == 1 and 0 < len(data) <= len(columns) and data.index.isin(data.columns).any()
    levels = [
        (name or "", pandas.Series(data.index.get_level_values(level)))
        for level, name in enumerate(data.index.names)
        if is_matrix or (name is not None and name not in data.columns)
    ]
    return levels + columns


def _of_rows(rows: list[Any]) -> _Columns:
    if not rows:
        return [(header, []) for header in ("state", "action", "next_state", "outcome")]
    if all(isinstance(row, int | float | np.number) or row is None for row in rows):
        return [("outcome", rows)]
    records = [row._asdict() if hasattr(row, "_asdict") else row for row in rows]
    for record in records:
        if not isinstance(record, Mapping):
            raise TypeError(f"a row must be a dict or a named tuple, so that its fields have names, not {record!r}")
    headers = dict.fromkeys(header for record in records for header in record)
    return [(header, [record.get(header) for record in records]) for header in headers]
