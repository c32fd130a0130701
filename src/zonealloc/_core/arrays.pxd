from libc.stdint cimport int32_t, int64_t


cdef extern from "arrays.h" nogil:
    ctypedef enum za_outcome:
        ZA_OUTCOME_OPTIMAL, ZA_OUTCOME_INACCURATE, ZA_OUTCOME_BAD_INPUT, ZA_OUTCOME_INFEASIBLE
        ZA_OUTCOME_OUT_OF_RANGE, ZA_OUTCOME_NO_MEMORY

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

    za_outcome za_solve_arrays(const za_arrays *, za_report *, const za_report *, int threads)
