"""The order of the methods: fractions first, then quick whole plans, and last the exact search."""

import math

import numpy as np

from zonealloc.model.checks import Floats
from zonealloc.model.raising import limits_of
from zonealloc.planning.buying.fractions import (
    MOST_TRIALS,
    best_in_range,
    cheapest,
    endless,
    first_reach,
    within_budget,
    within_reach,
)
from zonealloc.planning.buying.market import ROUNDING, Market, Plan
from zonealloc.planning.buying.rounding import search_locally
from zonealloc.planning.buying.tangents import OuterApproximation

# Rounds of tangents for amounts that need not be whole, which then converge linearly.
_MOST_ROUNDS = 200
# HiGHS cannot be stopped, so it first gets no more than so many seconds, and later as many as have
# passed.
_FIRST_SECONDS = 20
# The exact search gets a third of the time limit, or of this. Beyond so many limits in all
# scenarios, it would not even solve its first programme in that.
_MOST_SECONDS = 1e6
_MOST_ROWS = 50_000


def search(market: Market, fitting: Floats) -> None:
    """Leaves the best plan and the bound in the market. `fitting` is a purchase that is allowed."""
    plans = [market.best]
    if not (market.has_custom and market.most.any()):
        plan, market.bound = best_in_range(market, 0 * fitting, market.most, fitting)
        plans.append(plan)
        if market.whole.any() and plan is not None and not market.is_settled():
            limit = market.clock.limit
            is_too_large = _size(market) > _MOST_ROWS and limit < math.inf
            reserved = 0 if is_too_large else min(limit, _MOST_SECONDS) / 3
            search_locally(market, plan.bought, fitting, reserved)
        if market.whole.any() and market.best is not None and not market.clock.monitor.ended:
            plans.append(_completed(market, market.best.bought)[0])
    if not market.is_settled():
        _by_tangents(market, [plan for plan in plans if plan is not None])


def _size(market: Market) -> int:
    return sum(len(limits_of(scenario)) for scenario in market.limits.scenarios)


def _completed(market: Market, bought: Floats) -> tuple[Plan | None, float]:
    """The best plan with the same whole offers, and a bound on all such plans."""
    least, most = np.where(market.whole, bought, 0), np.where(market.whole, bought, market.most)
    fitting = cheapest(market, least, most)
    if fitting is None or not market.is_within_budget(fitting):
        return None, math.inf if market.clock.monitor.ended else -math.inf
    return best_in_range(market, least, most, fitting)


def _by_tangents(market: Market, plans: list[Plan]) -> None:
    """Each round solves the plan that the outer approximation proposes, which adds its tangents.

    Whole offers that it proposes a second time are ruled out, since their own bound is known.
    """
    clock, reach = market.clock, first_reach(market)
    widest = market.solved(within_reach(market, market.most, reach))
    stake = min(market.bound, widest.profit + widest.spent) - market.reference
    stake = (stake if stake < math.inf else 0) + (0 if market.fits_today else widest.spent)
    outer = OuterApproximation(market, widest, max(stake, 1e6 * ROUNDING * widest.size) or 1)
    for plan in plans:
        outer.add(plan)
    is_exact = market.whole.any() and not (market.has_custom and market.most[~market.whole].any())
    bounds: dict[bytes, float] = {}
    ruled_out, trials, rounds = -math.inf, 0, 0
    while not (market.is_settled() or clock.step()):
        started = clock.monitor.seconds
        seconds = max(min(clock.left, max(started, _FIRST_SECONDS)), 0)
        bought, bound, is_unbounded = outer.solve(seconds, market.tolerance / 2)
        market.bound = min(market.bound, max(bound, ruled_out))
        if is_unbounded:
            if (trials := trials + 1) > MOST_TRIALS:
                raise endless(market)
            outer.add(market.solved(within_reach(market, market.most, reach := 30 * reach)))
        elif bought is None:
            if clock.monitor.seconds - started < seconds:  # and not for want of time
                break
        elif is_exact:
            if (key := (bought[market.whole] + 0.0).tobytes()) in bounds:
                outer.rule_out(bought)
                ruled_out = max(ruled_out, bounds[key])
                continue
            proposed, bounds[key] = _completed(market, bought)
            if proposed is not None:
                outer.add(proposed)
        else:
            least = np.where(market.whole, bought, 0)
            proposed = market.tried(within_budget(market, bought, least, market.most))
            if proposed is not None:
                outer.add(proposed)
            if bought.tobytes() in bounds or (rounds := rounds + 1) > _MOST_ROUNDS:
                break
            bounds[bought.tobytes()] = bound
    if market.has_custom and market.best is not None and market.most[~market.whole].any():
        market.budget_price = outer.budget_price(market.best.bought)
