"""The columns of each table, and the names they usually go by."""

from __future__ import annotations

import inspect
import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from zonealloc.io.units import trailing_unit
from zonealloc.model import costs, fees

_UNIT = re.compile(r"(?<=\S)\s*[(\[]((?:[^()\[\]]|\([^()]*\))*)[)\]]\s*$")
_MAY_END_IN_UNIT = re.compile(r"(?i)bps|b/s|bit|byte|hz|[kmgt]b|o/s")

# One edit away from a column's name, but words in their own right.
_OTHER_WORDS = re.compile(
    "tower|power|county|court|mount|date|race|gate|height|host|post|coast|free|feed|rain|main|"
    "sale|users|used|none|done|prime|last|lot|log|altitude|callid|subscribers|customers|devices|vehicles|"
    "linerate"
)


_BOUND_WORDS = {
    "lower": "min minimum lower lb floor cir gbr guarantee guaranteed committed reserved",
    "upper": "max maximum upper ub ceil ceiling mir pir mbr cap capacity limit quota bound",
}
# These may be a limit even without a unit, and those after them with one.
_SIZES = {"bandwidth", "bw", "backhaul"}
_PLANS = {"plan", "speed", "tariff", "package", "profile", "contract", "subscribed", "sold"}
_MEASURED = {"traffic", "usage", "used", "load", "demand", "measured", "band", "frequency"}
_NOT_AMOUNTS = {
    *("lat", "lon", "latitude", "longitude", "x", "y", "time", "date", "duration", "delay"),
    *("latency", "height", "distance", "range", "power", "temp", "temperature", "price", "cost"),
    *("id", "code", "users", "age"),
}


def key(header: str) -> str:
    """A header without its letter case, spacing, punctuation and bracketed unit."""
    bare = _UNIT.sub("", unicodedata.normalize("NFKC", header[:200]))
    return "".join(filter(str.isalnum, bare.casefold()))


def canonical(name: str) -> str:
    """Names that look alike are one, though an accent be stored apart or a space be no-break."""
    return unicodedata.normalize("NFC", name).replace("\xa0", " ")


def unit(header: str) -> str | None:
    """'Mbit/s' for 'demand (Mbit/s)' or 'demand in Mbit/s'."""
    found = _UNIT.search(unicodedata.normalize("NFKC", header[:200]))
    return (found[1].strip() or None) if found else trailing_unit(header)[1]


def bound_like(header: str) -> str | None:
    """'upper' for 'Max speed' or 'MIR', which may or may not be that bound; 'lower' likewise."""
    words = _words(header)
    words |= {
        word[:3] for word in words if re.fullmatch("(min|max)(rate|bw|speed|bandwidth)", word)
    }
    sides = (side for side, signs in _BOUND_WORDS.items() if words & set(signs.split()))
    return None if _names_no_amount(header) else next(sides, None)


def may_limit(header: str, has_unit: bool, beside_demand: bool) -> bool:
    """Whether an amount under this header may be an upper bound, though no word calls it one.

    Users whose demand is stated often have other figures too, such as their uploads.
    """
    words = _words(header)
    if _names_no_amount(header) or words & _MEASURED:
        return False
    if not has_unit:
        return unit(header) is None and bool(words & _SIZES)
    return not beside_demand or bool(words & (_SIZES | _PLANS))


def _names_no_amount(header: str) -> bool:
    """Whether the header is that of a price, a place, a time or the like."""
    return bool(_words(header) & _NOT_AMOUNTS or re.search(r"(?i)(/|\bper )[kmgt]", header[:200]))


def _words(header: str) -> set[str]:
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", _UNIT.sub("", header[:200]))
    return set(re.findall(r"[^\W\d_]+", parted.casefold()))


def misspells(header: str, role: str) -> bool:
    """Whether `header` is `role` with a letter added, lost, changed or swapped with the next."""
    word = key(header)
    if _OTHER_WORDS.fullmatch(word):
        return False
    same = next((i for i, (a, b) in enumerate(zip(word, role, strict=False)) if a != b), None)
    if same is None:
        return abs(len(word) - len(role)) == 1
    a, b = word[same:], role[same:]
    return a[1:] in (b, b[1:]) or a == b[1:] or a[1::-1] + a[2:] == b


def parameters(family: type[Any]) -> dict[str, float | None]:
    """A family's columns, each with its default if it has one."""
    return {
        name: None if p.default is p.empty else p.default
        for name, p in inspect.signature(family).parameters.items()
    }


@dataclass(frozen=True)
class Schema:
    """`roles` gives each column's other names, in ranks.

    The column's own name beats them all, an earlier rank beats a later one, and two headers of
    one rank are ambiguous.
    """

    name: str
    roles: Mapping[str, tuple[str, ...]]

    def ranks(self, role: str) -> list[list[str]]:
        return [[role.replace("_", "")], *(rank.split() for rank in self.roles[role])]

    @property
    def id_role(self) -> str:
        return next(iter(self.roles))

    def is_text(self, role: str | None) -> bool:
        """A zone's cost is the name of a family, and an offer's is a sum of money."""
        return role in _TEXT_ROLES and (self.name, role) != ("upgrades", "cost")

    def name_in(self, header: str) -> str:
        """The header's key, and for 'demand_mbps' that without the unit, if a role has it."""
        if (name := key(header)) in self.role_of or not _MAY_END_IN_UNIT.search(header[:200]):
            return name
        stem = key(trailing_unit(header)[0])
        with_units = (*AMOUNT_ROLES, *PER_UNIT_ROLES, "efficiency")
        return stem if self.role_of.get(stem) in with_units else name

    def misspelt(self, header: str, role: str) -> bool:
        """Whether `header` misspells a name of the role. Short ones are near too many words."""
        names = (name for rank in self.ranks(role) for name in rank)
        return any(misspells(header, name) for name in names if name == role or len(name) > 5)

    @cached_property
    def role_of(self) -> dict[str, str]:
        return {name: role for role in self.roles for rank in self.ranks(role) for name in rank}


