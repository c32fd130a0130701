"""Turns what callers pass into checked, private, read-only arrays."""

import math
from collections.abc import Hashable, Iterable, Mapping, Set
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from zonealloc._core.columns import checked, scalar
from zonealloc._core.columns import compact as compact
from zonealloc._core.columns import spread as spread
from zonealloc.model.borrowing import Borrowed
from zonealloc.model.errors import InputError

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.signedinteger[Any]]
Mask: TypeAlias = NDArray[np.bool_]
Rows: TypeAlias = NDArray[np.integer[Any]]

# The kernels index users with 32 bits.
MOST_ROWS = 2**31 - 1

_FLOAT = np.dtype(np.float64)
_WHOLE = int, np.integer


def frozen(values: ArrayLike) -> NDArray[Any]:
    """Mark an array that nobody else holds as read-only. Anything else becomes floats first."""
    array = values if isinstance(values, np.ndarray) else np.asarray(values, dtype=np.float64)
    array.setflags(write=False)
    return array


def pick(values: Floats, rows: Rows | slice) -> Floats:
    """Some rows of a parameter, which stays a scalar if it is one."""
    values = compact(values)
    return frozen(values[rows]) if values.ndim else values


def refuse_first(name: str, values: NDArray[Any], bad: NDArray[np.bool_], rule: str) -> None:
    """Raise for the first of `values` that `bad` marks, if any."""
    if not bad.any():
        return
    place = np.unravel_index(int(bad.argmax()), bad.shape)
    value = np.broadcast_to(values, bad.shape)[place].item()
    raise InputError(
        f"{name} {rule}, but is {value!r}", name, int(place[0]) if place else None, value
    )


def _not_a_number(name: str, given: object) -> InputError:
    if isinstance(given, Iterable) and not isinstance(given, str | bytes | Mapping | Set):
        for row, value in enumerate(given if getattr(given, "ndim", 1) else ()):
            try:
                float(value)
            except (TypeError, ValueError, OverflowError):
                return InputError(f"{name} must be a number, but is {value!r}", name, row, value)
    shown = repr(given) if isinstance(given, str | int) else f"a {type(given).__name__}"
    return InputError(f"{name} must be a number or an array of numbers, not {shown:.60}", name)


