"""Solves beside the host's own threads, and across a fork."""

import os
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import zonealloc as za
from zonealloc.model.generate import network


def part_without_the_gil(work):
    """The part of `work`'s processor time that it spends while this thread holds the GIL.

    This thread only lets go of the GIL in its short sleeps, as the switch interval never runs out.
    """

    def of_others():
        return time.process_time() - time.thread_time()

    interval, free = sys.getswitchinterval(), 0
    sys.setswitchinterval(1000)
    try:
        with ThreadPoolExecutor(1) as pool:
            start, working = of_others(), pool.submit(work)
            while not working.done():
                before, until = of_others(), time.perf_counter() + 0.01
                while time.perf_counter() < until:
                    pass
                free += of_others() - before
                time.sleep(1e-4)
            working.result()
            return free / max(of_others() - start, 1e-9)
    finally:
        sys.setswitchinterval(interval)


@pytest.mark.parametrize(("method", "users"), [("newton", 500_000), ("golden", 400)])
def test_the_gil_is_released(laborious, method, users):
    """A busy machine can hide work without the GIL, but cannot feign any: one sighting is proof."""
    scenario = laborious(users, 4)
    parts = (part_without_the_gil(lambda: za.solve(scenario, method, threads=1)) for _ in range(50))
    assert any(part > 1 / 3 for part in parts)


def test_work_that_keeps_the_gil_is_not_taken_for_work_without_it():
    assert part_without_the_gil(lambda: sum(range(3_000_000))) < 1 / 3


@pytest.mark.parametrize(
    ("users", "options"),
    [
        (300_000, {"threads": 2}),
        (2000, {}),
        (2000, {"block": 0.25}),
        (200, {"method": "golden"}),
        (30, {"method": "subgradient", "tolerance": 1e-2}),
        (4, {"method": "penalty", "tolerance": 1e-2}),
    ],
)
def test_threads_may_solve_one_scenario_at_once(users, options):
    def run(scenario, factor):
        if factor != 1:
            scenario = scenario.replace(capacity=scenario.capacity * factor)
        result = za.solve(scenario, **options)
        return result.profit, result.price, hash(result.allocation.tobytes())

    # The shared scenario is new, so that anything it sets up on first use is raced for too.
    shared, alone, factors = network(users, 3), network(users, 3), [1, 1, 0.9, 1.1]
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(run, [shared] * 12, factors * 3))
    assert together == [run(alone, factor) for factor in factors] * 3


def test_a_callback_may_solve_too():
    outer, inner = network(500), network(300, seed=1)
    profits = set()
    result = za.solve(outer, callback=lambda _: profits.add(za.solve(inner).profit))
    assert profits == {za.solve(inner).profit}
    assert result.profit == za.solve(outer).profit


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_child_forked_after_or_during_a_threaded_solve_can_solve(python, plain_allocator):
    python("""
        import os, signal, threading, warnings
        import zonealloc as za
        from zonealloc.model.generate import network
        warnings.filterwarnings("ignore", ".*fork", DeprecationWarning)
        scenario = network(600_000)
        profit = za.solve(scenario, threads=4).profit

        def solve_in_a_child():
            child = os.fork()
            if not child:
                signal.alarm(60)
                os._exit(za.solve(scenario, threads=4).profit != profit)
            assert os.waitpid(child, 0)[1] == 0

        def keep_solving():
            while True:
                za.solve(scenario, threads=4)

        solve_in_a_child()
        threading.Thread(target=keep_solving, daemon=True).start()
        for _ in range(5):
            solve_in_a_child()
    """)
