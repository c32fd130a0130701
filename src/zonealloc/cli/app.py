"""Gathers the commands, and turns errors into messages and exit statuses."""

from __future__ import annotations

import functools
import io
import sys
from collections.abc import Sequence
from typing import Annotated, Any, NoReturn

import typer
from typer.core import TyperCommand

import zonealloc
from zonealloc.cli import demo, dimension, info, plan, solve, sweep, terminal
from zonealloc.cli.flags import with_groups
from zonealloc.io.errors import printable
from zonealloc.model.errors import InfeasibleError, InputError

BAD_INPUT, INFEASIBLE = 2, 3
_FLAGS = (
    *("block", "method", "split_rows", "threads", "time_limit", "tolerance"),
    *("cell_size", "max_gap", "period", "radius", "slot_length", "time_zone"),
    *("budget", "weights"),
)

app = typer.Typer(
    help="Share a limited resource among zones and their users for the most profit, with proof.",
    epilog="Exit status: 0 optimal, 1 not optimal, 2 bad input, 3 infeasible.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


class _Command(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """The last of a repeated flag counts, so that a script's defaults can be overridden."""
        given = [word.partition("=")[0] for word in args]
        for option in self.params:
            if given.count(name := option.opts[0]) > 1 and name[0] == "-" and not option.multiple:
                terminal.print_notes([f"{name} is given more than once, and only the last counts"])
        return super().parse_args(ctx, args)


for command in (demo.demo, solve.solve, sweep.sweep, plan.plan, dimension.dimension, info.info):
    app.command(cls=_Command)(with_groups(command))


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"zonealloc {zonealloc.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    pass


@functools.cache
def _parser() -> Any:
    """Typer would build it again for each call, which takes longer than a small solve."""
    return typer.main.get_command(app)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command, and exit with its status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name that the terminal's encoding lacks must not cost the answer.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        _parser()(arguments, prog_name="zonealloc")
    except InfeasibleError as error:
        _fail(f"infeasible: {error}", INFEASIBLE)
    except InputError as error:
        _fail(f"error: {_naming_flag(error)}", BAD_INPUT)
    except ImportError as error:
        _fail(f"error: {error}", BAD_INPUT)
    except MemoryError:
        _fail("error: the job does not fit in this machine's memory", BAD_INPUT)


def _naming_flag(error: InputError) -> str:
    """The message, with the flag in place of the Python argument that it was passed as."""
    message, argument = str(error), error.argument or ""
    flag = "--" + argument.replace("_", "-")
    if argument not in _FLAGS or flag in message:
        return message
    if message.startswith(f"{argument} "):
        return flag + message.removeprefix(argument)
    return f"{flag}: {message}"


def _fail(message: str, status: int) -> NoReturn:
    print("\n- ".join(map(printable, message.split("\n- "))), file=sys.stderr)
    raise SystemExit(status)
