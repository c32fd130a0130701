"""Networks cut into regions, for the tests of zonealloc.regions."""

import contextlib
import logging
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from instances import COSTS, FEES, cost, fee

import zonealloc as za
from zonealloc.model.users import take_users


def standard(fee_kind, cost_kind, size, seed=0):
    """The standard instance with other families: the capacity is half of the way to satiety."""
    random, count = np.random.default_rng(seed), max(size // 1000, 10)
    lower = random.uniform(0, 5, size)
    users = za.Users(fee(fee_kind, random, size, 3.0), lower, lower + random.uniform(5, 40, size))
    zones = za.Zones(cost(cost_kind, random, count, 3.0, typical=5 * size / count))
    free = za.Scenario(users, zones, np.arange(size) * count // size, 100 * size)
    return free.replace(capacity=(lower.sum() + za.solve(free).used) / 2)


def awkward(seed):
    """A small network of any families, with ties, bounds, counts, and perhaps no room."""
    random = np.random.default_rng(seed)
    size, count, coarse = random.integers(0, 40), random.integers(1, 8), random.random() < 0.6

    def sometimes(values, otherwise, length):
        return np.where(random.random(length) < random.choice([0, 0.5, 1]), values, otherwise)

    lower = sometimes(random.integers(0, 4, size), 0, size)
    upper = sometimes(lower + random.integers(0, 30, size), np.inf, size)
    counts = sometimes(random.choice([0, 0.01, 0.3, 2, 5], size), 1, size)
    kind = random.choice([*FEES, "linear", "tiers"])
    users = za.Users(fee(kind, random, size, 1.0, coarse), lower, upper, counts)
    zone_of = random.integers(count, size=size)
    floor = np.bincount(zone_of, lower * counts, count)
    least = sometimes(random.integers(0, 30, count), 0, count)
    most = sometimes(np.maximum(least, floor) + random.integers(0, 50, count), np.inf, count)
    costs = cost(random.choice(COSTS), random, count, 1.0, coarse, 40)
    if random.random() < 0.25:
        costs = za.costs.Linear(random.choice([-4, -2, 0, 0, 2], count))
    room = random.choice([0, 0.01, 1, 10, 30, 100, 300, 1e4, random.uniform(0, 200)])
    capacity = np.maximum(least, floor).sum() + room
    return za.Scenario(users, za.Zones(costs, least, most), zone_of, capacity)


def cut(scenario, count, seed=0):
    """Regions of zones drawn at random, with the rows of each one's users and zones."""
    zones, zone_of = scenario.zones, scenario.zone_of
    owner = np.random.default_rng(seed).integers(count, size=len(zones))
    regions, rows = [], []
    for i in range(count):
        own, users = np.flatnonzero(owner == i), np.flatnonzero(owner[zone_of] == i)
        part = za.Zones(zones.cost._take(own, zones.lower), zones.lower[own], zones.upper[own])
        positions = np.searchsorted(own, zone_of[users])
        regions.append(za.Region(take_users(scenario.users, users), part, positions))
        rows.append((users, own))
    return regions, rows


def joined(results, rows):
    """The allocation, shares and zone prices of all regions, in the order of the whole network."""
    users, zones = (np.argsort(np.concatenate(each)) for each in zip(*rows, strict=True))
    return (
        np.concatenate([result.allocation for result in results])[users],
        np.concatenate([result.share for result in results])[zones],
        np.concatenate([result.zone_price for result in results])[zones],
    )


def as_result(outcome, rows):
    """The outcome in the form of a central result."""
    allocation, share, zone_price = joined(outcome.results, rows)
    arrays = {"allocation": allocation, "share": share, "zone_price": zone_price}
    return SimpleNamespace(**vars(outcome), **arrays, airtime_price=np.zeros_like(share))


def assert_same(outcome, rows, central):
    allocation, share, _ = joined(outcome.results, rows)
    assert outcome.status == "optimal"
    assert outcome.profit == pytest.approx(central.profit, rel=1e-11, abs=1e-9)
    assert outcome.price == pytest.approx(central.price, rel=1e-9, abs=1e-12)
    np.testing.assert_allclose(allocation, central.allocation, rtol=1e-8, atol=1e-8)
    np.testing.assert_allclose(share, central.share, rtol=1e-8, atol=1e-8)


class Relay:
    """Passes every question on to a region. `edit(method, subject, reply)` may alter the reply."""

    def __init__(self, region, edit=lambda method, subject, reply: reply, name=None):
        self.region, self.edit, self.name, self.heard = region, edit, name, []

    def _pass_on(self, method, terms, subject):
        reply = self.edit(method, subject, getattr(self.region, method)(terms, subject))
        self.heard.append((method, subject, reply))
        return reply

    def demand(self, terms, prices):
        return self._pass_on("demand", terms, prices)

    def split(self, terms, offers):
        return self._pass_on("split", terms, offers)

    def settle(self, terms, offer):
        return self._pass_on("settle", terms, offer)


@contextlib.contextmanager
def local_client():
    distributed = pytest.importorskip("distributed")
    dask = pytest.importorskip("dask")
    # Both spare the cores: a worker that is forked imports less, and nobody reads the profiles.
    settings = {"distributed.worker.profile.enabled": False}
    if sys.platform == "linux":
        settings["distributed.worker.multiprocessing-method"] = "forkserver"
    with (
        dask.config.set(settings),
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            silence_logs=logging.CRITICAL,
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client