def as_floats(name: str, given: object) -> Floats:
    """A private copy as float64, of any shape, unless it is borrowed. Missing values become NaN."""
    if type(given) is Borrowed:
        given, lent = given.lent, np.asarray(given)
        if lent.dtype == _FLOAT and lent.flags.c_contiguous and lent.flags.aligned:
            return frozen(lent.view())
    if type(given) is float or (type(given) is int and -(2**53) < given < 2**53):
        return scalar(given)
    if type(given) is np.ndarray and given.dtype == _FLOAT and given.strides == (8,):
        return frozen(given.copy())
    try:
        array = np.asanyarray(given)
        if array.dtype.kind not in "biufO":
            raise TypeError
        if isinstance(array, np.ma.MaskedArray):
            array = np.ma.filled(array.astype(np.float64), np.nan)
        with np.errstate(over="ignore"):
            copy = np.array(compact(array), dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        raise _not_a_number(name, given) from None
    return frozen(copy) if copy.ndim == array.ndim else np.broadcast_to(copy, array.shape)


def view_floats(name: str, given: object) -> Floats:
    """As `as_floats`, for values that are read but not kept, and so need not be copied."""
    plain = type(given) is np.ndarray and given.dtype == np.float64
    return np.asarray(given) if plain else as_floats(name, given)


def check_range(
    name: str,
    values: Floats,
    least: float = -math.inf,
    *,
    strict: bool = False,
    infinite: bool = False,
) -> None:
    """Refuse NaN, infinities unless `infinite`, and values below `least` (or at it: `strict`)."""
    values = compact(values)
    if not values.size:
        return
    low = float(np.minimum.reduce(values, None)) if values.ndim else float(values)
    if (low > least or (low == least > -math.inf and not strict)) and (
        infinite or (np.maximum.reduce(values, None) if values.ndim else low) < math.inf
    ):
        return
    refuse_first(name, values, np.isnan(values), "must be a number")
    if strict:
        refuse_first(name, values, values <= least, f"must be above {least:g}")
    rule = "must not be negative" if least == 0 else f"must be at least {least:g}"
    refuse_first(name, values, values < least, rule)
    refuse_first(name, values, np.isinf(values), "must be finite")


def column(
    name: str,
    given: object,
    least: float = -math.inf,
    *,
    strict: bool = False,
    infinite: bool = False,
) -> Floats:
    """A parameter that is a scalar or has one value per row."""
    borrowed = type(given) is Borrowed
    values = checked(np.asarray(given) if borrowed else given, least, strict, infinite, borrowed)
    if values is not None:
        return values
    values = as_floats(name, given)
    if values.ndim > 1:
        message = f"{name} must be a number or one number per row, but has shape {values.shape}"
        raise InputError(message, name, value=values.shape)
    check_range(name, values, least, strict=strict, infinite=infinite)
    if least == 0 and np.signbit(values).any():  # dividing by -0 would turn a sign
        return frozen(np.abs(values))
    return values


def number(
    name: str,
    given: object,
    least: float = 0,
    most: float = math.inf,
    *,
    strict: bool = False,
    infinite: bool = False,
) -> float:
    """A single number from `least` to `most`."""
    if isinstance(given, float) and least < given < most:
        return float(given)
    values = as_floats(name, given)
    if values.ndim:
        raise InputError(f"{name} must be a single number, but has shape {values.shape}", name)
    check_range(name, values, least, strict=strict, infinite=infinite)
    if values > most:
        refuse_first(name, values, values > most, f"must be at most {most:g}")
    return float(values) + 0.0


def whole_number(name: str, given: object, least: int) -> int:
    if isinstance(given, bool) or not isinstance(given, _WHOLE) or given < least:
        message = f"{name} must be a whole number of at least {least}, but is {given!r}"
        raise InputError(message, name, value=given)
    return int(given)


def positions(name: str, given: Any, low: int, stop: int) -> Ints:
    """A private copy of a vector of whole numbers in [low, stop)."""
    values = view_floats(name, given)
    if values.ndim != 1:
        raise InputError(f"{name} must be a vector, but has shape {values.shape}", name)
    if np.asarray(given).dtype == bool:
        raise InputError(f"{name} must hold positions, not true and false", name)
    broken = ~np.isfinite(values) | (values != np.floor(values))
    refuse_first(name, values, broken, "must be a whole number")
    exact = np.clip(values, -(2.0**62), 2.0**62).astype(np.int64)
    refuse_first(name, exact, (exact < low) | (exact >= stop), f"must be from {low} to {stop - 1}")
    return exact


def instance(name: str, given: object, kind: type, wanted: str) -> None:
    if not isinstance(given, kind):
        found = f"{type(given).__module__.rpartition('.')[2]}.{type(given).__name__}"
        message = f"{name} must be {wanted}, not {found.removeprefix('builtins.')}"
        raise InputError(message, name, value=given)


def length(values: Floats) -> int | None:
    return len(values) if values.ndim else None


def common_size(sizes: Mapping[str, int | None]) -> int | None:
    """The number of rows on which all the arguments agree; None if none of them says."""
    first, common = "", None
    for name, size in sizes.items():
        if common is None:
            first, common = name, size
        elif size is not None and size != common:
            message = f"{name} has length {size}, but {first} has length {common}"
            raise InputError(message, name, value=size)
    return common


def labels(name: str, given: Any) -> list[Hashable]:
    """A sequence of names as plain Python values."""
    if isinstance(given, str | bytes | Mapping | Set) or not isinstance(given, Iterable):
        raise InputError(
            f"{name} must be a sequence with one entry per row, not {given!r:.60}", name
        )
    if not hasattr(given, "__array__"):
        return [item.item() if isinstance(item, np.generic) else item for item in given]
    array = np.asanyarray(given)
    if array.ndim != 1:
        raise InputError(f"{name} must have one entry per row, but has shape {array.shape}", name)
    return list(array.tolist())


def describe(values: Floats) -> str:
    """A parameter, briefly, for a repr."""
    values = compact(values)
    if not values.ndim:
        return f"{float(values):.12g}"
    if len(values) <= 6:
        return f"[{', '.join(describe(values[i, ...]) for i in range(len(values)))}]"
    return f"[{describe(values[0, ...])}, {describe(values[1, ...])}, ... {len(values)} in all]"
