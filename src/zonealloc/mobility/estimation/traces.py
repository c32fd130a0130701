"""The columns of a trace: ids and times in the forms that people have them."""

from __future__ import annotations

import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zonealloc.model import checks
from zonealloc.model.checks import Floats, Ints
from zonealloc.model.errors import InputError

_SECOND = np.timedelta64(1, "s")


def factorise(ids: Any, argument: str) -> tuple[NDArray[Any], Ints]:
    """The sorted distinct ids, as integers or text, and each row's position among them."""
    import pyarrow as pa

    try:
        if isinstance(ids, str | bytes):
            raise TypeError("got a single one")
        if isinstance(ids, pa.Array | pa.ChunkedArray):
            column = ids
        elif hasattr(ids, "__arrow_c_stream__"):
            column = pa.chunked_array(ids)
        else:
            try:
                column = pa.array(ids, from_pandas=True)
            except OverflowError:
                # S2 cell ids use all 64 bits.
                column = pa.array(ids, pa.uint64(), from_pandas=True)
        if isinstance(column, pa.ChunkedArray):
            column = column.combine_chunks()
        if pa.types.is_dictionary(column.type):
            column = column.dictionary.cast(_plain(column.type.value_type)).take(column.indices)
        if column.null_count:
            row = column.is_null().index(True).as_py()
            raise InputError(f"{argument} is missing", argument, row)
        encoded = column.cast(_plain(column.type)).dictionary_encode()
    except InputError:
        raise
    except (pa.ArrowException, TypeError, ValueError, OverflowError) as error:
        message = f"{argument} must be a vector of ids, all integers or all text: {error}"
        raise InputError(message, argument) from None
    distinct = encoded.dictionary.to_numpy(zero_copy_only=False)
    distinct = distinct.astype(str) if distinct.dtype == object else distinct
    distinct, rank = np.unique(distinct, return_inverse=True)
    return distinct, rank[encoded.indices.to_numpy()]


def _plain(kind: Any) -> Any:
    """The one Arrow type in which ids of this type are compared."""
    import pyarrow as pa

    if kind in (pa.string(), pa.large_string(), pa.string_view()):
        return pa.large_string()
    if kind == pa.uint64():
        return kind
    if pa.types.is_integer(kind) or pa.types.is_floating(kind) or kind in (pa.null(), pa.bool_()):
        return pa.int64()
    raise TypeError(f"got {kind}")


def find(known: NDArray[Any], ids: Any, argument: str) -> Ints:
    """The position of each of `ids` among the `known` ones, or −1."""
    distinct, code = factorise(ids, argument)
    if len(distinct) and (distinct.dtype.kind == "U") != (known.dtype.kind == "U"):
        example, own = distinct[0].item(), known[0].item()
        message = f"{argument} has ids such as {example!r}, but the traces have ids such as {own!r}"
        raise InputError(f"{message}: both must be text, or both integers", argument)
    position = {name: row for row, name in enumerate(known.tolist())}
    return np.array([position.get(name, -1) for name in distinct.tolist()], dtype=np.int64)[code]


def seconds(time: Any) -> tuple[Floats, float]:
    """Times as seconds from some moment, and that moment as seconds from 1970."""
    origin = 0.0
    if getattr(getattr(time, "dtype", None), "tz", None) is not None:
        # A pandas column with a time zone would otherwise become one object per row.
        time = time.to_numpy(dtype=f"datetime64[{time.dtype.unit}]")
    array = time if np.ma.isMaskedArray(time) else np.asarray(time)
    if array.ndim != 1:
        raise InputError(f"time must be a vector, but has shape {array.shape}", "time")
    if array.dtype == object and any(isinstance(value, datetime.datetime) for value in array):
        array = _instants(array)
    if array.dtype.kind in "US":
        raise InputError("time must be seconds, datetime64 or datetimes, not text", "time")
    if array.dtype.kind == "M" and np.datetime_data(array.dtype)[0] in "MY":
        array = array.astype("datetime64[D]")
    if array.dtype.kind in "mM" and len(array):
        first = array[np.argmin(np.isnat(array))]
        origin = float((first - np.zeros((), array.dtype)) / _SECOND)
        array = (array - first) / _SECOND
    result = checks.view_floats("time", array)
    if not np.isfinite(result).all():
        raise InputError("time is missing", "time", int(np.argmin(np.isfinite(result))))
    return result, origin


def stated_zone(time: Any) -> tuple[bool, Any]:
    """Whether the times are dates without a time zone, and their zone or its name if any."""
    kind = getattr(time, "dtype", None)
    kind = getattr(time, "type", None) if kind is None else kind
    zone = getattr(kind, "tz", None) or getattr(kind, "time_zone", None)
    if zone is None:
        first = np.asarray(time[:1])[0]
        zone = getattr(first, "tzinfo", None)
        if zone is None:
            return isinstance(first, datetime.datetime | np.datetime64), None
    return False, zone


def _instants(values: NDArray[Any]) -> Floats:
    """Seconds from 1970. Times without a zone are read as they stand, not in the local zone."""
    result = np.full(len(values), np.nan)
    zoned = set()
    for row, value in enumerate(values):
        # pandas' missing time is a datetime that does not equal itself.
        if isinstance(value, datetime.datetime) and value == value:
            zoned.add(value.tzinfo is not None)
            if len(zoned) > 1:
                raise InputError("time mixes values with and without a time zone", "time", row)
            result[row] = value.replace(tzinfo=value.tzinfo or datetime.UTC).timestamp()
    return result


def duration(value: Any, argument: str) -> float:
    """A positive length of time, in seconds."""
    if isinstance(value, datetime.timedelta):
        value = value.total_seconds()
    elif isinstance(value, np.timedelta64):
        if np.datetime_data(value.dtype)[0] in ("generic", "M", "Y"):
            raise InputError(f"{argument} needs a unit of fixed length, such as 's'", argument)
        value = float(value / _SECOND)
    return checks.number(argument, value, 1e-6, infinite=True)
