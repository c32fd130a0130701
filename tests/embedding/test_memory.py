"""A long life, and the end of memory. tests/native refuses each allocation of the C in turn."""

import sys

import pytest

pytestmark = pytest.mark.usefixtures("plain_allocator")


def test_a_hundred_thousand_solves_leave_the_memory_level(python):
    growth = python("""
        import gc, sys
        import psutil, zonealloc as za
        from zonealloc.model.generate import network

        def refuse(progress):
            raise ZeroDivisionError

        def fails(kind, scenario, **options):
            try:
                za.solve(scenario, **options)
            except kind:
                return True

        def work(solves):
            small, large, last = network(24, 3), network(40_000), None
            for i in range(solves):
                last = za.solve(small, warm_start=last if i % 2 else None)
                if i % 50 == 0:
                    small = network(24, 3, seed=i).replace(capacity=300)
                    assert fails(ZeroDivisionError, small, callback=refuse)
                    assert fails(za.InfeasibleError, small.replace(capacity=0))
                if i % 1000 == 0:
                    za.solve(large), za.solve(small, "golden"), za.solve(small, block=0.5)
            gc.collect()
            return psutil.Process().memory_info().rss, sys.getallocatedblocks()

        work(2000)
        before, after = work(2000), work(100_000)
        print(after[0] - before[0], after[1] - before[1])
    """)
    resident, objects = map(int, growth.split())
    assert resident < 1_000_000  # the smallest block that malloc gives would come to 3 MB
    assert objects < 1000


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
@pytest.mark.parametrize(
    ("users", "zones", "job"),
    [
        (600_000, 600, "za.solve(scenario.replace(users=scenario.users), threads=4)"),
        (40_000, 40_000, "za.solve(curved)"),
        (200_000, 200, "za.solve(za.Scenario(scenario.users, scenario.zones, reversed_, 2e6))"),
        (40_000, 4, "za.solve(scenario, 'golden')"),
        (8000, 4, "za.solve(scenario, block=0.5)"),
    ],
)
def test_running_out_of_memory_raises_memory_error(python, users, zones, job):
    """The limit rises in steps, so that the job fails at one allocation after another."""
    failures = python(
        f"""
        import resource
        import psutil, zonealloc as za
        from zonealloc.model.generate import network

        scenario = network({users}, {zones})
        curved = scenario.replace(zones=za.Zones(za.costs.Quadratic(1, 0.1)))
        reversed_ = scenario.zone_of[::-1]
        expected = {job}.profit
        unlimited = resource.getrlimit(resource.RLIMIT_AS)
        ballast = []
        for failures in range(60):
            before = psutil.Process().memory_info().vms
            while psutil.Process().memory_info().vms == before:  # use up the heap's free holes
                ballast.append(bytes(60_000))
            limit = psutil.Process().memory_info().vms + int({4 * users} * (1.4**failures - 1))
            resource.setrlimit(resource.RLIMIT_AS, (limit, unlimited[1]))
            try:
                profit = {job}.profit
                break
            except MemoryError:
                pass
            finally:
                resource.setrlimit(resource.RLIMIT_AS, unlimited)
        assert profit == expected
        print(failures)
        """,
        # Or glibc would serve the job from what the first run freed.
        MALLOC_MMAP_THRESHOLD_="65536",
        MALLOC_ARENA_MAX="1",
    )
    assert int(failures) >= 2
