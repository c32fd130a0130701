"""Users who move, zones that overlap, and users who choose: the paper's section IV."""

from zonealloc.mobility._memory import TooManyPairsError
from zonealloc.mobility.chains import Mobility
from zonealloc.mobility.choice import Choice, choose_zones
from zonealloc.mobility.fitted import FittedChain, Outside
from zonealloc.mobility.fitting import fit_chain
from zonealloc.mobility.grid import Grid, distance
from zonealloc.mobility.overlap import solve_overlapping
from zonealloc.mobility.pairs import ByZone
from zonealloc.mobility.planning import iter_plan, plan, slot_problems
from zonealloc.mobility.polygons import Polygons
from zonealloc.mobility.simulation import Simulation, simulate
from zonealloc.mobility.sites import Sites
from zonealloc.mobility.slots import Plan, Slot, SlotInfeasibleError, SlotProblem

__all__ = [
    "ByZone",
    "Choice",
    "FittedChain",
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
    "choose_zones",
    "distance",
    "fit_chain",
    "iter_plan",
    "plan",
    "simulate",
    "slot_problems",
    "solve_overlapping",
]
