"""The bound that a joint solution's prices put on the profit of any purchase.

It is the Lagrangian dual: the solution's own value, with what each user, zone, link and offer
forgoes at the prices, and what is left unused of each limit at its price. That holds at any prices
that are not negative, and whether or not the solution is feasible.
"""

import math
from collections.abc import Callable

import numpy as np

from zonealloc._core.engine import FEASIBILITY, TIE
from zonealloc.model.checks import Floats
from zonealloc.model.family import response_to, values_at
from zonealloc.model.native.classes import cost_columns
from zonealloc.model.raising import AIRTIME, LINK
from zonealloc.model.tree import of_children, of_parents
from zonealloc.model.zones import Zones
from zonealloc.solvers.joint.program import JointProgram
from zonealloc.solvers.mesh.network import sums, times
from zonealloc.solvers.mesh.program import Solution


def _nearest_best(
    amount: Floats, price: Floats, scale: Floats, respond: Callable[[Floats], Floats]
) -> Floats:
    """The nearest amount that is best at a price within a tie of the one given.

    A price is a sum of terms of the size `scale`. Its rounding would otherwise count on the whole
    range of a linear function.
    """
    blur = np.where(scale < math.inf, TIE * scale, 0) + np.finfo(float).tiny
    ends = respond(price - blur), respond(price + blur)
    return np.asarray(np.clip(amount, np.minimum(*ends), np.maximum(*ends)))


def _unused(price: Floats, limit: Floats, load: Floats) -> float:
    """Only a limit that holds its users to their minimums has the price inf."""
    is_full = (price == math.inf) & (limit - load <= FEASIBILITY * limit)
    return float(times(np.where(is_full, 0, price), limit - load).sum())


def _supplied(
    rows: Zones, amount: Floats, margin: Floats, scale: Floats, least: Floats, most: Floats
) -> float:
    """What zones or links earn by the best change of their amounts, less all of their costs."""
    costs = cost_columns(rows, least, np.maximum(most, least))
    best = _nearest_best(amount, margin, scale, lambda at: costs.evaluate("response", at))
    best = np.where(np.isfinite(margin), best, amount)
    return float((times(margin, best - amount) - costs.evaluate("value", best)).sum())


def loads_on_rises(program: JointProgram, found: Solution) -> Floats:
    """What each raised limit carries."""
    classes, (kind, at) = program.network.classes, program.rises[:2]
    load = found.share[np.where(kind == LINK, 0, at)]
    airtime = sums(classes.zone, classes.airtime * found.served, len(found.share))
    load[kind == AIRTIME] = airtime[at[kind == AIRTIME]]
    load[kind == LINK] = program.paths.loads(found.path_flow)[at[kind == LINK]]
    return load


def dual_bound(program: JointProgram, found: Solution, route_price: Floats, most: float) -> float:
    """Less what is spent. No optimum uses more than `most` of the resource."""
    network, paths, rises = program.network, program.paths, program.rises
    classes, users, zones = network.classes, network.scenario.users, network.scenario.zones
    assert found.allocation is not None

    def of_rises(is_of_kind: np.typing.NDArray[np.bool_], size: int) -> Floats:
        return sums(rises.at[is_of_kind], program.rise_price[is_of_kind], size)

    count, amount = np.array(users.count), found.allocation
    count[-1] = 0  # the saver
    price = network.class_prices(found.zone_price, found.airtime_price, route_price)
    price = price[classes.class_of]
    top = np.fmax(np.fmin(users.upper, most / count), users.lower)
    best = _nearest_best(
        amount, price, price, lambda at: response_to(users.fee, at.clip(0), users.lower, top)
    )
    bound = float(times(count, values_at(users.fee, best) - times(price, best - amount)).sum())

    served = sums(classes.class_of, users.count * amount, len(classes))
    above = of_parents(zones, found.zone_price, found.price)
    above += of_rises((rises.kind != AIRTIME) & (rises.kind != LINK), len(zones))
    least = np.maximum(zones.lower, network.native.problem.need)
    margin, scale = found.zone_price - above, found.zone_price + above
    bound += _supplied(zones, found.share, margin, scale, least, np.minimum(zones.upper, most))
    within = sums(classes.zone, served, len(zones)) + of_children(zones, found.share)
    bound += _unused(found.zone_price, found.share, within)
    if found.price > 0:
        bound += found.price * (most - float(found.share[zones.parent < 0].sum()))
    if found.airtime_price is not None:
        own = found.airtime_price - of_rises(rises.kind == AIRTIME, len(zones))
        taken = sums(classes.zone, classes.airtime * served, len(zones))
        bound += _unused(own, zones.airtime, taken)

    load = paths.loads(found.path_flow)
    own = np.maximum(found.link_price - of_rises(rises.kind == LINK, len(load)), 0)
    widest = most * classes.efficiency.max() * paths.factor.max(initial=1)
    top = np.minimum(network.top, np.maximum(widest, network.cheapest))
    amount = np.minimum(load, top)
    bound += _supplied(network.links, amount, own, found.link_price, 0 * load, top)
    bound += _unused(own, amount, load)
    detour = np.fmax(paths.prices(found.link_price) - route_price[paths.route], 0)
    bound += float(times(found.path_flow, detour).sum())
    bound += _unused(route_price, paths.by_route(found.path_flow), network.by_route(served))

    # The limits are counted at their widest, and each offer is given up if that saves more.
    bound += _unused(program.rise_price, rises.widest, loads_on_rises(program, found))
    charged = (1 + program.budget_price) * rises.cost
    earned = program.rise_price @ rises.adds
    bound -= float(np.where(program.is_needed, charged, np.minimum(charged, earned)).sum())
    bound += program.budget_price * rises.budget if program.budget_price else 0
    return bound if bound > -math.inf else math.inf
