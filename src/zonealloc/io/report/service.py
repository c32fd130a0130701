"""How well the users are served, and whose minimums were cut."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from zonealloc.io.arrow import take
from zonealloc.io.errors import counted, printable
from zonealloc.io.read.network import Network
from zonealloc.io.read.users_and_zones import zone_names
from zonealloc.io.report.loads import CLOSE
from zonealloc.io.report.words import Listing, Summary, figure
from zonealloc.model.bounded import families_of
from zonealloc.model.checks import Floats, Rows
from zonealloc.model.family import has_custom, response_to
from zonealloc.model.result import Result
from zonealloc.model.users import Users
from zonealloc.solvers.minimums import fit_minimums

_BANDS = {
    "All of it": 1 - CLOSE,
    "75% or more": 0.75,
    "50% to 75%": 0.5,
    "25% to 50%": 0.25,
    "Under 25%": np.finfo(float).smallest_subnormal,
    "Nothing": 0.0,
}


def wanted(users: Users) -> Floats:
    """What each would take if it were free. For a `Custom` fee, that is taken to be `upper`."""
    amounts = np.array(users.upper)
    for rows, fee in families_of(users):
        if not has_custom(fee):
            lower = users.lower[rows]
            amounts[rows] = response_to(fee, np.zeros(len(lower)), lower, amounts[rows])
    return amounts


def bands(users: Users, result: Result) -> list[tuple[str, float, Floats]]:
    """By the part that they get of what they want: a label, how many, and their allocations."""
    want, got = wanted(users), result.allocation
    part = np.divide(got, want, out=np.ones(len(want)), where=want > 0)
    band = np.searchsorted(-np.array(list(_BANDS.values())), -part)
    band[np.isinf(want) & (got > 0)] = len(_BANDS)
    found = []
    for i, label in enumerate([*_BANDS, "Some, and would take any amount"]):
        rows = (band == i) & (users.count > 0)
        if rows.any() or i < len(_BANDS):
            found.append((label, float(users.count[rows].sum()), got[rows]))
    return found


def fitted(network: Network, block: float | None = None) -> Network:
    """The network with minimums that fit, which remembers those that were sold."""
    sold = network.scenario
    return replace(network, scenario=fit_minimums(sold, block=block), _sold=sold.users)


def cuts(network: Network) -> Floats | None:
    """What each row's users lost of their minimum, or None if minimums were not fitted."""
    if (sold := network._sold) is None:
        return None
    users = network.scenario.users
    return np.where(users.count < sold.count, sold.lower, sold.lower - users.lower)


def cut_line(network: Network) -> Summary:
    if (sold := network._sold) is None or (cut := cuts(network)) is None:
        return []
    if not len(rows := cut_rows(network)):
        return [("Minimums", "all fit, so none is cut")]
    count, zones = sold.count[rows], len(np.unique(network.scenario.zone_of[rows]))
    told = f"{counted(count.sum(), 'user')} in {counted(zones, 'zone')} cut"
    told += f", by {figure(float(count @ cut[rows]))} in all"
    if cut[worst := rows[0]]:
        who = printable(_ids(network, rows[:1])[0], 30)
        told += f" and at most {100 * cut[worst] / sold.lower[worst]:.3g}% (user {who})"
    if left_out := (count - network.scenario.users.count[rows]).sum():
        told += f"; {figure(left_out)} can get nothing, and are left out"
    return [("Minimums", told)]


def cut_records(network: Network, most: int | None = None) -> list[dict[str, Any]]:
    if (sold := network._sold) is None or (cut := cuts(network)) is None:
        return []
    scenario, rows = network.scenario, cut_rows(network)[:most]
    names = zone_names(scenario.zones)
    return [
        {
            "user": user,
            "zone": names[scenario.zone_of[row]],
            "count": float(sold.count[row]),
            "lower": float(sold.lower[row]),
            "cut": float(cut[row]),
            "left_out": bool(scenario.users.count[row] == 0),
        }
        for user, row in zip(_ids(network, rows), rows.tolist(), strict=True)
    ]


def cut_listing(network: Network, most: int) -> tuple[Listing, int]:
    """With the number of all the rows that were cut."""
    return listing_of(cut_records(network, most)), len(cut_rows(network))


def listing_of(records: list[dict[str, Any]]) -> Listing:
    return ["User", "Zone", "Minimum", "Cut by", "Now"], [
        [
            *(r["user"], r["zone"], figure(r["lower"]), figure(r["cut"])),
            "left out" if r["left_out"] else figure(r["lower"] - r["cut"]),
        ]
        for r in records
    ]


def cut_rows(network: Network) -> Rows:
    """The deepest cuts first."""
    if (sold := network._sold) is None or (cut := cuts(network)) is None:
        return np.zeros(0, np.intp)
    gone = network.scenario.users.count < sold.count
    rows = np.flatnonzero(((cut > 0) & (sold.count > 0)) | gone)
    depth = np.divide(cut[rows], sold.lower[rows], out=np.zeros(len(rows)), where=cut[rows] > 0)
    return rows[np.argsort(-depth.round(9), kind="stable")]


def _ids(network: Network, rows: Rows) -> list[str]:
    if network.user_ids is None:
        return [str(row + 1) for row in rows.tolist()]
    return [name or "" for name in take(network.user_ids, rows).to_pylist()]
