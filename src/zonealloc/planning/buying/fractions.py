"""The best purchase where any amount of an offer can be bought."""

import math
from typing import NamedTuple

import numpy as np

from zonealloc._core.engine import FEASIBILITY
from zonealloc.model.checks import Floats, Mask
from zonealloc.model.errors import InputError
from zonealloc.planning.buying.market import Market, Plan
from zonealloc.solvers.joint.solve import Choice, Joint, solve_jointly

# The method needs a bound on each offer, and loses the digits by which that is too large. So no
# rise is at first more than so many times its limit. One that comes near that gets more room.
_FIRST_REACH = 30
_GROWTH = 300
MOST_TRIALS = 8
# A budget that leaves less than this part of itself to choose with has no interior, and no one
# price. The price is then found for a budget that buys this part of a limit more.
_TIGHT = 1e-8


class Relaxed(NamedTuple):
    """A purchase, which need not be whole, with a bound on all in its range."""

    bought: Floats
    bound: float
    budget_price: float


def endless(market: Market, doubted: Mask | bool = True) -> InputError:
    """`doubted` marks the offers that may be at fault."""
    message = "there is no optimum, as buying more always earns more than it costs"
    is_free = doubted & (market.cost == 0) & (market.most == math.inf)
    if is_free.any():
        advice = "this offer is free, so give it a most"
        return InputError(f"{message}: {advice}", "most", int(is_free.argmax()), math.inf)
    return InputError(f"{message}: give a budget, or the offers a most", "budget", value=math.inf)


def _largest_base(market: Market) -> Floats:
    """Per limit, its largest size among the scenarios in which a rise can be of use."""
    limits = market.limits
    return np.asarray(np.where(limits.rises & (market.usable > 0), limits.base, 0).max(axis=0))


def first_reach(market: Market) -> Floats:
    """Per limit, a rise that fits the minimums if any does, and is seldom too small."""
    limits = market.limits
    usual = np.maximum(_largest_base(market), market.needed)
    wanted = market.usable.max(axis=0)
    for kind in np.unique(limits.kind[usual == 0]):
        known = usual[(limits.kind == kind) & (usual > 0)]
        guess = np.median(known) if len(known) else limits.total(market.adds)
        usual = np.where(
            (limits.kind == kind) & (usual == 0), np.where(wanted < math.inf, wanted, guess), usual
        )
    return np.asarray(_FIRST_REACH * usual)


def within_reach(market: Market, most: Floats, reach: Floats) -> Floats:
    """Per offer, the units that give a rise of `reach`, or `most` if that is less."""
    with np.errstate(all="ignore"):
        units = reach[market.limits.of_offer] / market.adds
    return np.asarray(np.fmin(most, np.where(market.whole, np.ceil(units), units)))


def covering(market: Market, rise: Floats, least: Floats, most: Floats) -> Floats:
    """The cheapest purchase in a range that gives each limit this rise, to within rounding."""
    limits, adds = market.limits, market.adds
    lacking = rise - limits.total(adds * least)
    blur = FEASIBILITY / 4 * (_largest_base(market) + rise)
    bought, offers = (
        np.array(least),
        np.flatnonzero((most > least) & (lacking > blur)[limits.of_offer]),
    )
    for offer in offers[np.argsort(market.cost[offers] / adds[offers], kind="stable")].tolist():
        limit, room = limits.of_offer[offer], (most[offer] - least[offer]) * adds[offer]
        if lacking[limit] >= room - blur[limit]:
            bought[offer] = most[offer]
        elif lacking[limit] > blur[limit]:
            bought[offer] += lacking[limit] / adds[offer]
        lacking[limit] -= room
    return bought


def within_budget(market: Market, bought: Floats, fitting: Floats, most: Floats) -> Floats:
    """The purchase, moved towards one that is `fitting` until the budget holds."""
    cost = market.cost
    if (excess := cost @ bought - market.budget) <= 0:
        return bought
    # Where that is mere rounding, one offer gives way, and those at their bounds stay there.
    spare = np.where(bought < most, cost * (bought - fitting), 0)
    if spare.max() > 1e6 * excess:
        offer, bought = spare.argmax(), np.array(bought)
        bought[offer] -= excess / cost[offer]
        while cost @ bought > market.budget:
            bought[offer] -= np.spacing(market.budget) / cost[offer]
    if market.is_within_budget(bought):
        return bought
    room = max(market.budget - float(cost @ fitting), 0)
    return np.asarray(fitting + (bought - fitting) * (room / (room + excess)))


