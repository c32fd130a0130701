"""Spreads steps that do not depend on each other, such as a plan's slots, over a Dask cluster."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any, Generic, TypeVar

from zonealloc.regions.cluster import require_client

T = TypeVar("T")

# Shorter runs balance the load and report sooner; longer ones repeat less of the lead-in.
_RUNS_PER_THREAD = 3


class _Work(Generic[T]):
    """Sent to every worker once. Dask does not look inside it."""

    def __init__(self, steps: Callable[[slice], Iterator[T]]) -> None:
        self.steps = steps


def _run(work: _Work[T], start: int, stop: int) -> list[T]:
    done: list[T] = []
    try:
        for value in work.steps(slice(start, stop)):
            done.append(value)
    except Exception as error:
        vars(error)["_done_before"] = done
        raise
    return done


def spread(client: Any, steps: Callable[[slice], Iterator[T]], count: int) -> Iterator[T]:
    """The values of `steps(slice(0, count))` in order, worked out in runs on the workers.

    As in one process, a step's error comes after the values of all the steps before it.
    """
    require_client(client)
    runs = min(count, _RUNS_PER_THREAD * max(sum(client.nthreads().values()), 1))
    work = client.scatter(_Work(steps), broadcast=True, hash=False)
    ends = [count * run // runs for run in range(runs + 1)]
    tasks = [client.submit(_run, work, *run, priority=-run[0]) for run in pairwise(ends)]
    try:
        for task in tasks:
            try:
                yield from task.result()
            except Exception as error:
                if task.status == "cancelled":
                    message = "the work was cancelled, or every worker that held its input was lost"
                    raise RuntimeError(message) from error
                yield from vars(error).pop("_done_before", ())
                raise
            task.release()
    finally:
        for future in (*tasks, work):
            future.release()
