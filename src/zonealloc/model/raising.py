"""The limits that some offers raise, in scenarios that share their zones and links."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from zonealloc.model import checks
from zonealloc.model.bounded import unchecked_copy
from zonealloc.model.checks import Floats, Ints, frozen
from zonealloc.model.errors import InputError
from zonealloc.model.labels import keep_order
from zonealloc.model.links import Links
from zonealloc.model.names import by_name_or_position
from zonealloc.model.routes import with_links
from zonealloc.model.scenario import Scenario
from zonealloc.model.zones import Zones

KINDS = "zone", "airtime", "link", "capacity"
ZONE, AIRTIME, LINK, CAPACITY = range(4)

_NO_LINKS = Links(np.empty(0))


def read_scenarios(given: Any) -> tuple[Scenario, ...]:
    if isinstance(given, Scenario):
        return (given,)
    checks.instance("scenarios", given, Iterable, "a Scenario or a sequence of them")
    scenarios = tuple(given)
    if not scenarios:
        raise InputError("scenarios is empty, and there must be one at least", "scenarios")
    for scenario in scenarios:
        checks.instance("each of the scenarios", scenario, Scenario, "a zonealloc.Scenario")
    return scenarios


def links_of(scenario: Scenario) -> Links:
    return _NO_LINKS if scenario.routes is None else scenario.routes.links


def limits_of(scenario: Scenario) -> Floats:
    """All its limits in one vector, in the order of KINDS."""
    zones = scenario.zones
    return np.concatenate(
        [zones.upper, zones.airtime, links_of(scenario).upper, [scenario.capacity]]
    )


def with_limits(scenario: Scenario, limits: Floats) -> Scenario:
    """The inverse of `limits_of`. No limit may be lower than it was."""
    count = len(scenario.zones)
    upper, airtime, link = (frozen(v.copy()) for v in np.split(limits[:-1], [count, 2 * count]))
    zones = scenario.zones
    if not np.array_equal(upper, zones.upper):
        zones = unchecked_copy(zones, upper=upper)
    if not np.array_equal(airtime, zones.airtime):
        zones = unchecked_copy(zones, airtime=airtime)
    copy = scenario._with()
    copy._set_zones(zones, float(limits[-1]))
    if scenario.routes is not None and not np.array_equal(link, scenario.routes.links.upper):
        links = unchecked_copy(scenario.routes.links, upper=link)
        copy._set(routes=with_links(scenario.routes, links))
    return copy


def in_scenario(error: InputError, scenario: int, count: int) -> InputError:
    """The same error, which tells in which of `count` scenarios it arose."""
    vars(error)["scenario"] = scenario
    if count > 1:
        error.reason = f"in scenario {scenario}, {error.reason}"
        error.args = (f"in scenario {scenario}, {error}",)
    return error


def _places(first: Zones | Links, other: Zones | Links, what: str, scenario: int) -> Ints:
    """Where each of the first scenario's zones or links is among another's."""

    def mismatch(fault: str, value: object = None) -> InputError:
        message = f"the scenarios must share their {what}s, but {fault}"
        error = InputError(message, "scenarios", value=value)
        return in_scenario(error, scenario, 1)

    if first.names is not None and other.names is not None and first.names != other.names:
        for has, lacks, names in (0, scenario, (first, other)), (scenario, 0, (other, first)):
            for name in names[0].names or ():
                if name not in names[1]._position:
                    fault = f"scenario {lacks} lacks the {what} {name!r} of scenario {has}"
                    raise mismatch(fault, name)
        return np.array([other._position[name] for name in first.names], np.intp)
    if len(first) != len(other):
        raise mismatch(f"scenario {scenario} has {len(other)} and scenario 0 has {len(first)}")
    if (first.names is None) != (other.names is None):
        raise mismatch(f"only one of the scenarios 0 and {scenario} has names for them")
    if first.names is None:
        keep_order(f"scenario {scenario}", first._order, other._order, "give the labels as names=")
    if isinstance(first, Links) and isinstance(other, Links) and first.names is None:
        ends = [list(zip(v.source or (), v.target or (), strict=True)) for v in (first, other)]
        for link, (own, theirs) in enumerate(zip(*ends, strict=False)):
            if own != theirs:
                where = f"{own!r} in scenario 0 and {theirs!r} in scenario {scenario}"
                raise mismatch(f"link {link} joins {where}", link)
    return np.arange(len(first))


def _positions(rows: Zones | Links, what: str, at: Sequence[Hashable], offers: Ints) -> Ints:
    try:
        return by_name_or_position(rows._position, len(rows), "at", [at[i] for i in offers], what)
    except InputError as error:
        reason = error.reason if len(rows) else f"an offer is for a {what}, but there are none"
        raise InputError(reason, "at", int(offers[error.row or 0]), error.value) from None


class Limits:
    """The different limits that some offers are for.

    Attributes:
        of_offer: Each offer's limit.
        kind: Per limit, its place in KINDS.
        place: Per scenario and limit, where `limits_of` has it.
        base: Per scenario and limit, its value today.
        rises: Per scenario and limit, whether it is neither down nor infinite.
    """

    def __init__(
        self, scenarios: Sequence[Scenario], kinds: Sequence[str], at: Sequence[Hashable]
    ) -> None:
        self.scenarios = scenarios
        zones, links = scenarios[0].zones, links_of(scenarios[0])
        starts = np.cumsum([0, len(zones), len(zones), len(links)])
        kind = np.fromiter(map(KINDS.index, kinds), np.intp, len(kinds))
        place, in_zone, on_link = starts[kind], kind <= AIRTIME, kind == LINK
        place[in_zone] += _positions(zones, "zone", at, np.flatnonzero(in_zone))
        place[on_link] += _positions(links, "link", at, np.flatnonzero(on_link))
        place, first, self.of_offer = np.unique(place, return_index=True, return_inverse=True)
        self.kind = kind[first]
        places = []
        for index, scenario in enumerate(scenarios):
            zone = _places(zones, scenario.zones, "zone", index)
            link = _places(links, links_of(scenario), "link", index)
            own = np.concatenate([zone, starts[AIRTIME] + zone, starts[LINK] + link, starts[3:]])
            places.append(own[place])
        self.place = np.array(places)
        self.base = self.pick(map(limits_of, scenarios))
        is_down = (self.base == 0) & self.base.any(axis=0)
        self.rises = ~is_down & (self.base < np.inf)

    def __len__(self) -> int:
        return len(self.kind)

    def pick(self, vectors: Iterable[Floats]) -> Floats:
        """Per scenario and limit, from a vector for each scenario in the order of `limits_of`."""
        return np.array([v[place] for v, place in zip(vectors, self.place, strict=True)])

    def total(self, of_offers: Floats) -> Floats:
        """Per limit, the sum over its offers."""
        return np.bincount(self.of_offer, of_offers, len(self)).astype(float)

    def raised(self, rise: Floats) -> tuple[Scenario, ...]:
        """The scenarios, with each limit higher by so much: in all of them, or in each."""
        changed = []
        values = self.base + np.where(self.rises, rise, 0)
        for scenario, place, own in zip(self.scenarios, self.place, values, strict=True):
            limits = limits_of(scenario)
            is_same = np.array_equal(limits[place], own)
            limits[place] = own
            changed.append(scenario if is_same else with_limits(scenario, limits))
        return tuple(changed)
