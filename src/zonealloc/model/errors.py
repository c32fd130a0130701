"""The errors that input can cause."""

from collections.abc import Hashable, Sequence


class InputError(ValueError):
    """Input that cannot be used.

    Attributes:
        reason: What is wrong, without the row.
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
    """Minimums that cannot all be met.

    Attributes:
        zones: The zones at fault, by name if they have names. Empty if it is the capacity.
        shortfall: How much of the resource is missing.
    """

    def __init__(
        self,
        message: str,
        zones: Sequence[Hashable] = (),
        shortfall: float = 0.0,
        *,
        row: int | None = None,
    ) -> None:
        super().__init__(message, None if row is None else "fee", row)
        self.zones = list(zones)
        self.shortfall = shortfall
