"""The one entry point to the choice of upgrades."""

import math
from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import ArrayLike

from zonealloc.model import checks
from zonealloc.model.labels import in_one_order
from zonealloc.model.raising import Limits, read_scenarios
from zonealloc.model.result import Progress, Status
from zonealloc.model.scenario import Scenario
from zonealloc.model.upgrades import Upgrades
from zonealloc.planning.buying.investment import Investment
from zonealloc.planning.buying.market import Clock, Market
from zonealloc.planning.buying.minimums import purchase_for_minimums
from zonealloc.planning.buying.search import search
from zonealloc.solvers.point import status_of

_EXACT, _APPROXIMATE = 1e-9, 1e-6
_SECONDS_FOR_WHOLE = 30.0


def dimension(
    scenarios: Scenario | Iterable[Scenario],
    offers: Upgrades,
    weights: ArrayLike = 1,
    budget: float = math.inf,
    *,
    tolerance: float | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
    callback: Callable[[Progress], object] | None = None,
) -> Investment:
    """Find what to buy for the most weighted profit less the spending, and prove it.

    A purchase is made once, and raises its limit in every scenario. Where the minimums do not fit
    today, it includes what they need.

    Args:
        scenarios: One scenario or several: hours, forecasts or failures. They share their zones and
            links, and may differ in all else.
        offers: What can be bought.
        weights: How often each scenario's profit counts against a purchase's cost, such as its
            hours over the equipment's life. A scenario of weight 0 only has to fit its minimums.
        budget: The most that may be spent.
        tolerance: The gap that counts as optimal, relative to the gain: 1e-9, or 1e-6 with whole
            offers or `Custom` functions.
        time_limit: Seconds after which to return the best plan so far, with its bound. By default
            there is no limit, or one of 30 seconds if any offer is whole.
        threads: The most threads for the solve of one scenario, as for `solve`.
        callback: Called with a `Progress` after each iteration, whose price is the budget's so far.
            A true value stops the search.

    Returns:
        The purchase, the scenarios and their optima after it, and its certificate.

    Raises:
        InputError: An argument cannot be used, the scenarios' zones or links differ, an offer is
            for one that they lack, or buying more pays without end. Where one scenario is at
            fault, the error has its position as the attribute `scenario`.
        InfeasibleError: The minimums do not fit. The error names the limits that fall short with
            all offers taken, or else the budget that would do; `shortfall` is then money.

    Example:
        >>> import zonealloc as za
        >>> zones = za.Zones(za.costs.Linear(0), upper=[10], names=["mast"])
        >>> users = [za.Users(za.fees.Quadratic([demand])) for demand in (12, 30)]
        >>> hours = [za.Scenario(each, zones, ["mast"]) for each in users]
        >>> found = za.dimension(hours, za.Upgrades("zone", "mast", cost=20))
        >>> found.bought.round(9).tolist(), round(found.gain, 9)
        ([10.0], 104.0)
    """
    given, scenarios = scenarios, read_scenarios(scenarios)
    checks.instance("offers", offers, Upgrades, "a zonealloc.Upgrades")
    weight = checks.column("weights", weights, 0)
    checks.common_size({"scenarios": len(scenarios), "weights": checks.length(weight)})
    in_one_order(scenarios=given, weights=weights)
    weight = checks.frozen(np.array(np.broadcast_to(weight, len(scenarios))))
    budget = checks.number("budget", budget, infinite=True)
    if time_limit is None:
        time_limit = _SECONDS_FOR_WHOLE if offers.whole.any() else math.inf
    clock = Clock(threads, checks.number("time_limit", time_limit, infinite=True), callback)
    market = Market(Limits(scenarios, offers.kind, offers.at), offers, weight, budget, clock)
    if tolerance is None:
        tolerance = _APPROXIMATE if offers.whole.any() or market.has_custom else _EXACT
    market.tolerance = checks.number("tolerance", tolerance, strict=True)

    fitting = np.zeros(len(offers))
    today = start = market.tried(fitting)
    if today is None:
        market.fits_today = False
        fitting = purchase_for_minimums(market)
        start = market.tried(fitting)
    if start is not None:
        market.reference = start.profit
    search(market, fitting)
    best, gap = market.best or market.solved(fitting), market.gap()
    return Investment(
        bought=best.bought,
        spent=best.spent,
        profit=best.profit,
        gain=math.inf if today is None else best.profit - today.profit,
        bound=max(market.bound, best.profit),
        gap=gap,
        status=status_of(gap <= market.tolerance, clock.monitor, Status.INACCURATE),
        budget_price=market.budget_price,
        scenarios=best.scenarios,
        results=best.results,
        upgrades=offers,
        weights=weight,
        budget=budget,
        iterations=clock.monitor.iterations,
        seconds=clock.monitor.seconds,
    )
