"""Times the choice of upgrades: python benchmarks/upgrades.py [SECTION ...]

The sections are fractions, whole and scenarios. All read nycmesh from the folder that
ZONEALLOC_DATA names.
"""

import csv
import math
import os
import resource
import time
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from pathlib import Path

import numpy as np
from scipy import sparse
from speed import Row
from timing import in_turns, ms, run_sections, times

import zonealloc as za
from zonealloc import io

BUDGET = 120_000


@cache
def nycmesh(whole: bool = False) -> tuple[Sequence[za.Scenario], za.Upgrades]:
    folder = Path(os.environ["ZONEALLOC_DATA"], "nycmesh")
    with (folder / "upgrades.csv").open() as file:
        zone, *numbers = np.array(list(csv.reader(file))[1:]).T
    adds, cost, most = np.array(numbers, float)
    load = io.read_load(folder / "load.csv", folder / "zones.csv", capacity=math.inf)
    return tuple(load.scenarios), za.Upgrades("zone", zone, cost, adds, most=most, whole=whole)


def hourly(count: int) -> list[za.Scenario]:
    """Demands that pass through the four slots each day, each off by up to a tenth."""
    slots, random, hours = nycmesh()[0], np.random.default_rng(0), []
    for hour in range(count):
        slot, part = divmod(hour % 24 / 6, 1)
        users, later = (slots[(int(slot) + step) % 4].users for step in (0, 1))
        demand = (1 - part) * users.fee.demand + part * later.fee.demand
        fee = za.fees.Quadratic(demand * random.uniform(0.9, 1.1, len(users)))
        hours.append(slots[int(slot)].replace(users=za.Users(fee, users.lower, users.upper)))
    return hours


def clarabel(slots: Sequence[za.Scenario], offers: za.Upgrades, budget: float) -> Callable:
    """A call that gives the profit. The variables are each slot's users and shares, and then the
    purchases. A share is just what is taken within it."""
    import clarabel

    zones, count = slots[0].zones, len(slots[0].zones)
    at, each = [zones.names.index(name) for name in offers.at], np.arange(len(offers))
    raised = sparse.coo_array((-offers.adds, (at, each)), shape=(count, len(offers)))
    children = sparse.csr_array(
        (np.ones(count), (zones.parent + 1, np.arange(count))), shape=(count + 1, count)
    )
    balances, bounds, limits, linear, curvature = [], [], [], [], []
    for slot in slots:
        users, own = slot.users, sparse.identity(len(slot.users))
        taken = sparse.coo_array(
            (np.ones(len(users)), (slot.zone_of, np.arange(len(users)))), shape=(count, len(users))
        )
        balances.append(sparse.hstack([taken, children[1:] - sparse.identity(count)]))
        bounds.append(sparse.block_diag([sparse.vstack([own, -own]), sparse.identity(count)]))
        limits += [users.upper, -users.lower, zones.upper]
        linear += [-2 * users.fee.demand, zones.cost.rate]
        curvature += [np.full(len(users), 2.0), np.zeros(count)]
    rises = [
        part for s in slots for part in (sparse.coo_array((2 * len(s.users), len(each))), raised)
    ]
    own = sparse.identity(len(offers))
    spending = [offers.cost[None]] if budget < math.inf else []
    rows = sparse.bmat(
        [
            [sparse.block_diag(balances), None],
            [sparse.block_diag(bounds), sparse.vstack(rises)],
            [None, sparse.vstack([own, -own, *spending])],
        ],
        format="csc",
    )
    equal = count * len(slots)
    limits = [np.zeros(equal), *limits, offers.most, 0 * offers.most, [budget] * len(spending)]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    data = (
        sparse.diags(np.concatenate([*curvature, 0 * offers.cost]), format="csc"),
        np.concatenate([*linear, offers.cost]),
        sparse.csc_matrix(rows),
        np.concatenate(limits),
        [clarabel.ZeroConeT(equal), clarabel.NonnegativeConeT(rows.shape[0] - equal)],
    )
    return lambda: -clarabel.DefaultSolver(*data, settings).solve().obj_val


def fractions() -> Iterator[Row]:
    yield "budget", "profit", "dimension, ms", "Clarabel, ms", "ratio", "Clarabel's error"
    for budget in BUDGET, math.inf:
        ours = partial(za.dimension, *nycmesh(), budget=budget, threads=1)
        found, peer = ours(), clarabel(*nycmesh(), budget)
        assert found.status == "optimal"
        own, other = in_turns(ours, peer)
        error = f"{abs(peer() / found.profit - 1):.0e}"
        yield budget, f"{found.profit:.3f}", ms(own), ms(other), times(other / own), error


def whole() -> Iterator[Row]:
    yield "time limit, s", "seconds", "profit", "bound", "gap"
    for limit in 3, 30:
        found = za.dimension(*nycmesh(True), budget=BUDGET, time_limit=limit, threads=1)
        profit, bound = f"{found.profit:.2f}", f"{found.bound:.2f}"
        yield limit, f"{found.seconds:.1f}", profit, bound, f"{found.gap:.2f}"


def scenarios() -> Iterator[Row]:
    """The slots share the weight of four, so that the same offers pay."""
    yield "hourly slots", "seconds", "ms a slot", "iterations", "peak memory, MB"
    for count in 24, 168, 240:
        hours, start = hourly(count), time.perf_counter()
        found = za.dimension(hours, nycmesh()[1], 4 / count, BUDGET, threads=1)
        taken, peak = (
            time.perf_counter() - start,
            resource.getrusage(resource.RUSAGE_SELF).ru_maxrss,
        )
        assert found.status == "optimal"
        yield count, f"{taken:.2f}", ms(taken / count), found.iterations, f"{peak / 1024:,.0f}"


if __name__ == "__main__":
    run_sections(__doc__, fractions, whole, scenarios)
