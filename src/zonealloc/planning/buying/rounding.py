"""Good whole plans in little time, for problems that are too large to be solved exactly.

Offers are bought one by one, each time the one that promises most for its cost at the present
prices. A promise is an upper bound on the gain. It favours the large limits near the top, and
rightly so: their gain only shows once those below are raised too. The best plan is then rebuilt
again and again, each time without a few of its purchases.
"""

import math

import numpy as np

from zonealloc.model.checks import Floats, Ints
from zonealloc.planning.buying.loads import rents_of
from zonealloc.planning.buying.market import ROUNDING, Market, Plan
from zonealloc.solvers.mesh.network import times

# A rebuild takes back up to so many purchases, and blurs the promises by about this part.
_TAKEN_BACK = 3
_BLUR = 0.15
# With no more whole offers than this, the exact search is quick enough without rebuilds.
_FEW = 12


class LocalSearch:
    """Its choices are drawn from a fixed seed, so that the same steps give the same plan."""

    def __init__(self, market: Market) -> None:
        self._market, self._random = market, np.random.default_rng(0)
        usable = market.usable[:, market.limits.of_offer]
        self._rise = market.weights[:, None] * np.minimum(usable, market.adds)
        # Per offer: the part of its promise that it kept, when it was last bought.
        self._kept = np.full(len(market.cost), math.nan)

    def _promises(self, plan: Plan) -> Floats:
        market = self._market
        weights, limits = market.weights, market.limits
        rents = limits.pick(map(rents_of, plan.scenarios, plan.results, weights > 0))
        with np.errstate(invalid="ignore"):
            return np.asarray(times(rents[:, limits.of_offer], self._rise).sum(axis=0))

    def _tried(self, plan: Plan, offers: int | Ints, units: int) -> Plan | None:
        bought = np.array(plan.bought)
        bought[offers] += units
        return None if self._market.clock.step() else self._market.tried(bought, plan)

    def filled(self, plan: Plan, bias: Floats | None = None) -> Plan:
        """With further whole units, as long as any promises more than it costs.

        With a `bias` on the promises, it ends after a few purchases that lose money.
        """
        market, cost, losses = self._market, self._market.cost, 0
        while bias is None or losses < _TAKEN_BACK:
            promise = self._promises(plan)
            room = np.minimum(
                market.affordable(market.budget - plan.spent), market.most - plan.bought
            )
            if not (is_open := market.whole & (room >= 1) & (promise > cost)).any():
                break
            with np.errstate(all="ignore"):
                worth = (promise if bias is None else times(bias, promise)) / cost
            offer = int(np.where(is_open, np.fmax(worth, 0), -1).argmax())
            if (more := self._tried(plan, offer, 1)) is None:
                break
            self._kept[offer] = (more.profit - plan.profit + cost[offer]) / promise[offer]
            plan, losses = more, losses + (more.profit <= plan.profit)
        return plan

    def pruned(self, plan: Plan) -> Plan:
        """Without the whole units that earn no more than they cost."""
        market = self._market
        offers = np.flatnonzero(market.whole & (plan.bought > 0))
        for offer in offers[np.argsort(-market.cost[offers], kind="stable")].tolist():
            while plan.bought[offer] and (fewer := self._tried(plan, offer, -1)):
                if fewer.profit < plan.profit - ROUNDING * plan.size:
                    break
                plan = fewer
        return plan

    def rebuild(self, plan: Plan) -> None:
        """Tries plans that differ from this one in a few purchases."""
        random, offers = self._random, np.flatnonzero(self._market.whole & (plan.bought > 0))
        count = min(int(random.integers(_TAKEN_BACK)) + 1, len(offers))
        taken = random.choice(offers, count, replace=False)
        if (fewer := self._tried(plan, taken, -1)) is None:
            return
        is_known = np.isfinite(self._kept)
        usual = np.median(self._kept[is_known]) if is_known.any() else 1
        kept = np.where(is_known, self._kept, usual).clip(0.01, 1)
        bias = kept ** random.random() * np.exp(_BLUR * random.standard_normal(len(kept)))
        bias[taken[:1]] = 0
        self.filled(fewer, bias)


def search_locally(market: Market, relaxed: Floats, fitting: Floats, reserved: float) -> None:
    """From a purchase of fractions, or else from `fitting`. So many seconds are `reserved`.

    With none reserved it goes on to the end, and else until it has long found nothing better.
    """
    local, clock = LocalSearch(market), market.clock
    rounded = np.where(market.whole, np.minimum(np.ceil(relaxed), market.most), relaxed)
    plan = market.tried(rounded) if market.is_within_budget(rounded) else None
    if plan is None and (plan := market.tried(fitting)) is not None:
        plan = local.filled(plan)
    if plan is not None:
        local.pruned(plan)
    patience = int((market.most[market.whole] > 0).sum()) - _FEW if reserved else math.inf
    failures = 0
    while (best := market.best) and failures < patience and clock.left > reserved:
        if market.is_settled():
            break
        local.rebuild(best)
        failures = failures + 1 if market.best is best else 0
