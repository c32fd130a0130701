"""How a plan turns the probabilities of being in each zone into user/zone pairs."""

from zonealloc.mobility.rules import Expected, MostLikely, NearMax, Rule, Threshold

__all__ = ["Expected", "MostLikely", "NearMax", "Rule", "Threshold"]
