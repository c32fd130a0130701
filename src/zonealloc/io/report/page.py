"""One self-contained HTML page: no scripts, and nothing to fetch."""

from __future__ import annotations

import html
import io
import warnings
from collections.abc import Callable, Sequence
from importlib import resources
from typing import Any

import numpy as np

from zonealloc.atomic import Writer
from zonealloc.io import plots
from zonealloc.io.errors import located, printable, require
from zonealloc.io.locations import Location, PathLike, locate
from zonealloc.io.read.load import LoadNetwork
from zonealloc.io.read.network import Network
from zonealloc.io.report import (
    budgets,
    links,
    loads,
    mesh,
    plans,
    purchases,
    service,
    summary,
    timeline,
    tree,
    upgrades,
)
from zonealloc.io.report.invested import Invested, invested
from zonealloc.io.report.planned import Planned, planned
from zonealloc.io.report.words import Listing, Summary, figure, without_empty_columns
from zonealloc.io.write.files import check_target, write_together
from zonealloc.io.write.tables import AnyNetwork, AnyResult
from zonealloc.model.result import Result
from zonealloc.model.scenario import Scenario
from zonealloc.model.users import Users
from zonealloc.model.zones import top_down
from zonealloc.planning.bottlenecks import Upgrade
from zonealloc.planning.buying.investment import Investment
from zonealloc.solvers.curve import CapacityCurve, capacity_curve, least_capacity

_ROWS = 5000
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"


def write_report(path: PathLike, network: AnyNetwork, outcome: AnyResult) -> Any:
    """Write one self-contained HTML page with the summary and the plots.

    Args:
        path: A path or a URL that ends in .html. An existing page is replaced.
        network: What was read or solved: a `Scenario`, or a network from one of the readers.
        outcome: Its `Result`, `CapacityCurve`, `Plan` or `Investment`.

    Returns:
        The path, or for a URL its text.

    Raises:
        FileError: The file cannot be written, or is an input.
        InputError: `outcome` is not of `network`.
        ImportError: The extra `plot` is not installed.
    """
    return write_together(report_writer(path, network, outcome))[0]


def report_path(path: PathLike, inputs: Sequence[Location]) -> Location:
    """Where the report goes, having checked that it can be made and may go there."""
    target = locate(path)
    check_target(target, inputs)
    if target.suffix.lower() not in (".html", ".htm"):
        raise located("a report's name must end in .html", str(target))
    require("matplotlib", "plot", "a report")
    return target


def report_writer(
    path: PathLike, network: AnyNetwork, outcome: AnyResult
) -> dict[Location, Writer]:
    inputs: tuple[Location, ...] = getattr(network, "_inputs", ())
    target = report_path(path, inputs)
    if isinstance(outcome, Result):
        title, cards = "Allocation", _solve_cards(summary.fixed(network, outcome), outcome)
    elif isinstance(outcome, CapacityCurve):
        title = "Capacity sweep"
        cards = [
            _summary(summary.of_curve(outcome) + summary.of_unit(network)),
            *_curve_cards(outcome, None),
            *(
                _cut_card(*service.cut_listing(network, _ROWS))
                if isinstance(network, Network)
                else []
            ),
            _listing("Capacities", summary.curve_listing(outcome), len(outcome.capacity)),
        ]
    elif isinstance(outcome, Investment | Invested):
        title, cards = "What to buy", _investment_cards(invested(network, outcome))
    else:
        title, cards = "Plan", _plan_cards(planned(network, outcome))
    if notes := getattr(network, "notes", ()):
        items = "".join(f"<li>{_text(note)}</li>" for note in notes)
        cards.append(_card("Notes on the input", f"<ul>{items}</ul>", wide=True))
    names = list(dict.fromkeys(source.name for source in inputs))
    sources = ", ".join(names[:5]) + f" and {len(names) - 5:,} more" * (len(names) > 5)
    style = resources.files("zonealloc.io.report").joinpath("page.css").read_text("utf-8")
    page = (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{title} · zonealloc</title><style>\n{style}</style></head>\n<body><main>"
        f"<h1>{title}</h1><p>By zonealloc{', from ' * bool(sources)}{_text(sources)}</p>\n"
        f'<div class="cards">{"".join(cards)}</div></main></body></html>\n'
    )
    return {target: lambda stream: stream.write(page.encode())}


