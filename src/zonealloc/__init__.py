"""Proven-optimal allocation of a limited resource among zones and their users."""

from zonealloc import costs, fees
from zonealloc.model.errors import InfeasibleError, InputError
from zonealloc.model.result import Progress, Result, Status
from zonealloc.model.scenario import Scenario
from zonealloc.model.users import Users
from zonealloc.model.zones import Zones
from zonealloc.solvers.curve import CapacityCurve, capacity_curve
from zonealloc.solvers.income import ZoneIncome, zone_income
from zonealloc.solvers.settings import Golden
from zonealloc.solvers.solve import solve

__version__ = "1.0.0"

__all__ = [
    "CapacityCurve",
    "Golden",
    "InfeasibleError",
    "InputError",
    "Progress",
    "Result",
    "Scenario",
    "Status",
    "Users",
    "ZoneIncome",
    "Zones",
    "capacity_curve",
    "costs",
    "fees",
    "solve",
    "zone_income",
]
