"""A scenario as the solvers see it."""

from zonealloc._core.engine import CostColumns, GroupedUsers, Problem
from zonealloc.model.checks import Floats, Ints
from zonealloc.model.costs import Linear
from zonealloc.model.native.classes import Classes
from zonealloc.model.native.layout import UserLayout
from zonealloc.model.zones import Zones


class CompiledScenario:
    """With zeros in place of any `Custom` functions, its problem only knows what fits.

    `serial` is the same for scenarios that share their users and each user's zone. Amounts are
    in the resource's unit: `unit` is the layout's.
    """

    def __init__(self, layout: UserLayout, zones: Zones, capacity: float) -> None:
        cost = zones._function
        self.serial, self.has_custom = layout.serial, layout.has_custom or cost._has_custom
        parameters = (Linear(0) if cost._has_custom else cost)._parameters()
        costs = CostColumns(
            len(zones), parameters, zones.lower, zones.upper, zones.airtime, zones._forest
        )
        self.is_tree, self.has_airtime = zones._forest is not None, layout.has_airtime
        self.unit = layout.unit
        self._layout, self._costs, self._capacity = layout, costs, capacity
        self._problems: dict[GroupedUsers, Problem] = {}
        self._quickest: Problem | None = None

    def _on(self, users: GroupedUsers) -> Problem:
        if (problem := self._problems.get(users)) is None:
            problem = self._problems[users] = Problem(users, self._costs, self._capacity)
        return problem

    @property
    def problem(self) -> Problem:
        return self._on(self._layout.sorted)

    @property
    def quickest(self) -> Problem:
        """The same, with the users unsorted if that may do."""
        if self._quickest is None:
            self._quickest = self._on(
                self._layout.sorted if self.is_tree else self._layout.quickest
            )
        return self._quickest

    def with_capacity(self, capacity: float) -> Problem:
        """The problem with a stand-in for its capacity."""
        if capacity == self._capacity:
            return self.problem
        return Problem(self._layout.sorted, self._costs, capacity)

    def classes(self, route_of: Ints, efficiency: Floats) -> Classes:
        """The users by class. Scenarios with the same users on the same routes share them."""
        layout, known = self._layout, self._layout.classes
        if not (isinstance(known, Classes) and known.are_for(route_of, efficiency)):
            known = Classes(layout.users, layout.grouping, route_of, efficiency)
            layout.classes = known
        return known

    def marginal_costs(self, share: Floats) -> Floats:
        return self._costs.evaluate("slope", share)