def _solve_cards(network: Network, result: Result) -> list[str]:
    scenario = network.scenario
    zones, best = len(scenario.zones), upgrades.best_of(upgrades.gains_in(scenario, result))
    height = max(2.2, 0.9 + 0.2 * zones) if zones <= plots._NAMED else 3.2
    load, ranking = summary.carried(scenario, result), upgrades.limits_of(network)
    cards = [
        _summary(summary.of_result(network, result) + summary.of_unit(network)),
        *_link_plots(network, result, load),
        *_tree_card(network, result),
        *_upgrade_card(upgrades.listing(ranking, best, _ROWS), best, network.unit),
        _service_card(scenario.users, result),
        *_cut_card(*service.cut_listing(network, _ROWS)),
    ]
    if zoned := summary.tells_zones(scenario.users, scenario.zones, scenario.routes):
        cards.append(_plot("Shares by zone", plots.zone_shares, network, result, height=height))
        cards.append(_plot("Prices by zone", plots.zone_prices, network, result, height=height))
    if load is None or scenario.capacity < np.inf:
        cards += _curve_cards(_curve_around(scenario, result), scenario.capacity)
    cards += _map_card(network, result) + _link_card(load)
    return cards + [_listing("Zones", summary.zone_listing(scenario, result, _ROWS), zones)] * zoned


def _link_plots(network: AnyNetwork, outcome: AnyResult, load: links.Carried | None) -> list[str]:
    if load is None:
        return []
    height = mesh.height(load)
    cards = [_plot("Links by load", plots.link_loads, network, outcome, height=height, wide=True)]
    if getattr(network, "_link_ends", None) is None:
        return cards
    note = "Where two places are joined by a link each way, each link bows to its right."
    drawn = _plot("Map of links", plots.link_map, network, outcome, height=9, wide=True, note=note)
    return [drawn, *cards]


def _link_card(load: links.Carried | None) -> list[str]:
    return [] if load is None else [_listing("Links", links.listing(load, _ROWS), len(load.links))]


def _plan_cards(plan: Planned) -> list[str]:
    network, best = plan.network, plans.best_upgrades(plan)
    cards = [
        _summary(plans.lines(plan, best) + summary.of_unit(network)),
        *_check_card(plan),
        *_infeasible_card(plan),
        *_link_plots(network, plan, plan.carried),
        *_upgrade_card(plans.upgrade_listing(plan, best, _ROWS), best, network.unit),
        *_cut_card(*plans.cut_listing(plan, _ROWS)),
    ]
    by_slot: list[tuple[str, Callable[..., Any], tuple[object, ...]]] = [
        *[("Links by slot", timeline.links_by_slot, (plan,))] * (plan.routes is not None),
        *[("Zones by slot", plots.zones_by_slot, (network, plan))] * plans.tells_zones(plan),
        *[("Price by slot", _slot_prices, (plan,))] * plans.tells_capacity(plan),
    ]
    for i, (title, draw, data) in enumerate(by_slot):
        alone = i == 0 and len(by_slot) % 2 == 1
        cards.append(_plot(title, draw, *data, height=4.4, wide=alone))
    cards += _map_card(network, plan.plan) + _link_card(plan.carried)
    return [*cards, _listing("Slots", plans.slot_listing(plan, _ROWS), len(plan.numbers))]


def _investment_cards(whole: Invested) -> list[str]:
    network = whole.network
    headers, rows = purchases.listing(whole, _ROWS)
    note = (
        "The loss is what the profit would fall by without that one purchase, before its cost is "
        "saved. Purchases that need each other share a loss, so the losses do not add up."
    )
    bought = _listing("Shopping list", (headers, _numbered(rows)), len(whole.order), note)
    cards = [
        _summary(purchases.lines(whole) + summary.of_unit(network)),
        *[bought] * bool(rows),
        _plot("Gain against the budget", _budget_gains, whole, wide=True),
        *_trees_compared(whole),
        *_links_compared(whole),
    ]
    if isinstance(network, LoadNetwork):
        listing = purchases.slot_listing(whole, network.times, _ROWS)
        cards.append(_listing("Slots", listing, len(network.times)))
    return cards


