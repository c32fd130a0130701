"""Judge a forecast on the end of the traces, beside two that need no chain."""

import inspect
import math
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from zonealloc.mobility.alignment import by_slot
from zonealloc.mobility.chains import Mobility
from zonealloc.mobility.clock import own_time_zone, read_time_zone
from zonealloc.mobility.estimation import traces
from zonealloc.mobility.estimation.fitting import fit_chain
from zonealloc.mobility.estimation.tracks import Sightings, read_clock, read_lengths, read_sightings
from zonealloc.mobility.fitted import FittedChain, read_coverage
from zonealloc.mobility.planning import iter_plan, read_capacity
from zonealloc.mobility.rules import Expected, Rule
from zonealloc.mobility.simulation import foresight, read_decisions, serve
from zonealloc.mobility.slot_model import SlotModel, UsersBySlot, ZonesBySlot, placement_of
from zonealloc.model import arrays, checks
from zonealloc.model.arrays import Sparse
from zonealloc.model.checks import Ints
from zonealloc.model.errors import InfeasibleError, InputError
from zonealloc.model.pairs import pairs_in


class HeldOut(NamedTuple):
    """Three forecasts from the earlier traces, with slot 0 at their end, and what then happened.

    Attributes:
        chain: What was fitted. Its users and cells are positions among those of all the traces.
        forecast: That chain's mobility.
        stay: Everybody stays where last seen.
        average: Everybody is spread over the cells of its own points.
        cell: Each user's row of `membership` in slots 1, 2 and so on; −1 where it was not seen.
        membership: Cells × zones, with an empty row last.
        span: The seconds that the earlier traces last.
    """

    chain: FittedChain
    forecast: Mobility
    stay: Mobility
    average: Mobility
    cell: Ints
    membership: Sparse
    span: float


class ForecastCheck(NamedTuple):
    """How the plans of three forecasts did on held-out slots.

    Attributes:
        plan: What the plan from the fitted chain earned, as a share of `foresight`. It is NaN if
            the minimums that it expects do not fit, or if foresight earns no profit.
        stay: The same, for the forecast that everybody stays where last seen.
        average: The same, with each user spread over the cells of its own points.
        foresight: The profit had the positions been known.
        slots: How many were judged: those with a held-out point, and minimums that could be met.
        users: How many were seen in a zone.
        missed: How often a user got less than its minimum under the first plan.
    """

    plan: float
    stay: float
    average: float
    foresight: float
    slots: int
    users: int
    missed: float


def check_forecast(
    users: UsersBySlot,
    zones: ZonesBySlot,
    traces: Mapping[str, Any],
    coverage: Any,
    capacity: Any,
    slots: int,
    rule: Rule | None = None,
    *,
    ids: Any = None,
    fit_minimums: bool = False,
    **options: Any,
) -> ForecastCheck:
    """Tell how well a chain fitted to these traces forecasts, as `zonealloc plan --check` does.

    It fits on all but the last `slots` of the traces, plans those slots, and replays the plan on
    where the users really were. It does the same for two naive forecasts that need no chain.

    Args:
        users, zones: As for `plan`. The held-out slots have the numbers 1 to `slots`.
        traces: The arguments of `fit_chain`, by name.
        coverage: Which zones cover each cell, as for `FittedChain.mobility`.
        capacity: One number, or one for each held-out slot.
        slots: How many slots to hold out.
        rule, fit_minimums, options: As for `plan`.
        ids: The id in the traces of each row of `users`. By default they are the users' names, or
            without names all the ids in sorted order.

    Returns:
        What each forecast earned, as a share of the profit had the positions been known.

    Raises:
        InputError: An argument cannot be used, or the traces are no longer than the slots.

    Example:
        >>> import zonealloc as za
        >>> traces = {"user": ["ana"] * 8, "time": range(8), "cell": ["home", "work"] * 4}
        >>> users, zones = za.Users(za.fees.Linear(3), upper=1), za.Zones(za.costs.Linear([1, 1]))
        >>> coverage = {"home": 0, "work": 1}
        >>> check = za.check_forecast(users, zones, traces | {"slot_length": 1}, coverage, 9, 2)
        >>> round(check.plan, 6), round(check.stay, 6)
        (1.0, 0.25)
    """
    checks.instance("traces", traces, Mapping, "a dict of the arguments of fit_chain")
    try:
        inspect.signature(fit_chain).bind(**traces)
    except TypeError as error:
        raise InputError(f"traces must hold arguments of fit_chain: {error}", "traces") from None
    held = hold_out(traces, coverage, slots, getattr(users, "names", None) if ids is None else ids)
    capacities = read_capacity(by_slot("capacity", capacity, [*range(1, slots + 1)], slots), slots)
    return judge_forecasts(
        held, users, zones, capacities, rule, fit_minimums=fit_minimums, **options
    )


