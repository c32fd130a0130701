"""A day's plan for a city, against building and solving as many fixed scenarios.

Each row runs in a fresh process, so that the peak memory is its own.
"""

import argparse
import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from scipy import sparse

import zonealloc as za
from zonealloc.mobility import TooManyPairsError
from zonealloc.model.generate import network

SIDE, ZONE_SIDE, SLOTS = 100, 10, 96


def city(users, side=SIDE, zone_side=ZONE_SIDE, stay=0.6, seed=0):
    """The standard instance's users on a square grid of square zones, each on a random walk."""
    across = side // zone_side
    line = sparse.diags_array([1.0, 1.0], offsets=[-1, 1], shape=(side, side))
    moves = sparse.kronsum(line, line, format="csr") * (1 - stay) / 4
    transition = moves + sparse.diags_array(1 - moves.sum(axis=1))
    row, column = np.divmod(np.arange(side**2), side)
    cell_zone = row // zone_side * across + column // zone_side
    start = np.random.default_rng(seed).integers(side**2, size=users)
    return network(users, across**2, seed), start, transition, cell_zone


def peak_gigabytes():
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9


def most_likely(users):
    """The plan and the fixed scenarios take turns, slot by slot."""
    base, start, transition, cell_zone = city(users)
    zone_of = cell_zone[start].astype(np.int32)
    fixed, grouped = [], []

    def solve_fixed(_slot):
        for zones, times in (zone_of, fixed), (base.zone_of, grouped):
            began = time.perf_counter()
            za.solve(za.Scenario(base.users, base.zones, zones, base.capacity))
            times.append(time.perf_counter() - began)

    began = time.perf_counter()
    mobility = za.Mobility(start, transition, cell_zone)
    plan = za.plan(base.users, base.zones, mobility, base.capacity, SLOTS, on_slot=solve_fixed)
    seconds = time.perf_counter() - began - sum(fixed) - sum(grouped)
    gap = max(slot.result.gap for slot in plan.slots)
    return (
        f"| {users:,} | {seconds:.2f} | {sum(fixed):.2f} | {seconds / sum(fixed):.2f} "
        f"| {peak_gigabytes():.2f} | {gap:.0e} | {sum(grouped):.2f} |"
    )


def expected(users, cutoff):
    """The last slot of the day, when the users have spread the most."""
    base, *chain = city(users)
    rule = za.rules.Expected(cutoff)
    began = time.perf_counter()
    (slot,) = za.plan(
        base.users, base.zones, za.Mobility(*chain), base.capacity, [SLOTS - 1], rule
    ).slots
    seconds, pairs = time.perf_counter() - began, len(slot.user)
    return (
        f"| {users:,} | {cutoff:g} | {pairs:,} | {seconds:.2f} | {seconds / pairs * 1e9:.0f} "
        f"| {peak_gigabytes():.2f} | {slot.result.profit:.7g} |"
    )


def refusal(users):
    base, *chain = city(users)
    arguments = base.users, base.zones, za.Mobility(*chain), base.capacity, SLOTS
    began = time.perf_counter()
    try:
        za.plan(*arguments, za.rules.Expected(), memory_limit=8e9)
    except TooManyPairsError as error:
        seconds = time.perf_counter() - began
        return f"A whole day under `Expected()` is refused in {seconds:.1f} s: {error}"
    return "A whole day under `Expected()` fits in 8 GB."


def apart(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        print(process.submit(function, *arguments).result(), flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--users", type=int, default=10**6)
    users = parser.parse_args().users
    print(f"`MostLikely`: {SIDE**2:,} cells, {(SIDE // ZONE_SIDE) ** 2} zones, {SLOTS} slots\n")
    print("| users | plan, s | fixed scenarios, s | ratio | peak memory, GB | largest gap", end=" ")
    print("| fixed, rows sorted by zone, s |")
    print("|---:" * 7 + "|")
    apart(most_likely, users)
    print(f"\n`Expected`: slot {SLOTS - 1} alone\n")
    print("| users | cut-off | pairs | seconds | ns a pair | peak memory, GB | profit |")
    print("|---:" * 7 + "|")
    for size, cutoff in (users // 30, 0), (users // 10, 0), (users // 10, 1e-3), (users, 1e-3):
        apart(expected, size, cutoff)
    print()
    apart(refusal, users)


if __name__ == "__main__":
    main()