def all_parameters(families: Iterable[type[Any]]) -> dict[str, tuple[str, ...]]:
    """The columns of all the families, as roles with no other names."""
    return {name: () for family in families for name in parameters(family)}


_PERSON = "userid uid subscriber subscriberid customer customerid device deviceid imsi msisdn"
_TRACK = "trajectoryid trajectory trajid trackid track vehicle vehicleid taxiid agentid personid"
_USER = (f"{_PERSON} {_TRACK}", "id", "name username")
_ZONE = ("zoneid zonename", "siteid site")
_BOUNDS = {
    "lower": ("lowerbound lowerlimit minimum min",),
    "upper": ("upperbound upperlimit maximum max",),
}
_POSITION = {"lat": ("latitude", "y"), "lon": ("longitude lng long", "x")}

USERS = Schema(
    "users",
    {
        "user": _USER,
        "zone": _ZONE,
        "circuit": ("circuitid",),
        "count": (),
        "fee": (),
        "efficiency": (),
        "link_rate": (),
        **_BOUNDS,
        **_POSITION,
        **all_parameters(fees.FAMILIES.values()),
    },
)
ZONES = Schema(
    "zones",
    {
        "zone": (*_ZONE, "id", "name sitename"),
        "cost": (),
        "cells": (),
        "parent": ("parentzone parentid parentname",),
        "airtime": (),
        **_BOUNDS,
        "upper": (*_BOUNDS["upper"], "capacity"),
        **_POSITION,
        **all_parameters(costs.FAMILIES.values()),
    },
)
_TIME = (
    "timestamp datetime t ts epoch unixtime utc timeutc recordedat "
    "seconds timems timestampms epochms"
)
TRACES = Schema(
    "traces",
    {
        "user": _USER,
        "time": (_TIME,),
        "date": ("day",),
        "cell": ("cellid",),
        **_POSITION,
    },
)
# What tells a row's slot, the coarsest first. Only a plan without traces reads these.
WHEN = Schema(
    "times",
    {
        "date": ("day", "weekday dayofweek"),
        "time": (_TIME, "starttime hour"),
        "slot": ("timeslot slotid", "period interval"),
    },
)
_PARTS_OF_TIME = re.compile("(minute|quarter|quarterhour|week|month|year|season|shift|timeofday)s?")
TIME_ZONE = re.compile("tz|timezone(id|name|offset)?|(utc|gmt|tz)offset")
LOAD = Schema("users", {**USERS.roles, **WHEN.roles})
ZONES_BY_TIME = Schema("zones", {**ZONES.roles, **WHEN.roles})
CAPACITY = Schema("capacity", {**WHEN.roles, "capacity": ()})
ENDS = {
    "source": ("sourcenode sourceid src from fromnode origin", "node1 nodea"),
    "target": ("targetnode targetid dst dest destination to tonode", "node2 nodeb"),
}
# Only with a table of links do users have these columns.
ROUTED = Schema("users", {"route": ("routeid routename", "path"), **ENDS})
LINKS = Schema(
    "links",
    {
        "link": ("linkid linkname", "id", "name"),
        **ENDS,
        "upper": ZONES.roles["upper"],
        "metric": ("igpmetric", "weight", "length distance dist km"),
        "cost": (),
        **all_parameters(costs.FAMILIES.values()),
    },
)
ROUTES = Schema("routes", {"route": ("routeid routename", "id", "name"), "path": ("links",)})
NODES = Schema("nodes", {"node": ("nodeid nodename", "id", "name label"), **_POSITION})
MESH = (LINKS.name, ROUTES.name, NODES.name)
UPGRADES = Schema(
    "upgrades",
    {
        "zone": _ZONE,
        "link": ("linkid linkname",),
        "kind": (),
        "cost": ("unitcost capex", "price unitprice"),
        "adds": ("add increment",),
        "most": ("atmost",),
        "whole": ("integer",),
    },
)
WEIGHTS = Schema("weights", {**WHEN.roles, "weight": ("weights",)})
SCHEMAS = {
    schema.name: schema
    for schema in (USERS, ZONES, TRACES, CAPACITY, LINKS, ROUTES, NODES, UPGRADES, WEIGHTS)
}


def tells_time(header: str) -> bool:
    """Whether rows that differ under this header are likely to be of different times."""
    return key(header) in WHEN.role_of or bool(_PARTS_OF_TIME.fullmatch(key(header)))


LIBREQOS_LIMITS = ("downloadbandwidthmbps", "uploadbandwidthmbps")
_TEXT_ROLES = frozenset(
    {"user", "zone", "circuit", "parent", "fee", "cost", "cell", "cells", "date", "slot"}
    | {"link", "route", "path", "node", *ENDS, "kind", "whole"}
)
LIST_ROLES = frozenset({"breaks", "prices", "rates"})
# In their table's unit, which is that of the first of these to state one.
AMOUNT_ROLES = ("demand", "lower", "upper", "breaks", "limit", "link_rate", "capacity", "adds")
# So much for one of that unit.
PER_UNIT_ROLES = ("price", "prices", "rate", "rates", "gain")
MONEY_ROLES = (*PER_UNIT_ROLES, "cost")
# Fractions and factors, which a workbook may show as percentages.
FACTOR_ROLES = ("airtime", "efficiency")
