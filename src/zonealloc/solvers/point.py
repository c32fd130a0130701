"""A feasible point with its certificate, and the result that it amounts to."""

from typing import NamedTuple

import numpy as np

from zonealloc._core import engine
from zonealloc._core.monitor import Monitor
from zonealloc.model.arrays import Sparse, rows_from, rows_stored
from zonealloc.model.bounded import families_of
from zonealloc.model.checks import Floats, Ints, Rows, frozen, spread
from zonealloc.model.errors import out_of_range
from zonealloc.model.family import Family
from zonealloc.model.fees import AlphaFair
from zonealloc.model.native.parameters import ZERO
from zonealloc.model.result import Result, Status
from zonealloc.model.scenario import Scenario, compiled
from zonealloc.model.tree import of_parents
from zonealloc.solvers.feasibility import require_nobody_starves

_OPTIMAL = Status.OPTIMAL
_MAX_MIN = (
    ". If a large alpha is meant as max-min fairness: AlphaFair(1, weight) without costs is "
    "exactly weighted max-min fair, in any units"
)


class Traffic(NamedTuple):
    """What a point of a mesh has besides. The first five are fields of `Result`."""

    link_load: Floats
    link_price: Floats
    paths: Sparse
    path_route: Ints
    path_flow: Floats
    link_amount: (
        Floats  # what each link's cost is paid on, which is more than its load if that saves
    )
    route_price: Floats
    efficiency: Floats  # per user: the load that a unit of the resource puts on its route
    pairs: object  # where any path may be taken, what tells whether a later solve can use these


class Point(NamedTuple):
    """`abs_gap` is the dual bound less the profit, and `scale` the size of the fees and costs.

    `violation` is the most that any sum exceeds its limit, as a fraction of the limit. `zone_gap`
    is the largest gap of one zone, relative to its own turnover.
    """

    allocation: Floats
    share: Floats
    zone_price: Floats
    price: float
    income: float
    cost: float
    used: float
    abs_gap: float
    scale: float
    violation: float
    zone_gap: float
    airtime_price: Floats | None = None
    traffic: Traffic | None = None

    @property
    def profit(self) -> float:
        return self.income - self.cost

    @property
    def gap(self) -> float:
        return engine.relative_gap(self.abs_gap, self.scale, self.zone_gap)

    @property
    def bound(self) -> float:
        return engine.bound_of(self.income - self.cost, self.abs_gap)


def audit(
    scenario: Scenario,
    monitor: Monitor,
    allocation: Floats,
    share: Floats,
    zone_price: Floats,
    price: float,
    airtime_price: Floats | None = None,
) -> Point:
    """Certify any point within its bounds, at any prices, for built-in fees and costs."""
    return Point(
        *compiled(scenario).problem.audit(
            monitor, allocation, share, zone_price, price, airtime_price
        )
    )


def status_of(optimal: bool | None, monitor: Monitor, otherwise: Status) -> Status:
    """The verdict of `engine.judge`, with the reason why a point is not optimal."""
    if optimal is None:
        raise out_of_range()
    if optimal or not monitor.ended:
        return Status.OPTIMAL if optimal else otherwise
    return Status.STOPPED if monitor.was_stopped else Status.TIME_LIMIT


def _has_large_alpha(part: tuple[Rows, Family]) -> bool:
    return isinstance(part[1], AlphaFair) and bool((part[1].alpha > 4).any())


def prices_above(scenario: Scenario, point: Point) -> Floats:
    """What each zone pays for a unit: its parent's price, or that of the capacity."""
    return of_parents(scenario.zones, point.zone_price, point.price)


def airtime_charges(scenario: Scenario, point: Point) -> Floats:
    """What each user pays for the airtime that a unit takes."""
    rate = scenario.users.link_rate
    if point.airtime_price is None:
        return spread(ZERO, len(rate))
    price = point.airtime_price[scenario.zone_of]
    return np.asarray(np.divide(price, rate, out=np.zeros(len(rate)), where=rate < np.inf))


def route_charges(scenario: Scenario, point: Point) -> Floats:
    """What each user pays for the links that a unit crosses."""
    if point.traffic is None:
        return spread(ZERO, len(scenario.users))
    return np.asarray(point.traffic.route_price[scenario.route_of] * point.traffic.efficiency)


def user_prices(scenario: Scenario, point: Point) -> Floats:
    """What each user pays for a unit, where all have an efficiency of 1."""
    own = point.zone_price.take(scenario.zone_of)
    if point.traffic is not None:
        own = own + route_charges(scenario, point)
    return own if point.airtime_price is None else own + airtime_charges(scenario, point)


def conclude(
    scenario: Scenario,
    point: Point,
    tolerance: float,
    monitor: Monitor,
    otherwise: Status = Status.INACCURATE,
) -> Result:
    """The result for a point in the resource's unit. Every method ends here."""
    native = compiled(scenario)
    problem = native.quickest
    optimal = engine.judge(point, tolerance, problem.room, problem)
    if native.unit is not None:
        point = point._replace(allocation=native.unit.from_resource(point.allocation))
    if optimal is None and np.isfinite(point.allocation).all():
        require_nobody_starves(scenario, point.allocation)
    if optimal is None and any(map(_has_large_alpha, families_of(scenario.users))):
        raise out_of_range(_MAX_MIN)
    for array in point[:3]:
        array.setflags(write=False)
    profit = point.income - point.cost
    result = object.__new__(Result)  # a frozen dataclass's own constructor takes a tenth of a solve
    result.__dict__.update(
        allocation=point.allocation,
        share=point.share,
        zone_price=point.zone_price,
        airtime_price=spread(ZERO, len(point.share))
        if point.airtime_price is None
        else frozen(point.airtime_price),
        price=point.price,
        profit=profit,
        income=point.income,
        cost=point.cost,
        used=point.used,
        bound=engine.bound_of(profit, point.abs_gap),
        gap=point.gap,
        status=_OPTIMAL if optimal else status_of(optimal, monitor, otherwise),
        iterations=monitor.iterations,
        seconds=monitor.seconds,
        _serial=native.serial,
    )
    if (traffic := point.traffic) is not None:
        result.__dict__.update(
            link_load=frozen(traffic.link_load),
            link_price=frozen(traffic.link_price),
            paths=rows_from(rows_stored(traffic.paths)),
            path_route=frozen(traffic.path_route.astype(np.int32)),
            path_flow=frozen(traffic.path_flow),
            _pairs=traffic.pairs,
        )
    return result
