"""What raising each limit would earn where there are routes.

As on a tree, a gain is the least that a limit's premium can be among all the optimal prices. Here
those prices form a general polyhedron, so linear programmes take the place of passes over the tree.
"""

from collections.abc import Iterator

import numpy as np

from zonealloc.model.arrays import entry_rows, starts_of_runs
from zonealloc.model.checks import Floats, Ints, Mask, Rows
from zonealloc.model.tree import depths, links_down, links_up
from zonealloc.planning.conditions import PriceSystem
from zonealloc.planning.least_prices import LeastPrices
from zonealloc.planning.limits import Gains, Joint, Kind, Limit

_KINDS: tuple[Kind, ...] = "airtime", "zone", "link", "capacity"


def gains_on_routes(system: PriceSystem) -> Gains:
    return _Optimum(system).gains()


class _Optimum:
    """Its vectors have an entry for each unknown of the system, and only those of limits count."""

    def __init__(self, system: PriceSystem) -> None:
        self.system, self.least = system, LeastPrices(system)
        self.limit: dict[int, Limit] = {
            int(system.at[kind][k]): (kind, k)
            for kind in _KINDS
            for k in np.flatnonzero(system.at[kind] >= 0).tolist()
        }
        self.is_open = np.zeros(len(system.found), bool)
        self.is_open[list(self.limit)] = self.least.is_open[list(self.limit)]
        # Any optimal prices will do as a reference, and these are no higher than they need be.
        self.prices = self.least.found
        if self.least.is_open.any():
            self.prices = self.least.finite_prices(system.unit * self.least.is_open)
        self.airtime_step, self.step = self._airtime_steps(), np.ones(len(system.found))
        radio = system.at["airtime"] >= 0
        self.step[system.at["airtime"][radio]] = self.airtime_step[radio]
        self.noise = system.noise()
        self.alone = self._alone()

    def gains(self) -> Gains:
        kinds: tuple[Kind, ...] = "zone", "airtime", "link"
        alone = {kind: self.system.values(kind, self.alone) for kind in kinds}
        step = {kind: np.ones(len(gain)) for kind, gain in alone.items()}
        step["airtime"], (capacity,) = self.airtime_step, self.system.values("capacity", self.alone)
        return Gains(alone, step, dict(self._joint_gains()), float(capacity))

    def _alone(self) -> Floats:
        gain = self.prices * self.step
        asked = np.flatnonzero(self.is_open & ((gain > 0) | self.least.has_infinite)).tolist()
        gain[asked] = self._sums([[at] for at in asked])
        return np.where(gain > self.noise * self.step, gain, 0.0)

    def _sums(self, groups: list[list[int]]) -> Floats:
        """What each group of limits earns, if each of them rises by its step."""
        questions = [{at: float(self.step[at]) for at in group} for group in groups]
        return self.least.sums(questions)

    def _surplus(self, prices: Floats) -> Floats:
        """Per class: what one more unit would earn beyond these prices, before its route's."""
        classes, values = self.system.classes, self.system.values
        paid = values("zone_price", prices)[classes.zone] * classes.resource
        return classes.gained - paid - values("airtime", prices)[classes.zone] * classes.airtime

    def _airtime_steps(self) -> Floats:
        """More airtime goes to those who earn most with it. The step is what they need."""
        system, classes, size = self.system, self.system.classes, len(self.system.scenario.zones)
        surplus = (
            self._surplus(self.prices) - system.values("route_price", self.prices)[classes.route]
        )
        wants = (classes.gained > -np.inf) & (classes.airtime > 0)
        rows = np.flatnonzero(wants & (system.at["airtime"][classes.zone] >= 0))
        zone, airtime = classes.zone[rows], (classes.airtime / classes.resource)[rows]
        step = np.ones(size)
        best = _best_of(zone, surplus[rows] / classes.airtime[rows], size)
        step[best >= 0] = airtime[best[best >= 0]]
        # Those who tie share it as they do now.
        weight = (classes.taken * (surplus >= -2 * classes.error))[rows]
        total = np.bincount(zone, weight, size)
        return np.divide(
            np.bincount(zone, weight * airtime, size), total, out=step, where=total > 0
        )

    def _joint_gains(self) -> Iterator[tuple[Limit, Joint]]:
        """A limit's partners are the other open limits on the way of the best unit through it.

        A limit whose premium is fixed earns the same in any company. Partners count only if the
        limit adds more to their gain than it earns alone.
        """
        groups, group = [], self.least.group
        for at, way in self._best_ways() if self.is_open.any() else ():
            if others := [o for o in way if o != at and self.is_open[o] and group[o] == group[at]]:
                groups.append([at, *others])
        known = {frozenset([at]): float(self.alone[at]) for at in self.limit}
        asked = [
            *dict.fromkeys(frozenset(some) for members in groups for some in (members, members[1:]))
        ]
        asked = [some for some in asked if some not in known]
        known |= zip(asked, self._sums([sorted(some) for some in asked]).tolist(), strict=True)
        listed = set[frozenset[int]]()
        for at, *others in groups:
            members = frozenset([at, *others])
            apart = self.alone[at] + known[frozenset(others)]
            noise = (self.noise * self.step)[list(members)].sum() + self.system.close * apart
            # Limits in series, which earn nothing alone, are listed once.
            if known[members] > apart + noise and (self.alone[at] > 0 or members not in listed):
                listed.add(members)
                yield self.limit[at], Joint(tuple(self.limit[o] for o in others), known[members])

    def _best_ways(self) -> Iterator[tuple[int, list[int]]]:
        """Each open limit, with the full limits that the unit which earns most through it passes.

        A unit earns its fee less all the prices on its way, but for the premiums of open limits.
        """
        system, classes, zones = self.system, self.system.classes, self.system.scenario.zones
        at, paths, size = system.at, system.paths, len(zones)
        waived = self.prices * self.is_open
        above = system.values("zone", waived) + (zones.parent < 0) * system.values(
            "capacity", waived
        )
        for zone, parent in links_down(zones):
            above[zone] += above[parent]
        earned = self._surplus(self.prices - waived) + above[classes.zone] * classes.resource
        toll = np.asarray(
            paths @ (system.values("link_price", self.prices) - system.values("link", waived))
        )
        path_of = _best_of(system.path_route, -toll, len(system.routes))[classes.route]
        class_of = _best_of(classes.route, earned, len(system.routes))[system.path_route]

        def way(taker: int, path: int) -> list[int]:
            zone, links = (
                classes.zone[taker],
                paths.indices[paths.indptr[path] : paths.indptr[path + 1]],
            )
            passed = [at["airtime"][zone]] if classes.airtime[taker] > 0 else []
            while zone >= 0:
                passed.append(at["zone"][zone])
                zone = zones.parent[zone]
            return [int(k) for k in (*passed, *at["link"][links], at["capacity"][0]) if k >= 0]

        net = earned - toll[path_of]
        on_air = _best_of(classes.zone, np.where(classes.airtime > 0, net, -np.inf), size)
        below = _best_of(classes.zone, net, size)
        for zone, parent in links_up(zones):
            if below[zone] >= 0 and (below[parent] < 0 or net[below[zone]] > net[below[parent]]):
                below[parent] = below[zone]
        deepest_first = np.argsort(-depths(zones), kind="stable")
        for kind, takers in ("airtime", on_air), ("zone", below):
            for k in deepest_first[self._are_open(kind, takers)[deepest_first]].tolist():
                yield int(at[kind][k]), way(takers[k], path_of[takers[k]])
        row = entry_rows(paths)
        by_path = np.append(earned, -np.inf)[class_of] - toll
        entries = _best_of(paths.indices, by_path[row], len(at["link"]))
        for link in np.flatnonzero(self._are_open("link", entries)).tolist():
            yield int(at["link"][link]), way(class_of[row[entries[link]]], row[entries[link]])

    def _are_open(self, kind: str, taker: Ints) -> Mask:
        """The open limits of one kind for which there is a taker."""
        return np.asarray((self.system.values(kind, self.is_open * 1.0) > 0) & (taker >= 0))


def _best_of(owner: Rows, score: Floats, owners: int) -> Ints:
    """Per owner: its first row with the highest score, or −1 if none is above minus infinity."""
    order = np.lexsort((-score, owner))
    first = order[starts_of_runs(owner[order])]
    best = np.full(owners, -1)
    best[owner[first]] = np.where(score[first] > -np.inf, first, -1)
    return best
