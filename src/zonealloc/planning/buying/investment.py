"""The answer of `dimension`."""

from dataclasses import dataclass

from zonealloc.model.checks import Floats, frozen
from zonealloc.model.result import Result, Status
from zonealloc.model.scenario import Scenario
from zonealloc.model.upgrades import Upgrades


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Investment:
    """What to buy, the network after it, and the proof of how good that choice is.

    Attributes:
        bought: The units of each offer, in the offers' order.
        spent: What they cost.
        profit: The scenarios' weighted profit, less `spent`.
        gain: `profit`, less that of buying nothing. It is inf if the minimums do not fit today.
        bound: No purchase within the budget has a higher profit than this.
        gap: `bound - profit`, relative to `gain`. Where the minimums do not fit today, it is
            relative to the gain over the cheapest network that they fit, with `spent` added.
        status: "optimal" if and only if the gap is within the tolerance.
        budget_price: What one more unit of budget would add to `profit`, at the margin. Whole
            offers are taken as fixed in this, so it is 0 if there are no others.
        scenarios: The scenarios with their limits raised.
        results: The optimum of each of those.
        upgrades, weights, budget: What `dimension` was given, with a weight for each scenario.
        iterations: The steps that the search took.
        seconds: The time that it took.
    """

    bought: Floats
    spent: float
    profit: float
    gain: float
    bound: float
    gap: float
    status: Status
    budget_price: float
    scenarios: tuple[Scenario, ...]
    results: tuple[Result, ...]
    upgrades: Upgrades
    weights: Floats
    budget: float
    iterations: int
    seconds: float

    def __setstate__(self, state: dict[str, Floats]) -> None:
        vars(self).update(state, bought=frozen(state["bought"]), weights=frozen(state["weights"]))

    def __repr__(self) -> str:
        return (
            f"<Investment: {self.status}, {int((self.bought > 0).sum())} of {len(self.bought)} "
            f"offers for {self.spent:.12g}, profit {self.profit:.12g}, gap {self.gap:.1e}>"
        )