def _joint(market: Market, least: Floats, top: Floats, fitting: Floats, budget: float) -> Joint:
    limits, offers = market.limits, np.flatnonzero(top > least)
    given, units = limits.total(market.adds * least), (top - least)[offers]
    matters = (market.usable > given) & (limits.total(top - least) > 0)
    choice = Choice(
        limits,
        market.weights,
        given,
        matters,
        limits.of_offer[offers],
        market.adds[offers] * units,
        market.cost[offers] * units,
        budget,
    )
    feasible = limits.raised(limits.total(market.adds * fitting))
    return solve_jointly(choice, feasible, market.clock.monitor)


def relaxed(
    market: Market, least: Floats, most: Floats, fitting: Floats, leeway: float = 0
) -> Relaxed:
    """The best purchase from `least` to `most`, of which `fitting` is one that is allowed.

    With a `leeway`, the prices are those of a budget that is larger by so much.
    """
    limits, paid = market.limits, float(market.cost @ least)
    budget = max(market.budget - paid, 0.0) + leeway
    lacking = (market.usable.max(axis=0) - limits.total(market.adds * least)).clip(0)
    with np.errstate(all="ignore"):
        # Twice what is of use, or affordable, never binds. So neither takes a part of the prices.
        room = np.fmin(lacking[limits.of_offer] / market.adds, budget / market.cost)
    loose, reach = np.fmin(most, least + 2 * room), first_reach(market)
    for _ in range(MOST_TRIALS):
        top = np.fmin(loose, least + within_reach(market, most, reach))
        top = np.maximum(top, np.minimum(fitting, loose))
        joint = _joint(market, least, top, np.minimum(fitting, top), budget)
        is_short = (limits.total(1.0 * (top < loose)) > 0) & (
            joint.used - limits.total(market.adds * least) > reach / 2
        )
        if market.clock.monitor.ended or not is_short.any():
            break
        reach = np.where(is_short, _GROWTH * reach, reach)
    else:
        raise endless(market, is_short[limits.of_offer])
    bought = within_budget(market, covering(market, joint.used, least, most), fitting, most)
    bound = joint.bound - paid - joint.budget_price * leeway
    if market.clock.monitor.ended and (top < loose).any():
        bound = math.inf
    return Relaxed(bought, bound, joint.budget_price)


def cheapest(market: Market, least: Floats, most: Floats) -> Floats | None:
    """The cheapest purchase in a range that fits the minimums, if there is one."""
    if market.fits_today or market.fits(least):
        return least
    bare = market.for_minimums()
    widest = np.maximum(least, within_reach(bare, most, first_reach(bare)))
    if not bare.fits(widest):
        return None
    bought = relaxed(bare, least, most, widest).bought
    return bought if bare.fits(bought) else widest


def best_in_range(
    market: Market, least: Floats, most: Floats, fitting: Floats
) -> tuple[Plan | None, float]:
    """As `relaxed`, for any budget. It tries the purchase, and returns that plan and the bound."""
    cost, is_open = market.cost, most > least
    if not is_open.any():
        plan = market.tried(least)
        return plan, -math.inf if plan is None else plan.bound
    leeway, is_charged = 0.0, is_open & (cost > 0)
    if is_charged.any() and cost @ fitting >= market.budget * (1 - _TIGHT):
        units = (
            within_reach(market, np.full(len(cost), math.inf), first_reach(market)) / _FIRST_REACH
        )
        leeway = _TIGHT * max(
            float((cost * units)[is_charged].min()), market.budget - float(cost @ least)
        )
    found = relaxed(market, least, most, fitting, leeway)
    plan = market.tried(found.bought)
    has_choice = cost @ fitting > cost @ least or (is_open & ~is_charged).any()
    if leeway and has_choice and not market.clock.monitor.ended:
        plan = market.tried(relaxed(market, least, most, fitting).bought) or plan
    if (best := market.best) is not None and ((least <= best.bought) & (best.bought <= most)).all():
        is_fixed = not (is_open & market.whole).any()
        market.budget_price = found.budget_price if is_fixed else market.budget_price
    market.clock.price = found.budget_price
    return plan, found.bound
