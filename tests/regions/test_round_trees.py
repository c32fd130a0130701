"""A region that is a tree of round numbers gives what one solve does, ties and all."""

import numpy as np
import pytest

import zonealloc as za


@pytest.mark.parametrize("seed", range(4))
def test_round_trees_share_their_ties_as_one_solve_does(seed):
    random = np.random.default_rng(seed)
    for _ in range(40):
        n, k = random.integers(2, 5), random.integers(2, 4)
        users = za.Users(
            za.fees.Linear(random.choice([1, 2, 3], n)),
            upper=random.choice([1, 2, 5, 10, np.inf], n),
            link_rate=random.choice([5, 10, 20], n) if seed % 2 else np.inf,
        )
        zones = za.Zones(
            za.costs.Linear(random.choice([0, 0, 1], k)),
            upper=random.choice([1, 2, 5, np.inf, np.inf], k),
            parent=[-1, 0, random.integers(-1, 2)][:k],
        )
        zone_of, capacity = random.integers(0, k, n), random.choice([1, 2, 3, 5, 10])
        whole = za.solve(za.Scenario(users, zones, zone_of, capacity))
        outcome = za.coordinate([za.Region(users, zones, zone_of)], capacity)
        assert outcome.status == outcome.results[0].status == "optimal"
        assert outcome.results[0].allocation == pytest.approx(whole.allocation, abs=1e-9)
        assert outcome.price == pytest.approx(whole.price, rel=1e-10)
