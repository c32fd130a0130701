from zonealloc._core.native cimport za_control


cdef class Monitor:
    cdef za_control control
    cdef double started, deadline, next_poll
    cdef object report, error
    cdef bint reports, failed
    cdef readonly long long iterations, window_answers, attempts
    cdef readonly bint timed_out, was_stopped, ran_out_of_steps
