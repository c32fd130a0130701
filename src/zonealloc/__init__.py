"""Proven-optimal allocation of a limited resource among zones and their users."""

from zonealloc import costs, fees, moved, regions, rules
from zonealloc.mobility import (
    ByZone,
    FittedChain,
    Mobility,
    Plan,
    Polygons,
    Sites,
    Slot,
    check_forecast,
    choose_zones,
    fit_chain,
    iter_plan,
    plan,
    replay,
    simulate,
    solve_overlapping,
)
from zonealloc.model.borrowing import borrow
from zonealloc.model.errors import InfeasibleError, InputError
from zonealloc.model.links import Links
from zonealloc.model.result import Progress, Result, Status
from zonealloc.model.routes import Routes
from zonealloc.model.scenario import Scenario
from zonealloc.model.users import Users
from zonealloc.model.zones import Zones
from zonealloc.planning.bottlenecks import Bottleneck, bottlenecks
from zonealloc.planning.loop import plan_slots
from zonealloc.regions import Outcome, Region, RegionError, coordinate
from zonealloc.solvers.curve import CapacityCurve, capacity_curve
from zonealloc.solvers.income import ZoneIncome, zone_income
from zonealloc.solvers.minimums import fit_minimums
from zonealloc.solvers.paper.settings import Golden
from zonealloc.solvers.solve import solve

__version__ = "1.1.0"

moved.register()

__all__ = [
    "Bottleneck",
    "ByZone",
    "CapacityCurve",
    "FittedChain",
    "Golden",
    "InfeasibleError",
    "InputError",
    "Links",
    "Mobility",
    "Outcome",
    "Plan",
    "Polygons",
    "Progress",
    "Region",
    "RegionError",
    "Result",
    "Routes",
    "Scenario",
    "Sites",
    "Slot",
    "Status",
    "Users",
    "ZoneIncome",
    "Zones",
    "borrow",
    "bottlenecks",
    "capacity_curve",
    "check_forecast",
    "choose_zones",
    "coordinate",
    "costs",
    "fees",
    "fit_chain",
    "fit_minimums",
    "iter_plan",
    "plan",
    "plan_slots",
    "regions",
    "replay",
    "rules",
    "simulate",
    "solve",
    "solve_overlapping",
    "zone_income",
]
