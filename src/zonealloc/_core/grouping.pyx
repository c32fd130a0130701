"""Sorts users by zone, in linear time."""

from libc.stdint cimport int32_t, int64_t, uint32_t

import numpy as np

ctypedef fused position:
    int32_t
    int64_t


def group_by_zone(const position[::1] zone_of not None, int64_t zones):
    """Return where each zone starts, the rows in zone order, and the first row out of range.

    The rows are None if they are in order already, and the last value is -1 if all are in range.
    """
    cdef int64_t j, k, bad = -1, n = zone_of.shape[0]
    cdef bint in_order = True
    starts = np.zeros(zones + 1, np.int64)
    cdef int64_t[::1] start = starts
    with nogil:
        j = 0
        for k in range(zones):
            while j < n and zone_of[j] == k:
                j += 1
            start[k + 1] = j
        in_order = j == n
    if in_order:
        return starts, None, bad

    rows = np.empty(n, np.uint32)
    cdef uint32_t[::1] row = rows
    cdef uint32_t[::1] next_place = np.zeros(zones + 1, np.uint32)
    with nogil:
        for j in range(n):
            k = zone_of[j]
            if k < 0 or k >= zones:
                bad = j
                break
            next_place[k] += 1
        if bad < 0:
            for k in range(zones):
                start[k + 1] = start[k] + next_place[k]
                next_place[k] = <uint32_t> start[k]
            for j in range(n):
                k = zone_of[j]
                row[next_place[k]] = <uint32_t> j
                next_place[k] += 1
    return starts, rows, bad


def gather(const double[::1] values not None, const uint32_t[::1] row not None):
    """values[row], without widening the rows to 64 bits first."""
    cdef int64_t j
    result = np.empty(row.shape[0])
    cdef double[::1] out = result
    with nogil:
        for j in range(row.shape[0]):
            out[j] = values[row[j]]
    return result
