"""What an investment would lose without each of its purchases."""

from collections.abc import Callable, Sequence

import numpy as np

from zonealloc.model.checks import Floats
from zonealloc.model.errors import InfeasibleError
from zonealloc.model.raising import Limits, limits_of, with_limits
from zonealloc.model.result import Result
from zonealloc.model.scenario import Scenario
from zonealloc.planning.buying.investment import Investment
from zonealloc.solvers.solve import solve


def losses(
    scenarios: Sequence[Scenario],
    found: Investment,
    threads: int | None = None,
    on_purchase: Callable[[], object] = lambda: None,
) -> Floats:
    """Per offer, the fall in weighted profit if it alone is taken back, before its cost is saved.

    `scenarios` are those before the purchase. A loss is inf if the minimums need the purchase, and
    NaN if a solve ends without proof.
    """
    offers = found.upgrades
    limits, added = Limits(scenarios, offers.kind, offers.at), offers.adds * found.bought
    taken = limits.pick(map(_taken, found.scenarios, found.results))
    loss = np.zeros(len(offers))
    for offer in np.flatnonzero(found.bought):
        k = limits.of_offer[offer]
        others = (limits.of_offer == k) & (np.arange(len(offers)) != offer)
        lowered = limits.base[:, k] + added[others].sum()
        # An optimum that fits the lowered limit stays one, as most do outside the busy hours.
        for t in np.flatnonzero(limits.rises[:, k] & (taken[:, k] > lowered)).tolist():
            values, result = limits_of(found.scenarios[t]), found.results[t]
            values[limits.place[t, k]] = lowered[t]
            try:
                less = solve(with_limits(scenarios[t], values), warm_start=result, threads=threads)
            except InfeasibleError:
                loss[offer] = np.inf
                break
            is_proven = less.status == result.status == "optimal"
            fall = max(result.profit - less.profit, 0) if is_proven else np.nan
            loss[offer] += found.weights[t] * fall
        on_purchase()
    return loss


def _taken(scenario: Scenario, result: Result) -> Floats:
    """What the result takes of each limit, in the order of `limits_of`."""
    users = scenario.users
    amounts, airtime = users.count * result.allocation, np.zeros(len(users))
    np.divide(amounts, users.link_rate, out=airtime, where=amounts > 0)
    by_zone = np.bincount(scenario.zone_of, airtime, len(scenario.zones))
    return np.concatenate([result.share, by_zone, result.link_load, [result.used]])
