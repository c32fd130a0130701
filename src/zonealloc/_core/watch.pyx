"""The time limit, the callback and Ctrl-C, for code that runs without the GIL."""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int64_t

from zonealloc._core.native cimport za_seconds

# Taking the GIL more often than this would slow the caller's other threads down.
cdef double POLL_SECONDS = 0.05


cdef int poll(void *context) noexcept nogil:
    cdef double now = za_seconds()
    if now >= (<Watch> context).next_poll and not (<Watch> context).failed:
        (<Watch> context).next_poll = now + POLL_SECONDS
        with gil:
            attempt(<Watch> context, False, 0)
    return (<Watch> context).failed


cdef int step(void *context, int64_t _iterations, double price) noexcept nogil:
    (<Watch> context).iterations = (<Watch> context).iterations + 1
    if (<Watch> context).reports and not (<Watch> context).failed:
        with gil:
            attempt(<Watch> context, True, price)
    if za_seconds() >= (<Watch> context).deadline:
        (<Watch> context).timed_out = True
    return (
        (<Watch> context).failed or (<Watch> context).was_stopped or (<Watch> context).timed_out
    )


cdef void attempt(Watch watch, bint report, double price) noexcept:
    """Run Python code, and keep its exception until the native code has returned."""
    try:
        PyErr_CheckSignals()
        if report and not watch.was_stopped:
            watch.was_stopped = bool(watch.report(watch.iterations, watch.seconds, price))
    except BaseException as error:
        watch.error, watch.failed = error, True


cdef class Watch:
    """Watches over one solve. `report(iterations, seconds, price)` returns true to stop it."""

    def __cinit__(self, int threads=1, double time_limit=float("inf"), report=None):
        self.started = za_seconds()
        self.deadline = self.started + time_limit
        self.next_poll = self.started + POLL_SECONDS
        self.report, self.reports = report, report is not None
        self.control.threads, self.control.context = threads, <void *> self
        self.control.poll, self.control.step = poll, step

    @property
    def seconds(self):
        return za_seconds() - self.started

    @property
    def ended(self):
        """Whether the solve has been told to stop."""
        return self.timed_out or self.was_stopped

    def unhurried(self):
        """A watch for a part of the solve that only Ctrl-C may interrupt."""
        return Watch(self.control.threads)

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
