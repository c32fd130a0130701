"""The model's columns, each a scalar or one value per row: quick ways for the usual input.

Whatever is unusual or wrong is left to model/checks.py, which converts it or names the fault.
"""

from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.stdint cimport int64_t

from zonealloc._core.buffers cimport Vector, is_packed, packed, vector

import numpy as np


cdef extern from "base/scans.h" nogil:
    bint za_are_within(const double *values, int64_t rows, double least, double most, double *copy)
    bint za_are_ordered(const double *lower, const double *upper, int64_t rows)


cdef extern from "float.h":
    const double DBL_MAX, DBL_MIN


cdef object ndarray = np.ndarray, empty = np.empty, FLOAT = np.dtype(np.float64)
cdef dict known = {}
cdef double INF = float("inf")
cdef int64_t SHORT = 10000  # up to here, taking the GIL again would be most of the work


cdef object repeated(double value, size):
    """Over bytes, which nobody can make writeable. A view is quicker to make than a new array."""
    value += 0.0  # -0 would share its key with 0
    key = value, size
    array = known.get(key)
    if array is None:
        if len(known) >= 64:
            known.clear()
        shape, strides = ((), ()) if size is None else (size, (0,))
        memory = PyBytes_FromStringAndSize(<char *> &value, 8)
        array = known[key] = ndarray(shape, FLOAT, memory, 0, strides)
    return array.view()


cpdef object scalar(double value):
    return repeated(value, None)


def spread(double value, size):
    """One read-only value for every row; a quicker `np.broadcast_to`."""
    return repeated(value, size)


def shared_length(dict columns):
    """The length of the vectors among some columns; None without any, and -1 if they differ."""
    length = None
    for values in columns.values():
        if values.ndim:
            length = len(values) if length is None or length == len(values) else -1
    return length


def spread_all(dict columns, size):
    """The columns with a value per row, unless `size` is None. Floats stand for scalars."""
    return {
        name: repeated(values, size) if type(values) is float or not values.ndim else values
        for name, values in columns.items()
    }


def read_columns(dict readers, dict usual, dict given, dict sizes):
    """Each argument through its reader, or as a float if it is the usual one. Adds to `sizes`."""
    columns = {}
    for name, read in readers.items():
        value = given[name]
        if (type(value) is float or type(value) is int) and value == usual[name]:
            columns[name] = usual[name]
        else:
            columns[name] = value = read(name, value)
            if value.ndim:
                sizes[name] = len(value)
    return columns


cpdef object compact(values):
    """Undo a broadcast: one value that stands for every row becomes a scalar again."""
    if values.ndim == 1 and values.strides[0] == 0 and len(values):
        return values[0, ...]
    return values


cdef bint within(Vector v, double least, double most, double *copy) noexcept:
    if v.length < SHORT:
        return za_are_within(<double *> v.at, v.length, least, most, copy)
    with nogil:
        return za_are_within(<double *> v.at, v.length, least, most, copy)


def checked(given, double least, bint strict, bint infinite, bint borrowed):
    """A read-only column from a plain number or vector of doubles, in one pass; otherwise None.

    The limits are those of `check_range`.
    """
    cdef double most = INF if infinite else DBL_MAX, number
    cdef Vector v
    if type(given) is float or (type(given) is int and abs(given) < 2**53):
        number = given
        if (number > least or (number == least and not strict)) and -INF < number <= most:
            return scalar(number)
        return None
    if type(given) is not ndarray or given.dtype is not FLOAT:
        return None
    v = vector(given)
    if not (v.is_aligned and is_packed(v) and v.stride == 8):
        return None
    values = given.view() if borrowed else empty(v.length)
    if strict:  # what this misses is left to the slow way
        least = least + abs(least) * 1e-15 + DBL_MIN if least > -INF else least
    if not within(v, least, most, NULL if borrowed else <double *> packed(values, 8, v.length)):
        return None
    values.setflags(False)
    return values


def is_within(values, double least, double most=INF):
    """Whether all of a column is from a positive number to another."""
    if not values.ndim or (not values.strides[0] and len(values)):
        return least <= <double> values.item(0) <= most
    cdef Vector v = vector(values)
    if v.is_aligned and is_packed(v):
        return within(v, least, most, NULL)
    return bool(((values >= least) & (values <= most)).all())


def are_ordered(lower, upper):
    """True only if no lower bound is above its upper one. Neither is negative, nor NaN."""
    cdef Vector low = vector(lower), high = vector(upper)
    cdef double *least = <double *> low.at
    cdef double *most = <double *> high.at
    if low.length == 0 or high.length == 0:
        return True
    if low.stride == 0 and high.stride == 0:
        return least[0] <= most[0]
    if low.stride == 0:
        return least[0] == 0 or (is_packed(high) and within(high, least[0], INF, NULL))
    if high.stride == 0:
        return most[0] == INF or (is_packed(low) and within(low, 0, most[0], NULL))
    return is_packed(low) and is_packed(high) and za_are_ordered(least, most, low.length)
