"""Holds the solver to its speed targets: python benchmarks/targets.py [SECTION ...]

The sections are families, coupled, passes, raw, blocks and custom. They run on one thread, on the
best vector path and on AVX2, in about two minutes for each.
"""

import sys
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import approximations
import fees
import numpy as np
import peers
from speed import MILLION, solver
from timing import hardware, in_turns, ms, table, times

import zonealloc as za
from zonealloc._core.engine import available_paths, choose_path
from zonealloc.model.generate import network

AS_LONG = {"log": 4, "proportional fair": 4, "α = 2": 4, "Shannon": 15}


class Row(NamedTuple):
    """The ratio is the rival's time over ours if `faster`, and ours over the rival's if not."""

    job: str
    ratio: float
    target: float
    error: float
    faster: bool = False
    seconds: float | None = None

    def cells(self) -> tuple[str, ...]:
        holds = self.ratio >= self.target if self.faster else self.ratio <= self.target
        return (
            self.job,
            ms(self.seconds) if self.seconds else "",
            f"{times(self.ratio)} as {'fast' if self.faster else 'long'}",
            f"{self.target:g}{'' if holds else ', missed'}",
            f"{self.error:.0e}",
        )


def families() -> Iterator[Row]:
    quadratic = solver(network(MILLION))
    for name in fees.FEES[1:]:
        scenario, response = fees.instance(name, MILLION)
        scripts = [fees.script(scenario, response)] if name in fees.SMOOTH else []
        mine, base, *theirs = in_turns(solver(scenario), quadratic, *scripts, seconds=1)
        error, target = fees.error(scenario, response), AS_LONG.get(name, 6)
        yield Row(f"{name}, against the quadratic fee", mine / base, target, error, False, mine)
        for script in theirs:
            yield Row(f"{name}, against its script", script / mine, 5, error, True, mine)


def coupled() -> Iterator[Row]:
    for name in fees.FEES:
        plain, response = fees.instance(name, MILLION)
        costly = [fees.with_cost(plain, cost) for cost in fees.COSTS]
        on_air = fees.with_airtime(plain)
        base, *taken, air = in_turns(*map(solver, [plain, *costly, on_air]), seconds=1)
        worst = int(np.argmax(taken))
        error = max(fees.error(scenario, response) for scenario in costly)
        job = f"{name}, with the slowest cost: {fees.COSTS[worst]}"
        yield Row(job, taken[worst] / base, 4, error, False, taken[worst])
        yield Row(f"{name}, with airtime", air / base, 4, fees.error(on_air, response), False, air)


def passes() -> Iterator[Row]:
    scenario, response = fees.instance("quadratic", MILLION)
    mine, once = in_turns(solver(scenario), peers.one_pass(scenario))
    error = fees.error(scenario, response)
    yield Row("quadratic, repeated, against one pass", mine / once, 2.5, error, False, mine)


def raw() -> Iterator[Row]:
    for users in 100, 1000, 10**4, 10**5, MILLION, 10**7:
        for order in "sorted", "shuffled":
            *columns, zone_of, capacity = peers.raw(network(users))
            if order == "shuffled":
                zone_of = np.random.default_rng(0).permutation(zone_of)
            arrays = [np.array(column) for column in (*columns, zone_of)]
            script = partial(peers.script, *arrays, capacity)
            ours = partial(_build_and_solve, za.fees.Quadratic, *arrays, capacity)
            yield _race(f"from raw arrays, {users:,} users, {order}", ours, script, 1)
            if users == MILLION:
                lent = map(za.borrow, arrays)
                ours = partial(_build_and_solve, za.fees.Quadratic, *lent, capacity)
                yield _race(f"the same with `borrow`, {order}", ours, script, 3)
    scenario, response = fees.instance("proportional fair", MILLION)
    rows, fair = scenario.users, partial(za.fees.AlphaFair, 1)
    arrays = rows.fee.weight, rows.lower, rows.upper, scenario.zones.cost.rate, scenario.zone_of
    ours = partial(_build_and_solve, fair, *map(np.array, arrays), scenario.capacity)
    job = f"proportional fair from raw arrays, {MILLION:,} users, sorted"
    yield _race(job, ours, lambda: fees.script(scenario, response)(), 1)


def _build_and_solve(fee, parameter, lower, upper, rate, zone_of, capacity) -> np.ndarray:
    users, zones = za.Users(fee(parameter), lower, upper), za.Zones(za.costs.Linear(rate))
    return za.solve(za.Scenario(users, zones, zone_of, capacity), threads=1).allocation


def _race(job: str, ours: peers.Run, script: peers.Run, target: float) -> Row:
    (mine, theirs), expected = in_turns(ours, script, seconds=1), script()
    error = np.abs(ours() - expected).max() / expected.mean()
    return Row(job, theirs / mine, target, error, True, mine)


def blocks() -> Iterator[Row]:
    return (Row(*row) for row in approximations.block_rows())


def custom() -> Iterator[Row]:
    return (Row(*row, faster=True) for row in approximations.custom_rows())


def main(*sections: Callable[[], Iterator[Row]]) -> None:
    by_name = {section.__name__: section for section in sections}
    if not set(sys.argv[1:]) <= set(by_name):
        sys.exit(__doc__)
    best, *lower = available_paths()
    for path in best, *(["avx2"] if "avx2" in lower else []):
        choose_path(path)
        rows = (row.cells() for name in sys.argv[1:] or by_name for row in by_name[name]())
        table(hardware(), ("job", "ms", "ratio", "target", "error"), rows)


if __name__ == "__main__":
    main(families, coupled, passes, raw, blocks, custom)
