"""The time limit, the callback and Ctrl-C, for code that runs without the GIL."""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int64_t

from zonealloc._core.native cimport za_seconds

# Taking the GIL more often than this would slow the caller's other threads down.
cdef double POLL_SECONDS = 0.05


cdef inline bint has_ended(Monitor monitor) noexcept nogil:
    return monitor.timed_out or monitor.was_stopped


cdef int poll(void *context) noexcept nogil:
    cdef double now = za_seconds()
    if now >= (<Monitor> context).next_poll and not (<Monitor> context).failed:
        (<Monitor> context).next_poll = now + POLL_SECONDS
        with gil:
            attempt(<Monitor> context, False, 0)
    return (<Monitor> context).failed


cdef int step(void *context, int64_t _iterations, double price) noexcept nogil:
    (<Monitor> context).iterations = (<Monitor> context).iterations + 1
    if (<Monitor> context).reports and not (<Monitor> context).failed:
        with gil:
            attempt(<Monitor> context, True, price)
    if za_seconds() >= (<Monitor> context).deadline:
        (<Monitor> context).timed_out = True
    return (<Monitor> context).failed or has_ended(<Monitor> context)


cdef void attempt(Monitor monitor, bint report, double price) noexcept:
    """Run Python code, and keep its exception until the native code has returned."""
    try:
        PyErr_CheckSignals()
        if report and not monitor.was_stopped:
            monitor.was_stopped = bool(monitor.report(monitor.iterations, monitor.seconds, price))
    except BaseException as error:
        monitor.error, monitor.failed = error, True


cdef class Monitor:
    """Monitors one solve. `report(iterations, seconds, price)` returns true to stop it."""

    def __cinit__(self, int threads=1, double time_limit=float("inf"), report=None, most_steps=0):
        self.started = za_seconds()
        self.deadline = self.started + time_limit
        self.next_poll = self.started + POLL_SECONDS
        self.report, self.reports = report, report is not None
        self.control.threads, self.control.context = threads, <void *> self
        self.control.most_steps = most_steps
        self.control.poll, self.control.step = poll, step

    @property
    def seconds(self):
        return za_seconds() - self.started

    @property
    def ended(self):
        """Whether the solve has been told to stop."""
        return has_ended(self)

    def unhurried(self):
        """A monitor for a part of the solve that only Ctrl-C may interrupt."""
        return Monitor(self.control.threads)

    def reraise(self):
        """Raise what a signal handler or the callback raised, if anything."""
        if self.failed:
            error, self.error, self.failed = self.error, None, False
            raise error

    def step(self, double price):
        """Count one iteration of a method written in Python. True means stop."""
        cdef bint stop = step(<void *> self, 0, price)
        self.reraise()
        return stop
