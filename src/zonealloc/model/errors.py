"""The errors that input can cause."""

import math
from collections.abc import Hashable, Iterable, Sequence

FIT_ADVICE = "; zonealloc.fit_minimums (--fit-minimums) cuts the users' minimums until they fit"
# The arguments for which an error's `row` is a user, and never a zone.
OF_USERS = "fee", "count", "efficiency", "link_rate"


class InputError(ValueError):
    """Input that cannot be used. Its arguments are kept as attributes.

    Args:
        message: What is wrong, without the row. It is kept as the attribute `reason`.
        argument: The name of the argument at fault, if it is one argument.
        row: The position at fault, counted from 0, if it is one row.
        value: The value at fault.
    """

    def __init__(
        self,
        message: str,
        argument: str | None = None,
        row: int | None = None,
        value: object = None,
    ) -> None:
        super().__init__(message if row is None else f"{message} (row {row})")
        self.reason = message
        self.argument = argument
        self.row = row
        self.value = value


class InfeasibleError(InputError):
    """Minimums that cannot all be met. Its arguments are kept as attributes.

    `fit_minimums`, or `--fit-minimums` on the command line, cuts those of the users until they fit.

    Args:
        message: Which minimums do not fit, and by how much.
        row: The user at fault, if it is one user.
        zones: The zones at fault, the deepest first, by name if they have names. Empty if it is
            the capacity, or links.
        shortfall: How much of the resource is missing, or of airtime if the message says so.
        links: The links at fault, by name if they have names.
    """

    links: Sequence[Hashable] = ()  # for errors that were stored before there were links

    def __init__(
        self,
        message: str,
        zones: Sequence[Hashable] = (),
        shortfall: float = 0.0,
        *,
        row: int | None = None,
        links: Sequence[Hashable] = (),
    ) -> None:
        super().__init__(message, None if row is None else "fee", row)
        self.zones = list(zones)
        self.links = list(links)
        self.shortfall = shortfall


def without_advice(error: InfeasibleError) -> InfeasibleError:
    """For callers who have no scenario to give to `fit_minimums`."""
    error.reason = error.reason.removesuffix(FIT_ADVICE)
    error.args = (str(error).replace(FIT_ADVICE, ""),)
    return error


def over_capacity(
    capacity: float, total: float, largest: Iterable[tuple[float, str]], unit: str = ""
) -> InfeasibleError:
    """`largest` holds some of the largest minimums, each with where it is."""
    entries = ", ".join(f"{need:.6g} in {where}" for need, where in largest if need > 0)
    return InfeasibleError(
        f"the minimums{unit} add up to {total:.15g}, but the capacity is {capacity:.15g}: "
        f"{total - capacity:.6g} short" + (entries and f" (the largest: {entries})"),
        shortfall=total - capacity,
    )


def out_of_range(advice: str = "") -> InputError:
    return InputError(
        "the fees, costs or prices of this scenario are beyond the range of floating-point "
        f"numbers (1e-290 to 1e308); state it in other units{advice}"
    )


def unbounded() -> InputError:
    return InputError(
        "with an infinite capacity there is no optimum, as more of the resource always earns "
        "more: give a capacity, upper bounds, or costs that overtake the fees",
        "capacity",
        value=math.inf,
    )
