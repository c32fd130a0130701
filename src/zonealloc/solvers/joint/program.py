"""Scenarios side by side, with the purchases as further suppliers of the general method.

The method's limits are loaded from below, so a purchase enters by what is *not* bought of its
offer. Each limit is stated at its widest, with all offers taken, and what is not bought loads it in
every scenario. The money that this saves supplies one more limit, the savings. Those must reach
what the offers cost beyond the budget, and a last user, the saver, takes the rest at face value.
The price of the savings is so one more than that of the budget.
"""

from typing import Any, NamedTuple

import numpy as np

from zonealloc._core.engine import GroupedUsers, Problem, solve_with_side
from zonealloc._core.monitor import Monitor
from zonealloc.model.arrays import Sparse, assemble
from zonealloc.model.checks import Floats, Ints
from zonealloc.model.native.classes import cost_columns
from zonealloc.model.raising import AIRTIME, LINK
from zonealloc.solvers.mesh.core import core_solver
from zonealloc.solvers.mesh.network import Network, room_above, sums
from zonealloc.solvers.mesh.paths import Paths
from zonealloc.solvers.mesh.program import Program, Side

# From so many scenarios on, the purchases' own system is solved. With fewer, it is quicker to
# eliminate all scenarios together, zone by zone.
_MANY = 5


class Rises(NamedTuple):
    """The limits of the scenarios side by side that offers raise, and those offers.

    Attributes:
        kind: Per limit, its place in KINDS. A capacity is a zone here.
        at: Per limit, its zone or link.
        widest: Per limit, its value if all is bought.
        adds: Limits × offers: by how much the whole of an offer raises a limit.
        cost: Per offer, that of the whole. An offer that is free is bought in any case.
        budget: The most that may be spent.
        money: What the saver pays for a unit, which is chosen to keep its amount like the others.
    """

    kind: Ints
    at: Ints
    widest: Floats
    adds: Sparse
    cost: Floats
    budget: float
    money: float


def _matrix(rows: tuple[Ints, Ints, Floats], columns: int) -> Sparse:
    from scipy.sparse import csr_array

    start, index, value = rows
    return csr_array((value, index, start), shape=(len(start) - 1, columns))


def _rows(matrix: Sparse) -> tuple[Ints, Ints, Floats]:
    matrix.sort_indices()
    return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32), matrix.data


