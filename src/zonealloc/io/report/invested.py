"""An investment with all that the writers tell of it: the network before and after, and losses."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from zonealloc.io.read.by_time import VaryingZones
from zonealloc.io.read.load import LoadNetwork
from zonealloc.io.read.network import Network
from zonealloc.io.report import links, summary
from zonealloc.io.report.planned import Planned, planned
from zonealloc.model.checks import Floats, Rows
from zonealloc.model.errors import InfeasibleError, InputError
from zonealloc.model.raising import Limits, limits_of
from zonealloc.model.result import Result
from zonealloc.model.scenario import Scenario
from zonealloc.planning.bottlenecks import falling
from zonealloc.planning.buying.investment import Investment
from zonealloc.planning.buying.losses import losses
from zonealloc.planning.limits import Limit
from zonealloc.planning.loop import as_problems
from zonealloc.planning.margins import CLOSE
from zonealloc.planning.slots import Plan, slot_of
from zonealloc.solvers.solve import solve


class Solved(NamedTuple):
    """A network with its optimum, as the writers of `solve` and `plan` take them."""

    network: Network | LoadNetwork
    outcome: Result | Planned


@dataclass(frozen=True, eq=False)
class Invested:
    """`network` is as it was before the purchase. `threads` is for the further solves."""

    network: Network | LoadNetwork
    found: Investment
    threads: int | None = None
    on_purchase: Callable[[], object] = lambda: None

    @cached_property
    def scenarios(self) -> Sequence[Scenario]:
        return scenarios_of(self.network)

    @cached_property
    def limits(self) -> Limits:
        return Limits(self.scenarios, self.found.upgrades.kind, self.found.upgrades.at)

    @cached_property
    def raised(self) -> list[Limit]:
        """Each offer's limit, as its kind and the position of its zone or link."""
        zones, limits = len(self.scenarios[0].zones), self.limits
        starts = {"zone": 0, "airtime": zones, "link": 2 * zones}
        pairs = zip(self.found.upgrades.kind, limits.place[0, limits.of_offer], strict=True)
        return [(kind, int(at - starts.get(kind, at))) for kind, at in pairs]  # type: ignore[misc]

    @cached_property
    def loss(self) -> Floats:
        return losses(self.scenarios, self.found, self.threads, self.on_purchase)

    @cached_property
    def order(self) -> Rows:
        """The offers that are bought, from the one that would be missed most."""
        rows = np.flatnonzero(self.found.bought)
        return rows[falling([np.fmax(self.loss[rows], 0)])]

    @cached_property
    def before(self) -> list[Result | None]:
        """Each scenario's optimum if nothing is bought, or None if its minimums do not fit."""
        results: list[Result | None] = [None] * len(self.scenarios)
        for t, scenario in enumerate(self.scenarios):
            with suppress(InfeasibleError):
                results[t] = solve(scenario, threads=self.threads)
        return results

    @cached_property
    def after(self) -> Solved:
        network, scenarios, results = self.network, self.found.scenarios, self.found.results
        if isinstance(network, Network):
            return Solved(replace(network, scenario=scenarios[0]), results[0])
        zones = scenarios[0].zones
        if isinstance(network.zones, VaryingZones):
            zones = VaryingZones([scenario.zones for scenario in scenarios], network.zones.rows)
        capacity = [scenario.capacity for scenario in scenarios]
        load = replace(network, zones=zones, _capacity=capacity, _routes=scenarios[0].routes)
        return Solved(load, planned(load, Plan(map(slot_of, as_problems(scenarios), results))))

    def ranks(self, *kinds: str) -> dict[int, int]:
        """The first place in `order`, from 1, of each zone or link that these kinds raise."""
        found: dict[int, int] = {}
        for rank, (kind, k) in enumerate((self.raised[offer] for offer in self.order), 1):
            if kind in kinds:
                found.setdefault(k, rank)
        return found

    def carried(self, after: bool) -> links.Carried | None:
        """None without links, or if the minimums of some scenario do not fit."""
        routes = (self.found.scenarios if after else self.scenarios)[0].routes
        results = [r for r in (self.found.results if after else self.before) if r is not None]
        if routes is None or len(results) < len(self.scenarios):
            return None
        is_fixed = isinstance(self.network, Network)
        return links.carried(routes.links, results[0] if is_fixed else results, None)


def scenarios_of(network: Network | LoadNetwork) -> list[Scenario]:
    return [network.scenario] if isinstance(network, Network) else list(network.scenarios)


def invested(network: object, found: Investment | Invested) -> Invested:
    """Having checked that `found` is for `network` as it was before the purchase."""
    if isinstance(found, Invested):
        return found
    if isinstance(network, Scenario):
        network = summary.fixed(network, found.results[0])
    if not isinstance(network, Network | LoadNetwork):
        kind = type(network).__name__
        raise InputError(
            f"an Investment goes with a Scenario, a Network or a LoadNetwork, not {kind}"
        )
    whole = Invested(network, found)
    upgraded = found.upgrades.apply(whole.scenarios, found.bought)
    if len(upgraded) != len(found.scenarios) or not all(map(_alike, upgraded, found.scenarios)):
        raise InputError(
            "the investment is for another network: pass the one whose scenarios were given to "
            "dimension, all of them and as they were before the purchase"
        )
    return whole


def _alike(one: Scenario, other: Scenario) -> bool:
    ours, theirs = limits_of(one), limits_of(other)
    same_size = len(ours) == len(theirs) and np.array_equal(one.zone_of, other.zone_of)
    return same_size and np.allclose(ours, theirs, rtol=CLOSE, atol=0)
