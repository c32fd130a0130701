import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any

import typer

from zonealloc.cli import flags
from zonealloc.cli.flags import flag
from zonealloc.cli.lines import naming_line
from zonealloc.cli.output import SHOWN, Section, check_output, conclude, write_output
from zonealloc.cli.solve import require_limits
from zonealloc.cli.terminal import Steps
from zonealloc.io.read.capacity import stated_amounts, stated_weights
from zonealloc.io.read.inputs import Mesh, open_network
from zonealloc.io.read.load import BY_TIME, LoadNetwork, load_from, name_slot
from zonealloc.io.read.network import Network, network_from
from zonealloc.io.read.slots import time_roles
from zonealloc.io.report import purchases
from zonealloc.io.report.invested import Invested, scenarios_of
from zonealloc.model.errors import InputError
from zonealloc.planning.buying.dimension import dimension as best_purchase

_SCALARS = "profit", "spent", "gain", "budget", "budget_price", "bound", "gap", "seconds"
# This command buys what the minimums need, and has no flag to cut them.
_ADVICE = re.compile(r"(; |, as )zonealloc\.fit_minimums .*")


def dimension(
    users: Annotated[
        str,
        typer.Argument(
            metavar="USERS_OR_LOAD",
            help="The users, as for solve; or with a column of times, the load, as for plan.",
        ),
    ],
    *,
    upgrades: Annotated[
        str,
        flag("--upgrades", "FILE", "The offers: zone or link, kind, cost, adds, most and whole."),
    ],
    budget: Annotated[
        float | None, flag("--budget", "SUM", "The most to spend. By default, all that pays.")
    ] = None,
    weights: Annotated[
        str,
        flag(
            "--weights",
            "WEIGHT",
            "How often every slot's profit is earned, or each one's: '2920 4380 1460'. "
            "Or a table with the columns time and weight.",
        ),
    ] = "1",
    zones: flags.ZonesFile = None,
    capacity: flags.Capacities = None,
    mesh: flags.Mesh,
    times: flags.Times,
    output: flags.Output,
    tolerance: flags.Tolerance = None,
    threads: flags.Threads = None,
    time_limit: Annotated[
        float | None,
        flag("--time-limit", "SECONDS", "For the search; 30 if an offer is whole.", "Solver"),
    ] = None,
    reading: flags.Reading,
) -> None:
    """Choose the upgrades that earn the most for a budget, over all the times at once."""
    decimal = reading.options().decimal
    amounts = stated_amounts("inf" if capacity is None else capacity, "--capacity", decimal)
    counts = stated_weights(weights, "--weights", decimal)
    options = reading.options(*amounts, **vars(times))
    given: dict[str, Any] = {
        "upgrades": upgrades,
        "capacity": None if amounts else capacity,
        "weights": None if counts else weights,
    }
    sources, routing = [users, *(zones or ()), *filter(None, given.values())], Mesh(**vars(mesh))
    check_output(output, "solve", sources, options.keep, mesh, buying=True)
    with Steps() as steps, naming_line(users, options, zones):
        steps.begin("Reading")
        tables = open_network(users, zones or None, options, (), BY_TIME, mesh=routing, **given)
        network: Network | LoadNetwork
        if time_roles(tables.users):
            network = load_from(tables, routing, amounts, counts)
            check_output(output, "plan", sources, options.keep, mesh, buying=True)
        elif len(amounts) != 1 or len(counts) != 1:
            several = "--capacity" if len(amounts) != 1 else "--weights"
            raise tables.users.missing("time", f" or 'slot', so {several} takes just one number")
        else:
            network = network_from(tables, routing, amounts[0])
        del tables  # the files' text
        scenarios, offers = scenarios_of(network), network.upgrades
        assert offers is not None
        if capacity is None:
            zoned = network if isinstance(network, LoadNetwork) else network.scenario
            require_limits(zoned.users, zoned.zones, scenarios[0].routes)
        steps.begin("Choosing")
        with _in_files_terms(network, upgrades):
            found = best_purchase(
                scenarios,
                offers,
                getattr(network, "weights", None) or counts[0].value,
                math.inf if budget is None else budget,
                tolerance=tolerance,
                time_limit=time_limit,
                threads=threads,
                callback=lambda progress: steps.tell(f"Choosing: step {progress.iterations:,}"),
            )
        steps.begin("Valuing each purchase", int((found.bought > 0).sum()))
        whole = Invested(network, found, threads, steps.advance)
        listed = Section(purchases.listing(whole, 2 * SHOWN), len(whole.order))
        written = write_output(output, network, whole, steps)
    record: dict[str, Any] = {"status": str(found.status)}
    record |= {name: float(getattr(found, name)) for name in _SCALARS}
    record |= {"bought": found.bought.tolist(), "purchases": purchases.records(whole)}
    conclude(output, record, purchases.lines(whole), [listed], network, written)


@contextmanager
def _in_files_terms(network: Network | LoadNetwork, upgrades: str) -> Iterator[None]:
    """Errors name a slot by its time, a user by the row of the whole table, and an offer's file."""
    try:
        yield
    except InputError as error:
        error.reason, error.args = _ADVICE.sub("", error.reason), (_ADVICE.sub("", str(error)),)
        if isinstance(network, LoadNetwork):
            name_slot(network, error)
        if error.row is not None and error.argument in ("at", "cost", "adds", "most", "whole"):
            error.args = (f"{upgrades}, offer {error.row + 1:,}: {error.reason}",)
        raise
