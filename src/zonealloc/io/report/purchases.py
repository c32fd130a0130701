"""What to buy, in words, rows and records."""

from __future__ import annotations

from typing import Any

import numpy as np

from zonealloc.io.errors import counted
from zonealloc.io.formats.sheet import as_text
from zonealloc.io.read.load import LoadNetwork
from zonealloc.io.report import loads, upgrades
from zonealloc.io.report.invested import Invested
from zonealloc.io.report.words import Listing, Summary, figure
from zonealloc.model.raising import AIRTIME, LINK
from zonealloc.model.routes import takes_any_path
from zonealloc.planning.buying.investment import Investment

_RAISED = {"zone": "limit", "airtime": "airtime", "link": "limit", "capacity": "capacity"}


def lines(whole: Invested) -> Summary:
    found, network = whole.found, whole.network
    of = f" of {figure(found.budget, 9)}" if found.budget < np.inf else ", with no budget"
    offers = f"{np.count_nonzero(found.bought):,} of {counted(len(found.bought), 'offer')}"
    over = (
        f" over {counted(len(network.times), 'slot')}" if isinstance(network, LoadNetwork) else ""
    )
    is_weighted = bool((found.weights != 1).any())
    weighted = " by their weights" if over else f" at a weight of {figure(found.weights[0])}"
    gain = f"{figure(found.gain, 9)} more than buying nothing, after the spending"
    worth = f"one more unit of it would gain {figure(found.budget_price)} beyond its own cost"
    is_idle = found.status == "optimal" and not found.bought.any() and found.budget > 0
    hint = "nothing within the budget earns its cost; --weights says how often a profit is earned"
    return [
        ("Status", _status(found)),
        ("Spent", f"{figure(found.spent, 9)}{of}, on {offers}"),
        ("Gain", gain if found.gain < np.inf else "the minimums are met, and today they are not"),
        (
            "Profit",
            f"{figure(found.profit, 9)}{over}{weighted * is_weighted}, after the spending",
        ),
        *[("Budget", f"it binds: {worth}")] * (found.budget_price > 0),
        *_pointless(whole),
        *[("Hint", hint)] * (is_idle and not is_weighted),
    ]


def _pointless(whole: Invested) -> Summary:
    """An offer for a limit that the network lacks is more likely a slip than meant."""
    limits, first = whole.limits, whole.scenarios[0]
    lacking = ~limits.rises.any(axis=0)
    if not any(loads.has_airtime(scenario.users) for scenario in whole.scenarios):
        lacking |= limits.kind == AIRTIME
    cure = ""
    if first.routes is not None and not takes_any_path(first.routes):
        crossed = 2 * len(first.zones) + first.routes.paths.indices
        aside = (limits.kind == LINK) & ~np.isin(limits.place[0], crossed)
        if first.routes.source is not None and (aside & (limits.base[0] == 0)).any():
            cure = "; only --paths any leads over a link that is 0 today"
        lacking |= aside
    if not len(rows := np.flatnonzero(lacking[limits.of_offer])):
        return []
    one = upgrades.Limits(whole.network, first.zones, first.routes).called(whole.raised[rows[0]])
    return [
        ("No use", f"{counted(len(rows), 'offer')} for what restricts nobody, such as {one}{cure}")
    ]


def _status(found: Investment) -> str:
    if found.status == "optimal":
        return f"optimal, with proof (relative gap {abs(found.gap):.1g})"
    return (
        f"{found.status}: not proven optimal. No purchase gains over "
        f"{figure(found.bound - found.profit)} more than this one (gap {found.gap:.2g})"
    )


def columns(whole: Invested) -> dict[str, Any]:
    """For all the offers, in their order."""
    found, offers, first = whole.found, whole.found.upgrades, whole.scenarios[0]
    names = upgrades.Limits(whole.network, first.zones, first.routes)

    def places(*kinds: str) -> list[str | None]:
        return [names.name(limit) if limit[0] in kinds else None for limit in whole.raised]

    return {
        "kind": list(offers.kind),
        "zone": places("zone", "airtime"),
        "link": places("link"),
        "bought": found.bought.tolist(),
        "added": (found.bought * offers.adds).tolist(),
        "spent": (found.bought * offers.cost).tolist(),
        "loss": whole.loss.tolist(),
    }


def records(whole: Invested) -> list[dict[str, Any]]:
    """Those that are bought, in the order of the listing."""
    own = columns(whole)
    return [
        {"offer": i} | {name: column[i] for name, column in own.items()}
        for i in whole.order.tolist()
    ]


def listing(whole: Invested, most: int) -> Listing:
    """The shopping list, with the columns of the offers that are kept."""
    kept, limits, rows = (whole.network._kept or {}).get("upgrades", {}), whole.limits, []
    shown = records(whole)[:most]
    # Columns that say nothing are left empty, so that a terminal has room for the names.
    has_kinds = any(_RAISED[own["kind"]] != "limit" for own in shown)
    has_units = any(own["bought"] != own["added"] for own in shown)
    for own in shown:
        now = limits.base[:, limits.of_offer[own["offer"]]]
        now = now[now > 0] if now.any() else now  # a limit that is down stays down
        rows.append(
            [
                own["zone"] or own["link"] or "The network",
                *(as_text(column[own["offer"]].as_py()) or "" for column in kept.values()),
                _RAISED[own["kind"]] * has_kinds,
                figure(now[0]) if (now == now[0]).all() else "varies",
                figure(own["added"]),
                figure(own["bought"]) * has_units,
                figure(own["spent"]),
                "minimums" if own["loss"] == np.inf else figure(own["loss"]),
            ]
        )
    return ["Upgrade", *kept, "Raise its", "Now", "Adds", "Units", "Cost", "Loss without"], rows


def slot_listing(whole: Invested, times: tuple[str, ...], most: int) -> Listing:
    rows = zip(times, whole.found.weights, whole.before, whole.found.results, strict=True)
    return ["Slot", "Weight", "Profit before", "Profit after", "Used before", "Used after"], [
        [
            label,
            figure(weight),
            "infeasible" if before is None else figure(before.profit),
            figure(after.profit),
            "" if before is None else figure(before.used),
            figure(after.used),
        ]
        for label, weight, before, after in list(rows)[:most]
    ]
