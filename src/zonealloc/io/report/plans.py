"""What a plan comes to, in words, rows and records."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from zonealloc.io.errors import counted, printable
from zonealloc.io.read.by_time import VaryingZones
from zonealloc.io.report import links, service, summary, upgrades
from zonealloc.io.report.loads import CLOSE
from zonealloc.io.report.planned import Planned
from zonealloc.io.report.words import Listing, Summary, figure
from zonealloc.planning.bottlenecks import Upgrade

if TYPE_CHECKING:
    from zonealloc.mobility.holdout import ForecastCheck, HeldOut

FORECASTS = {"plan": "this forecast", "stay": "staying put", "average": "the average whereabouts"}


def best_upgrades(planned: Planned) -> list[Upgrade]:
    return upgrades.best_of(planned.total_gains)


def limits_of(planned: Planned) -> upgrades.Limits:
    return upgrades.Limits(planned.network, planned.network.zones, planned.routes)


def upgrade_listing(planned: Planned, best: list[Upgrade], most: int) -> Listing:
    """Limits that vary by time have no one value to show."""
    network = planned.network
    headers, rows = upgrades.listing(limits_of(planned), best, most)
    by_slot = network.zones.by_slot if isinstance(network.zones, VaryingZones) else ()
    for row, ((kind, k), _, _) in zip(rows, best, strict=False):
        own = () if kind == "link" else by_slot
        if len({(zones.upper if kind == "zone" else zones.airtime)[k] for zones in own}) > 1:
            row[headers.index("Now")] = "varies"
    return headers, rows


def lines(planned: Planned, best: list[Upgrade]) -> Summary:
    network, plan = planned.network, planned.plan
    slots, prices = plan.slots, plan.prices
    binding = sum(summary.binds(slot.result, slot.capacity) for slot in slots)
    dearest, solved = int(np.argmax(prices)), counted(len(slots), "slot")
    if planned.infeasible:
        solved = counted(len(slots), "solved slot")
    capacity = [
        ("Capacity", f"binds in {binding:,} of {solved}"),
        (
            "One more unit",
            f"would earn most {_in(planned, slots[dearest].number)}: {figure(prices[dearest])}"
            if prices[dearest]
            else "would earn nothing in any slot",
        ),
    ]
    zones = summary.zone_limits(network.zones, plan.shares, planned.limits)
    return [
        *_status(planned),
        ("Profit", f"{figure(plan.profit, 9)} over {solved}"),
        *([] if planned.check is None else _check_lines(planned.check)),
        *capacity * tells_capacity(planned),
        *upgrades.lines(limits_of(planned), planned.total_gains and best, " over all slots"),
        *links.lines(planned.carried),
        *[("Zones", zones)] * tells_zones(planned),
        *_user_lines(planned),
        *_cut_line(planned),
    ]


def tells_capacity(planned: Planned) -> bool:
    """A network of links often has none, and then its price says nothing."""
    return planned.routes is None or any(slot.capacity < np.inf for slot in planned.plan.slots)


def tells_zones(planned: Planned) -> bool:
    users, zones = planned.network.users, planned.network.zones
    return isinstance(zones, VaryingZones) or summary.tells_zones(users, zones, planned.routes)


def _in(planned: Planned, number: int) -> str:
    label = planned.label(number)
    return f"{'at' if ':' in label else 'on' if label[0].isdigit() else 'in'} {label}"


def _status(planned: Planned) -> Summary:
    statuses = [str(slot.result.status) for slot in planned.plan.slots]
    if not planned.infeasible:
        return [("Status", summary.statuses_of(statuses, "slots"))]
    failed = list(planned.infeasible)
    some = ", ".join(map(planned.label, failed[:3])) + ", …" * (len(failed) > 3)
    count = f"{len(failed):,} of {len(planned.numbers):,} slots"
    return [
        ("Status", f"infeasible: the minimums cannot be met in {count} ({some})"),
        ("The others", summary.statuses_of(statuses, "slots that were solved")),
    ]


def _user_lines(planned: Planned) -> Summary:
    users, slots, chain = planned.network.users, planned.plan.slots, _chain(planned)
    lows, present = [], []
    for slot in slots:
        count = slot.weight * users.count[slot.user]
        low = slot.result.allocation <= users.lower[slot.user] * (1 + CLOSE)
        lows.append(float(count[low].sum()))
        present.append(float(count.sum()))
    at_minimum = f"{figure(max(lows), 3)} get only their minimum"
    if chain is None:
        return [("Users", f"up to {figure(max(present))} in a slot; {at_minimum}, at worst")]
    if left_out := max(slot.left_out for slot in slots):
        at_minimum += f" and {left_out:,} are in no zone"
    traces = f"{counted(chain.steps, 'step')} among {counted(len(chain.cells), 'visited cell')}"
    if chain.period is not None:
        traces += (
            f", by user and time on the clock{f' of {chain.time_zone}' * bool(chain.time_zone)}"
        )
    return [
        ("Users", f"{figure(float(users.count.sum()))}; {at_minimum}, at worst in a slot"),
        ("Traces", traces),
    ]


def _chain(planned: Planned) -> Any:
    return getattr(planned.network, "chain", None)


def percent(share: float) -> str:
    return f"{share:.1%}" if math.isfinite(share) else figure(share)


def _check_lines(check: ForecastCheck) -> Summary:
    if all(math.isnan(getattr(check, name)) for name in FORECASTS):
        return [("Check", "no share of foresight can be given; a note says why")]
    plan, stay, average = (percent(getattr(check, name)) for name in FORECASTS)
    told = (
        f"on {counted(check.slots, 'held-out slot')}, this forecast earned {plan} of foresight; "
        f"staying put {stay}, the average whereabouts {average}"
    )
    return [("Check", told), *(("Warning", text) for text in _naive_wins(check))]


def _naive_wins(check: ForecastCheck) -> list[str]:
    """A forecast with no share lost, and a lead that rounding hides is none."""
    share = {name: float(np.fmax(getattr(check, name), -np.inf)) for name in FORECASTS}
    better = [
        FORECASTS[name] for name in FORECASTS if round(share[name], 3) > round(share["plan"], 3)
    ]
    if not better:
        return []
    verb = "beat" if len(better) > 1 else "beats"
    return [f"a naive forecast wins: {' and '.join(better)} {verb} this one"]


def check_notes(check: ForecastCheck, held: HeldOut) -> list[str]:
    """What limits the worth of a check."""
    notes, (slots, users), chain = [], held.cell.shape, held.chain
    if chain.period is not None and held.span + 1.5 * chain.slot_length < chain.period:
        notes.append(
            "--check: without the held-out slots the traces are shorter than the period, so this "
            "understates the forecast; hold out fewer --slots"
        )
    if check.users < users:
        notes.append(
            f"--check: {check.users:,} of {counted(users, 'user')} turned up in a zone in the "
            "held-out slots, and the others count as absent"
        )
    if unseen := int((held.cell < 0).all(axis=1).sum()):
        notes.append(
            f"--check: the traces have no point in {unseen:,} of the {slots:,} held-out slots, "
            "so those are left out"
        )
    if infeasible := slots - unseen - check.slots:
        notes.append(
            f"--check: {infeasible:,} of the {slots:,} held-out slots are left out, as "
            "no shares could meet the minimums of those who were there"
        )
    if check.slots and not check.foresight > 0:
        notes.append("--check: foresight earns no profit, so there is no share of it to give")
    elif check.slots:
        notes += [
            f"--check: {words} has no share, as the minimums that it expects cannot be met"
            for name, words in FORECASTS.items()
            if math.isnan(getattr(check, name))
        ]
    if check.missed:
        notes.append(
            f"--check: this forecast's plan left a user below their minimum "
            f"{counted(check.missed, 'time')}; its share is not charged for that"
        )
    return notes


def slot_listing(planned: Planned, most: int) -> Listing:
    slots, moving = planned.plan.slots[:most], _chain(planned) is not None
    routes, priced = planned.routes, tells_capacity(planned)
    rows = {
        at: [
            figure(slot.result.profit),
            figure(slot.result.price) * priced,
            figure(slot.result.used),
            figure(slot.left_out) * moving,
            figure(links.carried(routes.links, slot.result, None).full.sum()) if routes else "",
        ]
        for at, slot in zip(planned.solved.tolist(), slots, strict=False)
    }
    return [slot_heading(planned), "Profit", "Price", "Used", "Users in no zone", "Full links"], [
        [label, *rows.get(at, ["infeasible", "", "", "", ""])]
        for at, label in enumerate(short_labels(planned)[:most])
    ]


def slot_heading(planned: Planned) -> str:
    return "Time" if "time" in planned.names.columns else "Slot"


def short_labels(planned: Planned) -> list[str]:
    """For use under the `slot_heading`."""
    return [label.removeprefix("slot ") for label in planned.names.labels]


def slot_records(planned: Planned) -> list[dict[str, Any]]:
    """What each slot is called."""
    columns = {
        name: planned.names.labels if "stamp" in str(column.type) else column.to_pylist()
        for name, column in planned.names.columns.items()
    }
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _deepest_cuts(planned: Planned, most: int | None) -> list[tuple[int, dict[str, Any]]]:
    """Each with its slot's number."""
    found = [
        (number, record)
        for number, network in (planned.cut or {}).items()
        for record in service.cut_records(network, most)
    ]
    found.sort(key=lambda pair: -round(pair[1]["cut"] / (pair[1]["lower"] or 1), 9))
    return found[:most]


def cut_records(planned: Planned) -> list[dict[str, Any]]:
    names = slot_records(planned)
    return [names[planned.position[n]] | record for n, record in _deepest_cuts(planned, None)]


def cut_listing(planned: Planned, most: int) -> tuple[Listing, int]:
    """With the number of all the rows that were cut, in all slots."""
    numbers, labels = _deepest_cuts(planned, most), short_labels(planned)
    headers, rows = service.listing_of([record for _, record in numbers])
    rows = [[labels[planned.position[n]], *row] for (n, _), row in zip(numbers, rows, strict=True)]
    total = sum(len(service.cut_rows(network)) for network in (planned.cut or {}).values())
    return ([slot_heading(planned), *headers], rows), total


def _cut_line(planned: Planned) -> Summary:
    if planned.cut is None:
        return []
    if not planned.cut:
        return [("Minimums", "all fit, so none is cut")]
    ((worst, _),) = _deepest_cuts(planned, 1)
    ((_, told),) = service.cut_line(planned.cut[worst])
    count = f"{len(planned.cut):,} of {counted(len(planned.numbers), 'slot')}"
    return [("Minimums", printable(f"cut in {count}, deepest {_in(planned, worst)}: {told}"))]
