"""Where stored pickles look for classes that have since moved."""

import sys
from functools import partial
from importlib import import_module
from types import ModuleType
from typing import Any

# The module in the pickle: the module today, and the names that a pickle may ask for.
_MOVED = {
    "io.moving": ("io.read.moving", "MovingNetwork"),
    "io.network": ("io.read.network", "Network"),
    "io.places": ("io.read.places", "Points"),
    "io.traces": ("io.read.traces", "Traces"),
    "mobility._assignment": ("model.pairs", "Pairs"),
    "mobility._memory": ("mobility.memory", "TooManyPairsError"),
    "mobility.choice": ("choice.choose", "Choice"),
    "mobility.grid": ("geo.grid", "Grid"),
    "mobility.pairs": ("model.pairs", "ByZone"),
    "mobility.polygons": ("geo.polygons", "Polygons"),
    "mobility.sites": ("geo.sites", "Sites"),
    "mobility.slots": (
        "planning.slots",
        *("Plan", "Slot", "SlotInfeasibleError", "SlotProblem", "_restore"),
    ),
    "solvers.settings": ("solvers.paper.settings", "Golden"),
}


def _look_up(old: str, name: str) -> Any:
    module, *names = _MOVED[old]
    if name not in names:
        raise AttributeError(f"module 'zonealloc.{old}' has no attribute {name!r}")
    return getattr(import_module(f"zonealloc.{module}"), name)


def register() -> None:
    """Let each old module be imported. It loads nothing until a pickle asks for a class."""
    for old in _MOVED:
        alias = sys.modules[f"zonealloc.{old}"] = ModuleType(f"zonealloc.{old}")
        vars(alias)["__getattr__"] = partial(_look_up, old)
