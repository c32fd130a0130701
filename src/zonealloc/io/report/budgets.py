"""The gain against the budget: finding the curve, and drawing it."""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from zonealloc.io.report.colours import BLUE, ORANGE
from zonealloc.io.report.invested import Invested
from zonealloc.io.report.words import figure
from zonealloc.model.errors import InputError
from zonealloc.model.upgrades import Upgrades
from zonealloc.planning.buying.dimension import dimension
from zonealloc.planning.buying.investment import Investment

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POINTS = 6
_REACH = 4  # the curve ends at so many times the budget, unless no more is worth spending
_TOLERANCE = 1e-4  # less than the width of a line
_FEW = 12  # whole offers, among which the best can be found again at every budget
_SECONDS = 5.0  # for each of those budgets


def is_bound(found: Investment) -> bool:
    """Whether the curve takes whole offers in fractions, as their optima would take too long."""
    count = found.upgrades.whole.sum()
    return bool(count > _FEW or (count and found.status != "optimal"))


def curve(whole: Invested) -> dict[float, float]:
    """The best profit at some sums spent, in rising order."""
    found, offers, points = whole.found, whole.found.upgrades, {}
    if is_bound(found):
        most = np.where(offers.whole, np.floor(offers.most), offers.most)
        offers = Upgrades(offers.kind, offers.at, offers.cost, offers.adds, most=most)
    seconds = _SECONDS if offers.whole.any() else None
    options: dict[str, Any] = {"time_limit": seconds, "threads": whole.threads}

    def add(budget: float) -> None:
        # A small budget may not meet the minimums, and with none the profit may have no bound.
        with suppress(InputError):
            best = dimension(
                whole.scenarios, offers, found.weights, budget, tolerance=_TOLERANCE, **options
            )
            if best.status == "optimal":
                points[best.spent] = best.profit

    add(_REACH * found.budget or np.inf)
    # With fractions the curve is concave, and bends most near its start. Whole offers make steps.
    count, power = (2 * _POINTS, 1) if offers.whole.any() else (_POINTS, 2)
    top = max([*points, found.spent])
    for budget in np.unique(top * np.linspace(0, 1, count, endpoint=False) ** power):
        add(budget)
    if is_bound(found):
        add(found.spent)
    elif found.status == "optimal":
        points[found.spent] = found.profit
    return dict(sorted(points.items()))


def draw(ax: Axes, whole: Invested) -> tuple[str, str]:
    """Returns the axes' labels. If the minimums do not fit today, there is no gain but a profit."""
    found, points = whole.found, curve(whole)
    today = found.profit - found.gain if found.gain < np.inf else 0
    gains, label = np.array(list(points.values())) - today, "the best for that sum"
    if is_bound(found):
        label = "a bound: the best if whole offers could be split"
    style = "steps-post" if found.upgrades.whole.any() and not is_bound(found) else "default"
    ax.plot(list(points), gains, color=BLUE, lw=2, marker=".", ms=9, drawstyle=style, label=label)
    ax.plot(found.spent, found.profit - today, "o", ms=8, color=ORANGE, label="this purchase")
    if found.budget <= 2 * max([*points, found.spent]):
        ax.axvline(
            found.budget, color=ORANGE, ls="--", lw=1, label=f"budget {figure(found.budget)}"
        )
    return "Spent", f"{'Gain' if found.gain < np.inf else 'Profit'}, after the spending"
