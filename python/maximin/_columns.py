"""A column of NumPy, pandas, Polars or Arrow, as the typed cells that the readers take."""

import datetime
import decimal
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._names import spell

# A date is its seconds since 1970, in a tuple.
Cell: TypeAlias = None | bool | int | float | str | tuple[float]


@dataclass
class Column:
    """The cells under one header. A coded cell is a place among `originals`, or -1 if it is missing."""

    kind: Literal["integers", "numbers", "dates", "coded"]
    cells: NDArray[Any]
    originals: Sequence[Any] = ()

    @property
    def values(self) -> list[Cell]:
        return [cell_of(value) for value in self.originals]

    def coded(self) -> "Column":
        if self.kind == "coded":
            return self
        distinct, codes = np.unique(self.cells, return_inverse=True)
        if self.kind == "dates":
            distinct = (distinct * 1e6).astype("datetime64[us]")
        return _coded(codes, distinct.tolist())


def library_of(value: object) -> str:
    """The data frame library that a value's type comes from, without importing any."""
    modules = (kind.__module__.partition(".")[0] for kind in type(value).__mro__)
    return next((module for module in modules if module in ("pandas", "polars", "pyarrow")), "")


def cell_of(value: object) -> Cell:
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return None
    match value:
        case bool() | np.bool_():
            return bool(value)
        case int() | np.integer():
            return int(value)
        case np.floating() if value.itemsize < 8:
            return float(str(value))
        case float() | np.floating() | decimal.Decimal():
            return float(value)
        case np.datetime64():
            return cell_of(value.astype("datetime64[us]").item())
        case datetime.datetime():
            return (value.replace(tzinfo=value.tzinfo or datetime.UTC).timestamp(),)
        case datetime.date():
            return cell_of(datetime.datetime.combine(value, datetime.time()))
    return spell(value)


def column_of(values: Any) -> Column:
    match library_of(values):
        case "pandas":
            return _of_pandas(values)
        case "polars":
            return _of_polars(values)
        case "pyarrow":
            return _of_arrow(values)
    return _of_numpy(values) if isinstance(values, np.ndarray) else _of_objects(values)


def tuples_of(columns: Sequence[Column]) -> Column:
    """A tuple for each row. It is missing if any of its parts is."""
    codes: NDArray[np.int64] = np.zeros(len(columns[0].cells), np.int64)
    tuples: list[tuple[Any, ...]] = [()]
    for column in map(Column.coded, columns):
        # Its first value stands for the code -1.
        parts = [None, *column.originals]
        distinct, codes = np.unique(codes * len(parts) + column.cells + 1, return_inverse=True)
        tuples = [(*tuples[code // len(parts)], parts[code % len(parts)]) for code in distinct.tolist()]
    return _coded(codes, [None if any(map(_is_missing, parts)) else parts for parts in tuples])


def _is_missing(value: object) -> bool:
    cell = cell_of(value)
    return cell is None or cell != cell


def _coded(codes: NDArray[Any], originals: Sequence[Any]) -> Column:
    return Column("coded", np.require(codes, np.int32, ["C", "A"]), originals)


def _of_objects(values: Iterable[Any]) -> Column:
    places: dict[Any, int] = {}
    codes = []
    for value in values:
        try:
            codes.append(places.setdefault(value, len(places)))
        except TypeError:
            codes.append(places.setdefault(_frozen(value), len(places)))
    return _coded(np.array(codes), list(places))


def _frozen(value: Any) -> Any:
    """Lists, arrays and structs as tuples."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, dict):
        value = list(value.values())
    return tuple(map(_frozen, value)) if isinstance(value, list | tuple) else value


def _of_numpy(array: NDArray[Any]) -> Column:
    if isinstance(array, np.ma.MaskedArray) or array.ndim != 1:
        return _of_objects(array.tolist())
    match array.dtype.kind:
        case "i" | "u" if array.dtype != np.uint64 or array.max(initial=0) < 2**63:
            return Column("integers", np.require(array, np.int64, ["C", "A"]))
        case "f":
            return Column("numbers", _widened(array))
        case "b":
            return _coded(array, [False, True])
        case "M":
            return Column("dates", (array.astype("datetime64[us]") - np.datetime64(0, "us")) / np.timedelta64(1, "s"))
        case "m":
            return Column("numbers", array / np.timedelta64(1, "s"))
    return _of_objects(array.tolist())


def _widened(array: NDArray[Any]) -> NDArray[np.float64]:
    """A short float is taken as the decimal that it was meant as, so that 0.1 is not above 0.1."""
    wide = np.require(array, np.float64, ["C", "A"])
    if array.dtype.itemsize >= 8:
        return wide
    with np.errstate(all="ignore"):
        scale = 10.0 ** np.maximum(np.finfo(array.dtype).precision - np.ceil(np.log10(np.abs(wide))), 0)
        rounded = np.round(wide * scale) / scale
        return np.where(rounded.astype(array.dtype) == array, rounded, wide)


def _of_pandas(series: Any) -> Column:
    import pandas

    if isinstance(series.dtype, pandas.CategoricalDtype):
        return _coded(series.cat.codes.to_numpy(), list(series.cat.categories.to_numpy()))
    if isinstance(series.dtype, pandas.DatetimeTZDtype):
        return _of_numpy(series.dt.tz_convert(None).to_numpy())
    if isinstance(series.dtype, np.dtype) and series.dtype.kind != "O":
        return _of_numpy(series.to_numpy())
    if isinstance(series.dtype, pandas.ArrowDtype):
        return _of_arrow(series.array.__arrow_array__())
    if series.dtype.kind == "f":
        return _of_numpy(series.to_numpy(f"f{series.dtype.itemsize}", na_value=np.nan))
    try:
        codes, distinct = series.factorize()
    except TypeError:
        return _of_objects(series)
    return _coded(codes, distinct.tolist())


def _of_polars(series: Any) -> Column:
    import polars

    kind = series.dtype
    if kind in (polars.String, polars.Categorical, polars.Enum):
        texts = series.cast(polars.String)
        distinct = texts.unique().drop_nulls()
        codes = texts.cast(polars.Enum(distinct)).to_physical().cast(polars.Int32).fill_null(-1)
        return _coded(codes.to_numpy(), distinct.to_list())
    # With a gap, integers would become floats, and long ids would lose digits.
    is_whole = kind.is_integer() and kind != polars.Int128 and series.null_count() == 0
    if is_whole or kind.is_float() or kind in (polars.Boolean, polars.Date, polars.Datetime, polars.Duration):
        return _of_numpy(series.to_numpy())
    return _of_objects(series.to_list())


def _of_arrow(array: Any) -> Column:
    import pyarrow
    from pyarrow import types

    if isinstance(array, pyarrow.ChunkedArray):
        array = array.combine_chunks()
    kind = array.type
    is_whole = (types.is_integer(kind) or types.is_boolean(kind)) and array.null_count == 0
    if is_whole or types.is_floating(kind) or types.is_timestamp(kind) or types.is_date(kind):
        return _of_numpy(array.to_numpy(zero_copy_only=False))
    try:
        encoded = array.dictionary_encode()
    except pyarrow.ArrowNotImplementedError:
        return _of_objects(array.to_pylist())
    return _coded(encoded.indices.cast("int32").fill_null(-1).to_numpy(), encoded.dictionary.to_pylist())