class JointProgram(Program):
    """The savings come before the side limits of the mesh, and any further limits after them.

    Airtime and free links have a side limit already, which the offers load too. Zones get a further
    one, and so do links with a cost, whose own limit is an equation with their supplier.

    Attributes:
        is_needed: Per offer, whether the minimums need all of it.
        rise_price: Per raised limit, what the last solve found a rise to earn.
        budget_price: The same for the budget.
    """

    def __init__(self, network: Network, paths: Paths, rises: Rises, scenarios: int) -> None:
        super().__init__(network, paths)
        self.rises, self._scenarios = rises, scenarios
        # On a tree without airtime, a zone's users are one class, and need no leaf of their own.
        native = network.native
        self._is_wired = native.is_tree and not (len(network.top) or native.has_airtime)
        self._joint = self._with_offers(self._side)

    def _further_limits(self, side: Side) -> tuple[Ints, Sparse, Floats]:
        """Each raised limit's row, with the further ones after the mesh's. Also what the shares and
        then the suppliers load all rows with, and the minimums on the further ones."""
        from scipy.sparse import hstack, vstack

        network, (kind, at, widest) = self.network, self.rises[:3]
        count, classes, links = len(side.size), len(network.classes), np.flatnonzero(kind == LINK)
        row = np.where(kind == AIRTIME, len(self._split), self._first_link) + at
        is_own = kind == AIRTIME
        is_free = network.marginal_costs(network.top) == 0
        is_own[links] = is_free[at[links]] & (network.top[at[links]] == widest[links])
        copied, zones = links[~is_own[links]], np.flatnonzero(~is_own & (kind != LINK))
        loads = vstack(
            [_matrix(side.of_zones, count), _matrix(side.of_suppliers, count)], format="csr"
        )
        shape = loads.shape[0], len(zones)
        of_zones = assemble(classes + at[zones], np.arange(len(zones)), shape)
        loads = hstack([loads, loads[:, row[copied]].maximum(0), of_zones], format="csr")
        bottom = np.maximum(network.native.problem.need, network.scenario.zones.lower)
        minimum = np.concatenate([side.minimum[row[copied]], bottom[at[zones]]])
        row[np.concatenate([copied, zones])] = count + np.arange(len(minimum))
        return row, loads, minimum

    def _with_offers(self, side: Side) -> Side:
        from scipy.sparse import hstack, vstack

        network, rises, count = self.network, self.rises, len(side.size)
        self._row, loads, least = self._further_limits(side)
        size, minimum = np.append(side.size, least), np.append(side.minimum, least)
        further = self._row[self._row >= count]
        size[further] = room_above(rises.widest[self._row >= count], minimum[further])
        # The minimums need all that is offered for a limit without room. Its own bound holds it.
        self._has_room = size[self._row] > 0
        loads.data[(loads.indices >= count) & (size[loads.indices] == 0)] = 0
        loads.eliminate_zeros()
        self.is_needed = (~self._has_room * 1.0) @ rises.adds > 0
        self._open = np.flatnonzero(~self.is_needed & (rises.cost > 0))
        self._width = rises.cost[self._open] / rises.money

        adds, offers = rises.adds[:, self._open].tocoo(), len(self._open)
        saved = assemble(
            np.append(np.arange(offers), adds.col),
            np.append(np.zeros(offers, int), 1 + self._row[adds.row]),
            (offers, 1 + len(size)),
            np.append(np.full(offers, -1.0), adds.data / self._width[adds.col]),
        )
        classes, saver = len(network.classes), network.classes.class_of[-1:]
        if self._is_wired:
            saver = classes + network.scenario.zone_of[-1:]
        loads = hstack([assemble(saver, 0 * saver, (loads.shape[0], 1)), loads], format="csr")
        shares = len(side.of_zones[0]) - 1
        excess = max(float(rises.cost.sum()) - rises.budget, 0) / rises.money if offers else 0.0
        lower, upper = self._supply_bounds
        nests = not len(network.top)
        return Side(
            size=np.append(-excess, size),
            minimum=np.append(excess, minimum),
            enough=0,
            local=1 + side.local,
            of_zones=_rows(loads[classes * self._is_wired : shares]),
            suppliers=cost_columns(
                network.links, np.append(np.zeros(offers), lower), np.append(self._width, upper)
            ),
            of_suppliers=_rows(vstack([saved, loads[shares:]], format="csr")),
            nests=nests,
            shared=offers if nests and self._scenarios >= _MANY else 0,
        )

    def problem(self, capacity: float, users: GroupedUsers | None = None) -> Problem:
        if self._is_wired:
            return self.network.native.with_capacity(capacity)
        return super().problem(capacity, users)

    def _run(self, problem: Problem, is_ample: bool, monitor: Monitor) -> tuple[Any, ...]:
        allocation, share, zone_price, *point, amount, price = solve_with_side(
            problem, is_ample, self._joint, core_solver, monitor
        )
        if self._is_wired:
            classes, users = self.network.classes, self.network.scenario.users
            share = np.append(sums(classes.class_of, users.count * allocation, len(classes)), share)
            zone_price[self.network.scenario.zone_of[-1]] = 0  # the saver's pays for the savings
            zone_price = np.append(zone_price[classes.zone], zone_price)
        offers = len(self._open)
        self.rise_price = np.where(self._has_room, price[1 + self._row], 0)
        self.budget_price = max(float(price[0]) / self.rises.money - 1, 0)
        if self._joint.size[0] == 0:
            self.budget_price = 0.0
        own = price[1 : 1 + len(self._side.size)]
        copied = (self.rises.kind == LINK) & (self._row >= len(own))
        own[self._first_link + self.rises.at[copied]] += self.rise_price[copied]
        return allocation, share, zone_price, *point, amount[offers:], own