def hold_out(fitting: Mapping[str, Any], coverage: Any, slots: int, ids: Any = None) -> HeldOut:
    """Fit on all but the last `slots` of the traces.

    `fitting` holds the arguments of `fit_chain`. `coverage` and `ids` are those of
    `FittedChain.mobility` for all the traces. A user first seen in the last slots is not forecast.
    """
    options = dict(fitting)
    columns = [
        options.pop(key, None) for key in ("user", "time", "lat", "lon", "cell_size", "cell")
    ]
    slot, longest = read_lengths(options["slot_length"], options.get("max_gap"))
    zone = None if options.get("time_zone") is None else read_time_zone(options["time_zone"])
    seen = read_sightings(zone, *columns)
    last, count = float(seen.time.max()), checks.whole_number("slots", slots, 1)
    even, cut = seen, last - count * slot
    if options.get("period") is not None:
        zone = zone or own_time_zone(fitting["time"])
        clock = read_clock(seen, slot, options["period"], zone, options.get("end"))
        even, end = seen.on_even_slots(clock), clock.end - seen.origin
        tick = round((float(even.time.max()) - end) / slot) - count
        cut = end + tick * slot
        options |= {"time_zone": zone, "end": float(clock.times(np.array([tick]))[0])}
    early = even.time <= cut + 1e-6 * slot
    if not early.any():
        message = f"the traces last {np.ptp(seen.time):,.15g} s, so nothing is left to fit on"
        raise InputError(f"{message} if {slots:,} slots of {slot:g} s are held out", "slots")
    user, cell = seen.user[early], seen.cell[early]
    if options.get("group") is not None:
        options["group"] = traces.factorise(options["group"], "group")[1][early]
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        chain = fit_chain(user, seen.time[early] + seen.origin, cell=cell, **options)

    covered, all_zones, _ = read_coverage(coverage, seen.cells, fitting.get("cell_size"))
    cells = len(seen.cells) + 1
    shape = cells, covered.shape[1]
    membership = arrays.assemble(arrays.entry_rows(covered), covered.indices, shape)
    row = np.arange(len(seen.users)) if ids is None else traces.find(seen.users, ids, "users")
    forecast = chain.mobility(membership[chain.cells], row, unseen="outside")

    # One more user and one more cell stand for those without an early point.
    start = np.full(len(seen.users) + 1, cells - 1)
    start[chain.users] = chain.cells[chain.start]
    points = np.bincount(user, minlength=len(start))
    visits = arrays.assemble(user, cell, (len(start), cells), 1 / points[user])
    visits = visits + arrays.indicator(np.where(points == 0, cells - 1, -1), cells)
    still = arrays.indicator(np.arange(cells), cells)
    stay, average = (Mobility(first[row], still, membership) for first in (start, visits))
    for mobility in forecast, stay, average:
        vars(mobility).update(_ids=None, _zones_known=all_zones)
    really = _positions(even, ~early, slot, longest, cut, slots)[:, row]
    return HeldOut(
        chain, forecast, stay, average, really, membership, float(np.ptp(seen.time[early]))
    )


def _positions(
    seen: Sightings, late: NDArray[np.bool_], slot: float, longest: float, cut: float, slots: int
) -> Ints:
    """Slots × (users + 1): the cell of the user's nearest `late` point, if it has a track then.

    The other points were fitted on, so they cannot judge the fit.
    """
    cell = np.full((slots, len(seen.users) + 1), -1, dtype=np.int32)
    recent = seen._replace(user=seen.user[late], cell=seen.cell[late], time=seen.time[late])
    for tracks in recent.tracks(longest):
        point, tick, _ = tracks.on_ticks(slot, cut)
        point, tick = (own[(tick > 0) & (tick <= slots)] for own in (point, tick))
        cell[tick - 1, tracks.user[point]] = tracks.cell[point]
    return cell


def judge_forecasts(
    held: HeldOut,
    users: UsersBySlot,
    zones: ZonesBySlot,
    capacity: Any,
    rule: Rule | None = None,
    *,
    fit_minimums: bool = False,
    **options: Any,
) -> ForecastCheck:
    """Plan the held-out slots by each forecast, with the options of `plan`, and replay them.

    Slots in which nobody was seen, or whose real minimums no shares could meet, are left out. A
    forecast that is itself infeasible gets NaN, and so do all if foresight earns nothing. With
    `fit_minimums`, the minimums of foresight are cut too.
    """
    model = SlotModel(users, zones, placement_of(held.forecast))
    numbers = range(1, len(held.cell) + 1)

    capacities = np.broadcast_to(capacity, len(numbers)).tolist()
    present = [pairs_in(held.membership[cell]) for cell in held.cell]
    best = np.array(
        [
            foresight(model.scenario(*slot), fit_minimums)
            for slot in zip(numbers, present, capacities, strict=True)
        ]
    )
    judged = np.flatnonzero(~np.isnan(best) & (held.cell >= 0).any(axis=1)).tolist()
    possible = float(best[judged].sum())

    def outcome(
        mobility: Mobility, rule: Rule | None, options: dict[str, Any]
    ) -> tuple[float, float]:
        """The share of foresight, and the minimums missed."""
        if not possible > 0:
            return math.nan, 0.0
        wanted = [capacities[i] for i in judged], [numbers[i] for i in judged]
        solved = iter_plan(
            users, zones, mobility, *wanted, rule, fit_minimums=fit_minimums, **options
        )
        try:
            decided = read_decisions(solved)
        except InfeasibleError:
            return math.nan, 0.0
        served = [serve(d, model, present[i])[1:] for d, i in zip(decided, judged, strict=True)]
        profit, missed, _ = np.sum(served, axis=0).tolist()
        return profit / possible, missed

    # Fractions of users cannot be served in whole blocks.
    fractional = {
        key: value for key, value in options.items() if key not in ("block", "split_rows")
    }
    plan, missed = outcome(held.forecast, rule, options)
    stay, average = (
        outcome(held.stay, Expected(), options),
        outcome(held.average, Expected(), fractional),
    )
    seen = len(np.unique(np.concatenate([pairs.user for pairs in present])))
    return ForecastCheck(plan, stay[0], average[0], possible, len(judged), seen, missed)
