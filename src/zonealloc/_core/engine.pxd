from zonealloc._core.arrays cimport za_arrays, za_status, za_report
from zonealloc._core.native cimport za_column, za_forest, za_group, za_users, za_problem, za_tiers


cdef za_status solve_arrays(const za_arrays *, za_report *, const za_report *, int) noexcept nogil


cdef class ArrayOwner:
    cdef list kept
    cdef double lanes[8][8]  # of the columns that are scalars
    cdef int scalars
    cdef readonly Py_ssize_t rows
    cdef za_column column(self, values) except *
    cdef za_tiers tiers(self, breaks, slopes) except *


cdef class FeeColumns(ArrayOwner):
    cdef za_group group
    cdef za_column family
    cdef readonly object parameters, lower, upper, count, start, row, zone, airtime


cdef class Forest:
    cdef za_forest forest
    cdef tuple arrays
    cdef readonly object order


cdef class CostColumns(ArrayOwner):
    cdef Forest forest
    cdef za_problem problem


cdef class GroupedUsers:
    cdef za_users users
    cdef readonly tuple groups
    cdef list spare
    cdef object allocation(self)


cdef class Problem:
    cdef za_problem problem
    cdef readonly GroupedUsers users
    cdef readonly CostColumns costs
    cdef readonly bint feasible
    cdef double[::1] needs
