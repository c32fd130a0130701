"""Sets a scenario with `Custom` fees or costs up for tangents or for chords."""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from zonealloc._core.monitor import Monitor
from zonealloc._core.tangents import UnsuitedError, require
from zonealloc.model import costs, fees
from zonealloc.model.bounded import Bounded, families_of
from zonealloc.model.checks import Floats
from zonealloc.model.family import has_custom, has_slope
from zonealloc.model.scenario import Scenario, compiled
from zonealloc.model.tree import of_tops
from zonealloc.solvers.approximation.prices import least_prices, repriced
from zonealloc.solvers.approximation.refine import (
    Approximation,
    Audit,
    Inner,
    audit_tree,
    link_rows,
    with_link_rows,
)
from zonealloc.solvers.approximation.sampled import Curve
from zonealloc.solvers.approximation.side import Side
from zonealloc.solvers.approximation.smooth import SmoothSide, solve_smooth
from zonealloc.solvers.feasibility import require_feasible, require_nobody_starves, without_room
from zonealloc.solvers.point import Point


def _custom_side(module: Any, rows: Bounded, high: Floats, fair: Floats, count: Floats) -> Side:
    side = Side(module, count)
    for own, part in families_of(rows):
        if has_custom(part) and len(own):
            side.fit(Curve(part, own, rows.lower[own], high[own]), fair[own])
        else:
            side.kept.append((own, part))
    return side


class _Start(NamedTuple):
    """Per row: the most that is sampled, and an amount to start from."""

    high: Floats
    fair: Floats


def _starts(scenario: Scenario) -> tuple[_Start, _Start]:
    """For the users and for the zones."""
    users, zones, problem = scenario.users, scenario.zones, compiled(scenario).problem
    need = problem.need
    bottom = np.maximum(need, zones.lower)
    room = max(problem.limit - of_tops(zones, bottom), 0)
    # Beyond what the capacity allows, the last chord is simply extended.
    high = np.clip(problem.beyond_any_user / 2, users.lower, users.upper)
    high = np.where(users.count > 0, high, users.lower)
    members = np.maximum(np.bincount(scenario.zone_of, users.count, len(zones)), 1)
    each = np.minimum(room / (float(users.count.sum()) or 1), (zones.upper - need) / members)
    fair = np.minimum(users.lower + each[scenario.zone_of], (users.lower + high) / 2)
    most = np.clip(problem.limit or 0.5, zones.lower, zones.upper)
    return _Start(high, fair), _Start(most, bottom + room / max(len(zones), 1))


def _link_side(scenario: Scenario, most_load: float) -> Side:
    links = link_rows(scenario)
    high = np.minimum(most_load or 0.5, links.upper)
    return _custom_side(costs, links, high, high / 2, np.ones(len(links)))


def _by_tangents(
    scenario: Scenario, links: Side | None, audit: Audit, inner: Inner, monitor: Monitor
) -> Point:
    users, zones, (of_users, of_zones) = scenario.users, scenario.zones, _starts(scenario)
    # Where the minimums leave no room, the price may be infinite, or lie beyond the range.
    require(len(users) > 0 and not any(rows.any() for rows in without_room(scenario)))
    fee_side = SmoothSide(users, *of_users, users.count)
    cost_side = SmoothSide(zones, *of_zones, np.ones(len(zones)))
    return solve_smooth(
        Approximation(scenario, fee_side, cost_side, links, audit),
        fee_side,
        cost_side,
        inner,
        monitor,
    )


def solve_custom(
    scenario: Scenario,
    inner: Inner,
    monitor: Monitor,
    enough: float,
    audit: Audit = audit_tree,
    most_load: float = 0,
) -> Point:
    """Solve a feasible scenario in which some fees or costs are `Custom`.

    With `enough` at zero, `inner` must be exact. Derivatives are then tried first, and chords are
    refined for as long as that gains digits. A scenario with routes needs its own `audit`, and
    `most_load`, which is the most that any link could be asked to carry.
    """
    users, zones, problem = scenario.users, scenario.zones, compiled(scenario).problem
    links = None if scenario.routes is None else _link_side(scenario, most_load)
    parts = [part for rows in (users, zones) for _, part in families_of(rows)]
    if not enough and all(map(has_slope, parts)) and not (links and links.fits):
        with suppress(UnsuitedError), np.errstate(all="ignore"):
            return _by_tangents(scenario, links, audit, inner, monitor)
    of_users, of_zones = _starts(scenario)
    fee_side = _custom_side(fees, users, *of_users, users.count)
    cost_side = _custom_side(costs, zones, *of_zones, np.ones(len(zones)))
    scenario = scenario.replace(users=fee_side.confined(users), zones=cost_side.confined(zones))
    if links is not None:
        scenario = with_link_rows(scenario, links.confined(link_rows(scenario)))
    require_feasible(scenario, ", with every fee and cost finite,")
    full, held = without_room(scenario)
    require_nobody_starves(scenario, scenario.users.lower, held)
    model = Approximation(scenario, fee_side, cost_side, links, audit)
    with np.errstate(all="ignore"):
        if problem.limit == 0:  # the only feasible point needs no proof, and no finer chords
            point = next(model.rounds(inner, 1))
            return least_prices(model, point, False, True, True)._replace(abs_gap=0.0, zone_gap=0.0)
        point = model.refine(inner, monitor, enough, 1e-14 if enough else 1e-20)
        return repriced(
            model, point, least_prices(model, point, False, full, held), monitor, enough
        )
