"""One question of what to buy: its plans, what they earn, and the best that is known so far."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import NamedTuple

import numpy as np

from zonealloc._core.engine import FEASIBILITY
from zonealloc.model import checks
from zonealloc.model.checks import Floats
from zonealloc.model.errors import InfeasibleError, InputError
from zonealloc.model.family import has_custom
from zonealloc.model.raising import Limits, in_scenario, links_of
from zonealloc.model.result import Progress, Result
from zonealloc.model.scenario import Scenario, compiled
from zonealloc.model.stack import only_minimums
from zonealloc.model.upgrades import Upgrades
from zonealloc.planning.buying.loads import most_loads, wishes
from zonealloc.solvers.link_minimums import links_carry_minimums
from zonealloc.solvers.solve import monitor_for, solve

# The part of all fees and costs that a difference of two profits may be off by.
ROUNDING = 1e-12


class Plan(NamedTuple):
    """A purchase that fits the minimums. `size` is that of the weighted fees, costs and rents."""

    bought: Floats
    spent: float
    profit: float
    bound: float
    size: float
    scenarios: tuple[Scenario, ...]
    results: tuple[Result, ...]


class Clock:
    """The time limit and the callback of a whole search."""

    def __init__(
        self, threads: int | None, seconds: float, callback: Callable[[Progress], object] | None
    ) -> None:
        self.price, self.threads, self.limit = 0.0, threads, seconds

        def report(state: Progress) -> object:
            return callback and callback(Progress(state.iterations, state.seconds, self.price))

        self.monitor = monitor_for(threads, seconds, report if callable(callback) else callback)

    @property
    def left(self) -> float:
        return self.limit - self.monitor.seconds

    @contextmanager
    def unhurried(self) -> Iterator[None]:
        """For a part without which there is no plan at all. Only Ctrl-C stops it."""
        monitor, self.monitor = self.monitor, self.monitor.unhurried()
        try:
            yield
        finally:
            self.monitor = monitor

    def step(self) -> bool:
        """Count one iteration. True means stop."""
        return self.monitor.step(0)


class Market:
    """The scenarios and the offers.

    Attributes:
        usable: Per scenario and limit, a rise beyond which nothing is gained.
        adds: Per offer. That of a whole one is cut to what is usable, which changes no plan's
            profit and brings the bound from fractions closer.
        most: Per offer, without the units that are of no use, or whole ones beyond the budget.
        best: The best plan that was tried.
        bound: The least bound that was proved.
        budget_price: That of the best plan, with its whole offers fixed.
        reference: The profit from which a gain is measured.
    """

    def __init__(
        self, limits: Limits, offers: Upgrades, weights: Floats, budget: float, clock: Clock
    ) -> None:
        self.limits, self.offers, self.weights = limits, offers, weights
        self.tolerance = self.budget_price = 0.0
        self.budget, self.clock, self.cost, self.whole = budget, clock, offers.cost, offers.whole
        counted = [s for s, weight in zip(limits.scenarios, weights, strict=True) if weight]
        self.has_custom = any(
            compiled(s).has_custom or has_custom(links_of(s).cost) for s in counted
        )
        self.usable = self.rises_for(
            [wishes(s) if w else None for s, w in zip(limits.scenarios, weights, strict=True)]
        )
        usable = self.usable.max(axis=0)[limits.of_offer]
        self.adds = np.where(self.whole, np.minimum(offers.adds, usable), offers.adds)
        with np.errstate(all="ignore"):
            enough = np.minimum(np.ceil(usable / self.adds), self.affordable(budget))
        most = np.where(self.whole, np.fmin(np.floor(offers.most), enough), offers.most)
        self.most = np.where((self.adds > 0) & (usable > 0), most, 0)
        self.best: Plan | None = None
        self._only_fits = False
        self.bound, self.reference, self.fits_today = math.inf, -math.inf, True

    @cached_property
    def needed(self) -> Floats:
        """Per limit, a rise beyond which the minimums fit no better."""
        if self.fits_today:
            return np.zeros(len(self.limits))
        return np.asarray(self.rises_for([None] * len(self.weights)).max(axis=0))

    def rises_for(self, amounts: Sequence[Floats | None]) -> Floats:
        """Per scenario and limit, the rise that lets these amounts or the minimums through."""
        limits = self.limits
        loads = limits.pick(map(most_loads, limits.scenarios, amounts))
        return np.subtract(loads, limits.base, out=np.zeros_like(loads), where=limits.rises).clip(0)

    def affordable(self, money: float) -> Floats:
        """Per offer, the whole units that so much buys. Decimal costs may pass it by an ulp."""
        with np.errstate(all="ignore"):
            return np.where(
                self.cost > 0, np.floor(money * (1 + FEASIBILITY) / self.cost), math.inf
            )

    def is_within_budget(self, bought: Floats) -> bool:
        return bool(self.cost @ bought <= self.budget * (1 + FEASIBILITY))

    def scenarios_after(self, bought: Floats) -> tuple[Scenario, ...]:
        adds = np.where(bought % 1, self.adds, self.offers.adds)
        return self.limits.raised(self.limits.total(adds * bought))

    def fits(self, bought: Floats) -> bool:
        return all(
            compiled(s).quickest.feasible and (s.routes is None or links_carry_minimums(s))
            for s in self.scenarios_after(bought)
        )

    def solved(self, bought: Floats, near: Plan | None = None) -> Plan:
        """The plan with each scenario's optimum. An error tells which scenario it is of."""
        scenarios, results = self.scenarios_after(bought), []
        if self._only_fits:
            scenarios = tuple(map(only_minimums, scenarios))
        for index, scenario in enumerate(scenarios):
            try:
                start = near and near.results[index]
                results.append(solve(scenario, threads=self.clock.threads, warm_start=start))
            except InputError as error:
                raise in_scenario(error, index, len(scenarios)) from None
        spent = float(self.cost @ bought)
        profit = math.fsum(self.weights * [result.profit for result in results]) - spent
        size = float(self.weights @ [_size_of(result) for result in results]) + spent
        bound = profit + float(self.weights @ [max(r.bound - r.profit, 0) for r in results])
        return Plan(
            checks.frozen(bought + 0.0), spent, profit, bound, size, scenarios, tuple(results)
        )

    def tried(self, bought: Floats, near: Plan | None = None) -> Plan | None:
        """The plan, unless the minimums do not fit. The best of those that are allowed is kept."""
        if self.best is not None and np.array_equal(bought, self.best.bought):
            return self.best
        try:
            plan = self.solved(bought, near)
        except InfeasibleError:
            return None
        is_allowed = self.is_within_budget(bought) and not (bought[self.whole] % 1).any()
        if is_allowed and (self.best is None or _is_better(plan, self.best)):
            self.best, self.budget_price = plan, 0.0
        return plan

    def gap(self) -> float:
        if (best := self.best) is None:
            return math.inf
        excess = self.bound - best.profit
        if excess <= ROUNDING * best.size:
            return 0.0
        gain = best.profit - self.reference if self.reference > -math.inf else 0.0
        scale = max(gain, 0) + (0 if self.fits_today else best.spent)
        return excess / scale if scale else math.inf

    def is_settled(self) -> bool:
        return self.gap() <= self.tolerance or self.clock.monitor.ended

    def for_minimums(self, limits: Limits | None = None) -> "Market":
        """The question of the cheapest network that fits the minimums."""
        market = Market(
            self.limits if limits is None else limits,
            self.offers,
            0 * self.weights,
            math.inf,
            self.clock,
        )
        market.fits_today, market._only_fits, market.tolerance = False, True, self.tolerance
        return market


def _size_of(result: Result) -> float:
    """Logarithms may add up to nearly nothing, and what is traded at the prices does not."""
    prices = result.zone_price, result.link_price, result.airtime_price
    amounts = result.share, result.link_load, 1.0
    traded = (np.where(p < math.inf, p, 0) * a for p, a in zip(prices, amounts, strict=True))
    return abs(result.income) + abs(result.cost) + sum(float(each.sum()) for each in traded)


def _is_better(plan: Plan, other: Plan) -> bool:
    """Of two plans that tie, the one that buys less is the better."""
    if abs(plan.profit - other.profit) > ROUNDING / 100 * other.size:
        return plan.profit > other.profit
    return (plan.spent, plan.bought.sum()) < (other.spent, other.bought.sum())
