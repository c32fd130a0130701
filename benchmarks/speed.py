"""Times the solver beside its references: python benchmarks/speed.py [SECTION ...]

The sections are standard, solvers, warm, shapes, threads and golden. All of them take about
five minutes, most of it the general solvers'.
"""

from collections.abc import Iterator
from functools import partial

import networks
import numpy as np
import peers
from timing import in_turns, ms, run_sections, times

import zonealloc as za
from zonealloc.model.generate import network

MILLION = 10**6
Row = tuple[object, ...]


def solver(scenario: za.Scenario, method: str = "newton", **options: object) -> peers.Run:
    def run() -> np.ndarray:
        result = za.solve(scenario, method, **{"threads": 1, **options})
        if result.status != "optimal":
            raise RuntimeError(f"{result} is not optimal")
        return result.allocation

    return run


def race(ours: peers.Run, theirs: peers.Run) -> Row:
    """Both times, the ratio, and how far apart the two allocations are."""
    answers = {}
    mine, other = in_turns(
        lambda: answers.update(ours=ours()), lambda: answers.update(theirs=theirs())
    )
    apart = np.abs(answers["ours"] - answers["theirs"]).max()
    return ms(mine), ms(other), times(other / mine), f"{apart:.0e}"


def standard() -> Iterator[Row]:
    yield (
        "users",
        "solve, ms",
        "one pass, ms",
        "script, ms",
        "passes",
        "faster than the script",
        "gap",
        "script differs by",
    )
    for n in (100, 1000, 10**4, 10**5, MILLION, 10**7):
        scenario = network(n)
        ours, script = solver(scenario), partial(peers.script, *peers.raw(scenario))
        mine, once, theirs = in_turns(ours, peers.one_pass(scenario), script)
        gap, apart = za.solve(scenario).gap, np.abs(ours() - script()).max()
        yield (
            f"{n:,}",
            ms(mine),
            ms(once),
            ms(theirs),
            times(mine / once),
            times(theirs / mine),
            f"{gap:.0e}",
            f"{apart:.0e}",
        )


def solvers() -> Iterator[Row]:
    yield "instance", "peer", "solve, ms", "peer, ms", "faster", "peer differs by"
    logs = networks.variant(10**5, "log fees", "quadratic costs")
    for name, scenario, peer, build in (
        ("standard, 10⁴ users", network(10**4), "PIQP", peers.piqp),
        ("standard, 10⁴ users", network(10**4), "Clarabel", peers.clarabel),
        ("standard, 10⁶ users", network(MILLION), "PIQP", peers.piqp),
        ("standard, 10⁶ users", network(MILLION), "Clarabel", peers.clarabel),
        ("log fees, quadratic costs, 10⁵ users", logs, "Clarabel", peers.clarabel_log),
        ("linear fees, 10⁵ users", networks.variant(10**5, "linear fees"), "HiGHS", peers.highs),
    ):
        yield name, peer, *race(solver(scenario), build(scenario))


def warm() -> Iterator[Row]:
    yield "change, at 10⁶ users", "replace and solve, ms", "one pass, ms", "passes"
    scenario = network(MILLION)
    start, rate = za.solve(scenario), scenario.zones.cost.rate
    moved = rate * np.random.default_rng(0).choice([0.99, 1.01], len(rate))
    for name, change in (
        ("capacity +1%", lambda: scenario.replace(capacity=1.01 * scenario.capacity)),
        ("costs ±1%", lambda: scenario.replace(zones=za.Zones(za.costs.Linear(moved)))),
    ):
        mine, once = in_turns(
            lambda change=change: solver(change(), warm_start=start)(), peers.one_pass(scenario)
        )
        yield name, ms(mine), ms(once), times(mine / once)


def shapes() -> Iterator[Row]:
    yield "instance, 10⁶ users", "solve, ms", "standard, ms", "ratio", "gap"
    plain = solver(network(MILLION))
    for name in networks.SHAPES + networks.FAMILIES:
        scenario = networks.variant(MILLION, name)
        mine, base = in_turns(solver(scenario), plain, seconds=1)
        yield name, ms(mine), ms(base), times(mine / base), f"{za.solve(scenario).gap:.0e}"


def threads() -> Iterator[Row]:
    yield "users", "one thread, ms", "two, ms", "gain", "gain of one pass", "same bits"
    for n in (1000, 10**5, 3 * 10**5, MILLION, 10**7):
        scenario = network(n)
        one, two = solver(scenario), solver(scenario, threads=2)
        taken = in_turns(one, two, peers.one_pass(scenario), peers.one_pass(scenario, 2))
        gains = times(taken[0] / taken[1]), times(taken[2] / taken[3])
        yield (
            f"{n:,}",
            ms(taken[0]),
            ms(taken[1]),
            *gains,
            "yes" if np.array_equal(one(), two()) else "NO",
        )


def golden() -> Iterator[Row]:
    yield "instance", "peer", "golden, ms", "peer, ms", "faster", "peer differs by"
    for test in range(1, 5):
        scenario = networks.table_i(test)
        row = race(solver(scenario, "golden"), peers.cvxpy(scenario))
        yield f"Table I, test {test}", "CVXPY with Clarabel", *row
    scenario = network(MILLION)
    yield (
        "standard, 10⁶ users",
        "Clarabel",
        *race(solver(scenario, "golden"), peers.clarabel(scenario)),
    )


if __name__ == "__main__":
    run_sections(__doc__, standard, solvers, warm, shapes, threads, golden)
