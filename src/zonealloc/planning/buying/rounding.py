"""Good whole plans in little time, for problems that are too large to be solved exactly."""

import numpy as np

from zonealloc.model.checks import Floats
from zonealloc.planning.buying.market import Market, Plan


def round_off(market: Market, relaxed: Plan, fitting: Floats) -> list[Plan]:
    market.tried(np.where(market.whole, np.ceil(relaxed.bought), relaxed.bought))
    market.tried(np.where(market.whole, np.floor(relaxed.bought), relaxed.bought))
    return []
