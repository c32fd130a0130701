"""Users who move, zones that overlap, and users who choose: the paper's section IV."""

from zonealloc.choice.choose import Choice, choose_zones
from zonealloc.geo.grid import Grid, distance
from zonealloc.geo.polygons import Polygons
from zonealloc.geo.sites import Sites
from zonealloc.mobility.chains import Mobility
from zonealloc.mobility.estimation.fitting import fit_chain
from zonealloc.mobility.fitted import FittedChain, Outside
from zonealloc.mobility.holdout import ForecastCheck, check_forecast
from zonealloc.mobility.memory import TooManyPairsError
from zonealloc.mobility.overlap import solve_overlapping
from zonealloc.mobility.planning import iter_plan, plan, slot_problems
from zonealloc.mobility.simulation import Simulation, replay, simulate
from zonealloc.model.pairs import ByZone
from zonealloc.planning.slots import Plan, Slot, SlotInfeasibleError, SlotProblem

__all__ = [
    "ByZone",
    "Choice",
    "FittedChain",
    "ForecastCheck",
    "Grid",
    "Mobility",
    "Outside",
    "Plan",
    "Polygons",
    "Simulation",
    "Sites",
    "Slot",
    "SlotInfeasibleError",
    "SlotProblem",
    "TooManyPairsError",
    "check_forecast",
    "choose_zones",
    "distance",
    "fit_chain",
    "iter_plan",
    "plan",
    "replay",
    "simulate",
    "slot_problems",
    "solve_overlapping",
]