def _budget_gains(ax: Any, whole: Invested) -> None:
    plots._legend(plots._style(ax, *budgets.draw(ax, whole)))


def _trees_compared(whole: Invested) -> list[str]:
    """Before and after, in the slot in which the network then carries most."""
    found, t = whole.found, int(np.argmax([result.used for result in whole.found.results]))
    today, after = whole.scenarios[t], found.results[t]
    if not summary.tells_zones(today.users, today.zones, today.routes):
        return []
    times, cards = getattr(whole.network, "times", None), []
    when = f", in the busiest slot ({_text(times[t])})" if times else ""
    sides = ("before", today, whole.before[t]), ("after", found.scenarios[t], after)
    scale = np.max([result.share for *_, result in sides if result is not None], axis=0)
    for side, scenario, result in sides:
        if result is not None:
            load, size = loads.of_scenario(scenario, result), tree.height(scenario.zones)
            data = scenario.zones, result.share, load, whole.ranks("zone", "airtime"), scale
            cards.append(_plot(f"Zones {side}{when}", tree.draw, *data, height=size, wide=True))
    return cards


def _links_compared(whole: Invested) -> list[str]:
    bars, maps, ends = [], [], whole.network._link_ends
    for side in "before", "after":
        if (load := whole.carried(side == "after")) is not None:
            bars.append(_plot(f"Links {side}", plots._link_loads, load, height=mesh.height(load)))
            if ends is not None:
                data = load, ends, whole.ranks("link")
                maps.append(_plot(f"Map {side}", plots._link_map, *data, height=5))
    return bars + maps


def _numbered(rows: list[list[str]]) -> list[list[str]]:
    return [[f"{rank}. {name}", *rest] for rank, (name, *rest) in enumerate(rows, 1)]


def _slot_prices(ax: Any, plan: Planned) -> None:
    plots._price_line(ax, range(len(plan.numbers)), timeline.with_gaps(plan, plan.plan.prices))
    timeline.name_slots(ax, plan)


def _check_card(plan: Planned) -> list[str]:
    if plan.check is None:
        return []
    rows = []
    for name, words in plans.FORECASTS.items():
        share = getattr(plan.check, name)
        bar = _bar(float(np.clip(np.nan_to_num(share), 0, 1)))
        rows.append(f"<tr><td>{words.capitalize()}</td><td>{plans.percent(share)}</td>{bar}</tr>")
    note = (
        "<p>Each forecast saw the traces without their last slots, and its plan for those was "
        "judged on where the users really were. Foresight is the best plan had that been known.</p>"
    )
    table = _table(["Forecast", "Share of foresight", ""], rows)
    return [_card("Check on held-out traces", table + note, wide=True)]


def _infeasible_card(plan: Planned) -> list[str]:
    rows = [[plan.label(number), reason] for number, (_, reason) in plan.infeasible.items()]
    listing = [plans.slot_heading(plan), "Why"], rows[:_ROWS]
    return [_listing("Infeasible slots", listing, len(rows))] if rows else []


def _bar(part: float) -> str:
    return f'<td class="bar"><div style="width: {part:.1%}"></div></td>'


def _tree_card(network: Network, result: Result) -> list[str]:
    users, zones = network.scenario.users, network.scenario.zones
    if top_down(zones) is None and not loads.has_airtime(users):
        return []
    size = tree.height(zones)
    return [_plot("Zones by load", plots.zone_tree, network, result, height=size, wide=True)]


def _upgrade_card(listing: Listing, best: list[Upgrade], unit: str | None) -> list[str]:
    if not best:
        return []
    headers, rows = listing
    note = "A gain is what raising that limit alone earns at the margin, before the upgrade's cost."
    if any(upgrade.limit[0] == "airtime" for upgrade in best):
        note += f" For airtime, it is that of enough more to carry one more {unit or 'unit'}."
    if any(upgrade.joint.others for upgrade in best):
        note += " A joint gain takes raising the limits beside it too."
    return [_listing("What to upgrade first", (headers, _numbered(rows)), len(best), note)]


