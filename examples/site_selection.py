"""Chooses which base stations to open, with zonealloc in the inner loop of a local search.

Each user joins the nearest open site, and is not served if none is within reach. A choice of sites
is worth the profit of the best allocation, less the rents. The search opens, closes or swaps one
site at a time, and starts each solve from the prices of the best choice so far.

    python examples/site_selection.py [--users N] [--sites M] [--seed S]
"""

import argparse
import time
from collections.abc import Iterator
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

import zonealloc as za

REACH = 3.0  # km, in a town of 10 km by 10 km
Choice = NDArray[np.bool_]


class Town:
    """A generated town, which says what any choice of sites is worth."""

    def __init__(self, users: int, sites: int, seed: int) -> None:
        random = np.random.default_rng(seed)
        centres = random.uniform(1, 9, (8, 2))
        homes = centres[random.integers(0, len(centres), users)] + random.normal(0, 1, (users, 2))
        self.sites = random.uniform(0, 10, (sites, 2))
        self.rent = random.uniform(15, 30, sites) * users
        distance = np.linalg.norm(homes[:, None] - self.sites, axis=2)
        # One more zone, which is always open and may have no share, holds the users out of reach.
        self.distance = np.column_stack([distance, np.full(users, REACH)])
        cost = za.costs.Quadratic(rate=random.uniform(1, 5, sites + 1), curvature=5 / users)
        self.scenario = za.Scenario(
            za.Users(za.fees.Quadratic(random.uniform(10, 50, users)), upper=40),
            za.Zones(cost, upper=np.append(np.full(sites, 3.0 * users), 0)),
            zone_of=self.distance.argmin(axis=1),
            capacity=15 * users,
        )
        self.solves = self.iterations = 0

    def value(self, choice: Choice, start: za.Result | None = None) -> tuple[float, za.Result]:
        # A closed site stays as an empty zone, so that any result can start any other solve.
        zones = np.flatnonzero(np.append(choice, True))
        nearest = zones[self.distance[:, zones].argmin(axis=1)]
        result = za.solve(self.scenario.replace(zone_of=nearest), warm_start=start)
        if result.status != "optimal":
            raise RuntimeError(f"a solve ended as {result.status}, with a gap of {result.gap}")
        self.solves += 1
        self.iterations += result.iterations
        return result.profit - float(self.rent[choice].sum()), result


def moves(sites: int) -> Iterator[list[int]]:
    """The sites to switch: each one, then each pair."""
    yield from ([site] for site in range(sites))
    yield from map(list, combinations(range(sites), 2))


def search(town: Town) -> tuple[Choice, float, za.Result]:
    """A choice that no opening, closing or swap of one site improves."""
    choice = np.ones(len(town.sites), bool)
    best, result = town.value(choice)
    improved = True
    while improved:
        improved = False
        for move in moves(len(choice)):
            if len(move) == 2 and choice[move].sum() != 1:
                continue
            trial = choice.copy()
            trial[move] ^= True
            worth, answer = town.value(trial, start=result)
            if worth > best + 1e-9 * abs(best):
                choice, best, result, improved = trial, worth, answer, True
    return choice, best, result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--users", type=int, default=2000)
    parser.add_argument("--sites", type=int, default=150)
    parser.add_argument("--seed", type=int, default=0)
    town = Town(**vars(parser.parse_args()))
    started = time.perf_counter()
    choice, worth, result = search(town)
    seconds = time.perf_counter() - started
    print(f"Open {choice.sum()} of {len(choice)} sites:", *np.flatnonzero(choice))
    print(f"Profit after rents: {worth:,.0f}, at a price of {result.price:.3f} for capacity")
    print(
        f"{town.solves} solves in {seconds:.1f} s, each proved optimal, "
        f"with {town.iterations / town.solves:.1f} iterations on average"
    )


if __name__ == "__main__":
    main()
