"""Repeats the experiment of the paper's Tables I and II: python benchmarks/paper.py"""

from collections.abc import Iterator
from functools import partial

import networks
from timing import hardware, in_turns, ms, table

import zonealloc as za

METHODS = {
    "newton": "newton",
    "golden, adaptive": za.Golden(),
    "golden, fixed": za.Golden(adaptive=False),
    "penalty": "penalty",
    "subgradient": "subgradient",
}


def rows() -> Iterator[tuple[object, ...]]:
    for test, size in enumerate(networks.TABLE_I, 1):
        solves = [partial(za.solve, networks.table_i(test), method) for method in METHODS.values()]
        label = "{}: {} zones, {} users, C = {}".format(test, *size)
        for name, solve, taken in zip(METHODS, solves, in_turns(*solves, seconds=1), strict=True):
            r = solve()
            yield (
                label,
                name,
                f"{r.used:.3f}",
                f"{r.profit:.4f}",
                f"{r.gap:.0e}",
                r.status,
                ms(taken),
            )
            label = ""


if __name__ == "__main__":
    print(hardware())
    table("Table II", ("test", "method", "resource", "profit", "gap", "status", "ms"), rows())