def _service_card(users: Users, result: Result) -> str:
    total, rows = float(users.count.sum()) or 1.0, []
    for label, count, got in service.bands(users, result):
        ends = dict.fromkeys(figure(end(got), 4) for end in (np.min, np.max) if len(got))
        bar = _bar(count / total)
        cells = "".join(f"<td>{c}</td>" for c in (figure(count), f"{count / total:.1%}"))
        rows.append(f"<tr><td>{label}</td>{cells}{bar}<td>{' to '.join(ends)}</td></tr>")
    headers = ["Of what they want, they get", "Users", "Of all", "", "Allocation"]
    note = "<p>A user wants what they would take if it were free, up to their maximum.</p>"
    return _card("How well the users are served", _table(headers, rows) + note, wide=True)


def _cut_card(listing: Listing, total: int) -> list[str]:
    return [_listing("Minimums that were cut", listing, total)] if total else []


def _curve_cards(curve: CapacityCurve, capacity: float | None) -> list[str]:
    return [
        _plot("Demand against price", plots.demand_curve, curve, capacity),
        _plot("Profit against capacity", plots.profit_curve, curve, capacity),
    ]


def _map_card(network: AnyNetwork, outcome: AnyResult) -> list[str]:
    if not plots.has_map(network):
        return []
    return [_plot("Map", plots.zone_map, network, outcome, height=5.2, wide=True)]


def _curve_around(scenario: Scenario, result: Result) -> CapacityCurve:
    """From the minimums to twice what is used, with the points where the curve bends."""
    least, capacity = least_capacity(scenario), scenario.capacity
    capacity = capacity if capacity < np.inf else result.used
    top = 2 * result.used or min(capacity, 1.0) or 1.0
    wanted = max(float(capacity_curve(scenario, [top]).used[0]), least)
    count = 40 if scenario.routes is None else 12  # a solve over links takes far longer
    # At the very least capacity, the price may be infinite or anything above some level.
    points = least + (wanted - least) * np.linspace(1e-3, 1, count)
    end = max(min(top, 1.15 * wanted), capacity)
    return capacity_curve(scenario, np.unique([*points, capacity, end]))


def _text(text: str) -> str:
    return html.escape(printable(str(text)))


def _card(title: str, body: str, wide: bool = False) -> str:
    opening = '<section class="wide">' if wide else "<section>"
    return f"{opening}<h2>{title}</h2>{body}</section>\n"


def _summary(lines: Summary) -> str:
    rows = "".join(f"<dt>{label}</dt><dd>{_text(answer)}</dd>" for label, answer in lines)
    return _card("Summary", f"<dl>{rows}</dl>", wide=True)


def _table(headers: list[str], rows: list[str]) -> str:
    head, body = "".join(f"<th>{_text(header)}</th>" for header in headers), "\n".join(rows)
    table = f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
    return f'<div class="scroll">{table}</div>'


def _listing(title: str, listing: Listing, total: int, note: str = "") -> str:
    headers, rows = without_empty_columns(listing)
    body = [f"<tr>{''.join(f'<td>{_text(c)}</td>' for c in row)}</tr>" for row in rows]
    if total > len(rows):
        note += f" The first {len(rows):,} of {total:,}; the result tables have all."
    return _card(title, _table(headers, body) + f"<p>{_text(note)}</p>" * bool(note), wide=True)


def _plot(
    title: str,
    draw: Callable[..., Any],
    *data: object,
    height: float = 3.2,
    wide: bool = False,
    note: str = "",
) -> str:
    import matplotlib.style
    from matplotlib.figure import Figure

    # Labels stay text, so the browser finds a font for every script that Matplotlib lacks.
    settings = {"svg.fonttype": "none", "svg.hashsalt": title, "font.size": 9}
    picture = io.StringIO()
    with matplotlib.style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        figure = Figure(figsize=(11.4 if wide else 5.5, height), layout="constrained")
        # The empty title keeps room for a legend, so that plots side by side line up.
        draw(figure.add_subplot(title=" "), *data)
        blank = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        figure.savefig(picture, format="svg", dpi=150, metadata=blank)
    svg = picture.getvalue().partition("<svg")[2]
    return _card(
        title, f'<svg role="img" aria-label="{title}"{svg}' + f"<p>{note}</p>" * bool(note), wide
    )
