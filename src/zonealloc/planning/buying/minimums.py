"""What to buy where the minimums do not fit today, and the errors if nothing will do."""

import numpy as np

from zonealloc._core.engine import TIE
from zonealloc.model.bounded import unchecked_copy
from zonealloc.model.checks import Floats
from zonealloc.model.errors import InfeasibleError
from zonealloc.model.raising import Limits
from zonealloc.model.scenario import Scenario
from zonealloc.planning.buying.fractions import first_reach, relaxed, within_reach
from zonealloc.planning.buying.market import Market, Plan
from zonealloc.planning.buying.search import search
from zonealloc.solvers.feasibility import starving

# A user whose fee is minus infinity at 0 needs something. For whole offers that is taken to be
# this part of what it gets with all of them, which HiGHS can still tell from nothing.
_SOMETHING = 1e-4


def _with_all_offers(market: Market) -> Plan:
    try:
        return market.solved(within_reach(market, market.most, first_reach(market)))
    except InfeasibleError as error:
        error.reason = f"even with all that is offered, {error.reason}"
        error.args = (f"even with all that is offered, {error}",)
        raise


def _nobody_starving(scenario: Scenario, allocation: Floats) -> Scenario:
    users = scenario.users
    lower = np.where(starving(users, users.lower), _SOMETHING * allocation, users.lower)
    return scenario.replace(users=unchecked_copy(users, lower=lower))


def purchase_for_minimums(market: Market) -> Floats:
    """A purchase within the budget that fits the minimums. With fractions, it is the cheapest."""
    limits, offers, nothing = market.limits, market.offers, np.zeros(len(market.cost))
    bare = market.for_minimums()
    if any(starving(s.users, s.users.lower).any() for s in limits.scenarios):
        unlimited = Market(limits, offers, market.weights, np.inf, market.clock)
        unlimited.fits_today = False
        each = zip(limits.scenarios, _with_all_offers(unlimited).results, strict=True)
        if market.whole.any():
            fed = [_nobody_starving(scenario, result.allocation) for scenario, result in each]
            bare = market.for_minimums(Limits(fed, offers.kind, offers.at))
    if bare.fits(nothing):
        if market.budget == 0 and not (market.cost == 0).any():
            message = "a user has a fee of minus infinity at 0, and nothing is left for it"
            raise InfeasibleError(f"with a budget of 0, {message}: any larger budget would do")
        return nothing
    bare.best = _with_all_offers(bare)
    with market.clock.unhurried():
        bought = relaxed(bare, nothing, bare.most, bare.best.bought).bought
    bare.tried(np.where(bare.whole, np.ceil(bought * (1 - TIE)), bought))
    if bare.whole.any() and not market.is_within_budget(bare.best.bought):
        search(bare, bare.best.bought)
    if market.is_within_budget(bare.best.bought):
        return bare.best.bought
    spent, budget = bare.best.spent, market.budget
    is_least = not bare.whole.any() or bare.gap() <= bare.tolerance
    needs = "they need" if is_least else "the cheapest plan that was found in time needs"
    raise InfeasibleError(
        f"the minimums do not fit with a budget of {budget:.15g}: {needs} a budget of {spent:.15g}",
        shortfall=spent - budget,
    )
