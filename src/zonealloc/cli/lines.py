"""Gives the solver's errors about one user the place of that user in the file."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from zonealloc.io.locations import STANDARD, locate
from zonealloc.io.options import ReadOptions
from zonealloc.io.read.inputs import open_network, open_table
from zonealloc.io.read.network import place_users
from zonealloc.io.schemas import USERS
from zonealloc.model.errors import OF_USERS, InputError


@contextmanager
def naming_line(users: str, options: ReadOptions, zones: list[str] | None = None) -> Iterator[None]:
    """The file is read again, so that a run without errors need not hold on to its text."""
    try:
        yield
    except InputError as error:
        if error.row is not None and error.argument in OF_USERS:
            error.args = (f"{users}, user {error.row + 1:,}: {error.reason}",)
            dropped = zones if options.outside == "drop" else None
            with suppress(InputError, OSError):
                if all(map(_can_be_read_again, [users, *(dropped or ())])):
                    if dropped:
                        table, zone_table, *_ = open_network(users, zones, options)
                        place_users(table, zone_table)
                    else:
                        table = open_table(users, USERS, options, [])
                    # In a plan, a lone row stands for everyone.
                    row = 0 if len(table) == 1 else error.row
                    error.args = table.error(error.reason, row).args
        raise


def _can_be_read_again(source: str) -> bool:
    """A pipe cannot."""
    return source != STANDARD and ((path := locate(source)).is_file() or path.is_dir())
