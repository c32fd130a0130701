"""Regions that keep their own data, and the manager that prices the capacity for them."""

from zonealloc.regions.errors import RegionError
from zonealloc.regions.manager import coordinate
from zonealloc.regions.outcome import Outcome
from zonealloc.regions.protocol import Demand, Offer, Participant, Split, Statement, Terms
from zonealloc.regions.region import Region

__all__ = [
    "Demand",
    "Offer",
    "Outcome",
    "Participant",
    "Region",
    "RegionError",
    "Split",
    "Statement",
    "Terms",
    "coordinate",
]
