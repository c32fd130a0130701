"""Sorts users by zone, in linear time. Positions are vectors of 32 or 64 bits, without gaps."""

from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t

from zonealloc._core.buffers cimport packed
from zonealloc._core.native cimport za_sort_by_zone

import numpy as np

ctypedef fused position:
    int32_t
    int64_t

cdef object empty = np.empty
cdef object INT32 = np.dtype(np.int32), UINT32 = np.dtype(np.uint32), INT64 = np.dtype(np.int64)


cdef bint find_starts(
    const position *zone_of, int64_t n, int64_t zones, int64_t *start
) noexcept nogil:
    cdef int64_t i, j = 0, k
    cdef position other
    start[0] = 0
    for k in range(zones):
        while j + 16 <= n and zone_of[j + 15] == k:
            other = 0
            for i in range(16):
                other |= zone_of[j + i] ^ <position> k
            if other:
                return False
            j += 16
        while j < n and zone_of[j] == k:
            j += 1
        start[k + 1] = j
    return j == n


cdef bint copy_within(
    const position *zone_of, int64_t n, int64_t zones, int32_t *out
) noexcept nogil:
    cdef int64_t j
    cdef uint64_t outside = 0
    for j in range(n):
        outside |= <uint64_t> zone_of[j] | (<uint64_t> zones - 1 - <uint64_t> zone_of[j])
        if out != NULL:
            out[j] = <int32_t> zone_of[j]
    return not outside >> 63


def group(zone_of, int64_t zones, bint borrowed):
    """Where each zone's rows start if they are in order, or else the positions in 32 bits.

    Those are a copy unless they are borrowed. Both are None unless all positions are in range.
    """
    cdef int64_t n = len(zone_of), size = zone_of.itemsize
    cdef void *given = packed(zone_of, size, n)
    cdef bint holds, copies = size != 4 or not borrowed
    starts = empty(zones + 1, INT64)
    cdef int64_t *start = <int64_t *> packed(starts, 8, zones + 1)
    with nogil:
        if size == 4:
            holds = find_starts(<int32_t *> given, n, zones, start)
        else:
            holds = find_starts(<int64_t *> given, n, zones, start)
    if holds:
        return starts, None
    narrow = empty(n, INT32) if copies else zone_of.view()
    cdef int32_t *out = <int32_t *> packed(narrow, 4, n) if copies else NULL
    with nogil:
        if size == 4:
            holds = copy_within(<int32_t *> given, n, zones, out)
        else:
            holds = copy_within(<int64_t *> given, n, zones, out)
    narrow.setflags(False)
    return None, narrow if holds else None


def sort_by_zone(zone_of, int64_t zones):
    """Where each zone starts, and the rows in zone order. Positions are in range, in 32 bits."""
    cdef int64_t n = len(zone_of)
    cdef const int32_t *given = <int32_t *> packed(zone_of, 4, n)
    starts, rows = empty(zones + 2, INT64), empty(n, UINT32)
    cdef int64_t *start = <int64_t *> packed(starts, 8, zones + 2)
    cdef uint32_t *row = <uint32_t *> packed(rows, 4, n)
    with nogil:
        za_sort_by_zone(given, n, zones, start, row)
    return starts[: zones + 1], rows
