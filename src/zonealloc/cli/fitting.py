"""What --fit-minimums does to a network."""

from dataclasses import replace

import numpy as np

from zonealloc.io import Network
from zonealloc.io.report.loads import CLOSE
from zonealloc.model import checks
from zonealloc.model.bounded import unchecked_copy
from zonealloc.model.checks import Floats
from zonealloc.model.scenario import Scenario
from zonealloc.solvers.minimums import fit_minimums


def fitted(network: Network, block: float | None = None) -> Network:
    """The network with minimums that fit, which remembers those that were sold."""
    scenario = network.scenario
    cut = _in_blocks(scenario, block) if block else fit_minimums(scenario)
    return replace(network, scenario=cut, _sold=scenario.users)


def rounded_up(scenario: Scenario, block: float) -> Scenario:
    """With the users' minimums as the whole blocks that they take."""
    users = scenario.users
    step = block * users.efficiency
    taken = np.ceil(users.lower / step * (1 - CLOSE)) * step
    return _with_lower(scenario, np.clip(taken, users.lower, users.upper))


def _in_blocks(scenario: Scenario, block: float) -> Scenario:
    """A minimum takes whole blocks, so it is rounded up before the cut, and down after it."""
    users, whole = scenario.users, rounded_up(scenario, block)
    step, taken, cut = block * users.efficiency, whole.users.lower, fit_minimums(whole)
    kept = np.floor(cut.users.lower / step * (1 + CLOSE)) * step
    lower = np.where(cut.users.lower < taken, np.minimum(kept, users.lower), users.lower)
    return _with_lower(cut, lower)


def _with_lower(scenario: Scenario, lower: Floats) -> Scenario:
    return scenario.replace(users=unchecked_copy(scenario.users, lower=checks.frozen(lower)))
