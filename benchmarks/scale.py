"""Time and memory against size: python benchmarks/scale.py [PLOT.png]

10⁸ users need about 10 GB. Each size runs in a new process.
"""

import multiprocessing
import sys
import threading
from functools import partial

import numpy as np
import peers
import psutil
from timing import hardware, in_turns, ms, table

import zonealloc as za
from zonealloc.model.generate import network


def timed(n: int) -> tuple[float, list[float]]:
    scenario = network(n)
    first = za.solve(scenario, threads=1).seconds
    rivals = [partial(za.solve, scenario, threads=1), peers.one_pass(scenario)]
    if n <= 10**7:
        rivals.append(partial(peers.script, *peers.raw(scenario)))
    if n <= 10**6:
        rivals.append(peers.piqp(scenario))
    return first, in_turns(*rivals, seconds=1)


def bytes_per_user(n: int, shuffled: bool) -> float:
    """The peak of resident memory while building and solving, beyond the caller's arrays."""
    random, zones = np.random.default_rng(0), n // 1000
    demand, lower, upper = (random.uniform(*ends, n) for ends in ((10, 50), (0, 5), (10, 45)))
    zone_of = random.integers(0, zones, n) if shuffled else np.repeat(np.arange(zones), 1000)
    process, done = psutil.Process(), threading.Event()
    seen = [process.memory_info().rss]

    def sample() -> None:
        while not done.wait(0.001):
            seen.append(process.memory_info().rss)

    sampler = threading.Thread(target=sample)
    sampler.start()
    users = za.Users(za.fees.Quadratic(demand), lower, upper)
    costs = za.costs.Linear(random.uniform(1, 10, zones))
    scenario = za.Scenario(users, za.Zones(costs), zone_of, 11.0 * n)
    result = za.solve(scenario)
    done.set()
    sampler.join()
    if result.status != "optimal":
        raise RuntimeError(f"{result} is not optimal")
    return (max(*seen, process.memory_info().rss) - seen[0]) / n


def plot(path: str, sizes: list[int], rows: list[list[float]]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 4), layout="constrained")
    axes = figure.subplots()
    for i, name in reversed(list(enumerate(("zonealloc", "one pass", "NumPy script", "PIQP")))):
        points = [(n, row[i]) for n, row in zip(sizes, rows, strict=True) if len(row) > i]
        axes.loglog(
            *zip(*points, strict=True), "o--" if i == 1 else "o-", color=f"C{i}", label=name
        )
    axes.set(xlabel="users", ylabel="seconds, one thread")
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path, dpi=100)


if __name__ == "__main__":
    print(hardware())
    sizes = [10**power for power in range(2, 9)]
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        firsts, rows = zip(*(pool.apply(timed, (n,)) for n in sizes), strict=True)
        memory = [pool.apply(bytes_per_user, (sizes[-1], shuffled)) for shuffled in (False, True)]
    table(
        "time",
        ("users", "solve, ms", "ns a user", "one pass, ns a user", "the first solve, ns a user"),
        (
            (
                f"{n:,}",
                ms(row[0]),
                f"{1e9 * row[0] / n:.1f}",
                *(f"{1e9 * t / n:.1f}" for t in (row[1], first)),
            )
            for n, row, first in zip(sizes, rows, firsts, strict=True)
            if n >= 10**6
        ),
    )
    orders = ("sorted by zone", "shuffled")
    table(
        "memory",
        ("10⁸ users", "bytes a user"),
        zip(orders, map("{:.1f}".format, memory), strict=True),
    )
    if len(sys.argv) > 1:
        plot(sys.argv[1], sizes, rows)
