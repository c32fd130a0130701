from libc.stdint cimport int32_t, int64_t


cdef extern from "solve/arrays.h" nogil:
    ctypedef enum za_status:
        ZA_OPTIMAL, ZA_INACCURATE, ZA_OUT_OF_RANGE, ZA_BAD_INPUT, ZA_NOT_FEASIBLE, ZA_OUT_OF_MEMORY

    ctypedef struct za_arrays:
        int64_t users, zones
        double capacity
        const int32_t *zone_of
        const double *demand
        const double *weight
        const double *price
        const double *lower
        const double *upper
        const double *count
        const double *rate
        const double *curvature
        const double *zone_lower
        const double *zone_upper

    ctypedef struct za_report:
        double *allocation
        double *share
        double *zone_price
        double price, profit, income, cost, used, bound, gap
        int64_t iterations, row
        const char *argument

    za_status za_solve_arrays(const za_arrays *, za_report *, const za_report *, int threads)
