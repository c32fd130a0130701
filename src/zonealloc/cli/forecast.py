"""The flags of a plan from traces, and what they mean."""

import re
from dataclasses import dataclass
from typing import Annotated, Any

import typer

from zonealloc.cli.flags import flag
from zonealloc.io.errors import quoted, suggestion
from zonealloc.io.parsing.amounts import parse_number
from zonealloc.io.schemas import key
from zonealloc.model.errors import InputError

_SECONDS = {
    "s|secs?|seconds?": 1,
    "m|mins?|minutes?": 60,
    "h|hrs?|hours?": 3600,
    "d|days?": 86400,
    "w|weeks?": 7 * 86400,
}
_RULES = ("most-likely", "expected", "threshold", "near-max")
_TRACES = "Traces"


@dataclass
class Forecast:
    traces: Annotated[
        list[str] | None,
        flag(
            "--traces",
            "FILE",
            "Where the users have been, and when. Repeat it, or name a folder.",
            _TRACES,
        ),
    ] = None
    slot_length: Annotated[
        str | None, flag("--slot-length", "TIME", "Such as 30s, 10min or 1h.", _TRACES)
    ] = None
    slots: Annotated[
        int | None,
        typer.Option(
            min=1,
            max=10**6,
            metavar="N",
            help="How many. Slot 0 is the start.",
            rich_help_panel=_TRACES,
        ),
    ] = None
    start: Annotated[
        str | None,
        flag("--start", "TIME", "Of slot 0. By default, that of the last point.", _TRACES),
    ] = None
    period: Annotated[
        str | None,
        flag(
            "--period", "TIME", "Forecast each user by the time of day (1d) or week (1w).", _TRACES
        ),
    ] = None
    check: Annotated[
        bool,
        flag("--check", None, "Judge the forecast on the last --slots of the traces.", _TRACES),
    ] = False
    rule: Annotated[
        str | None,
        flag(
            "--rule",
            "RULE",
            "Where a user counts: most-likely (the default), expected (that with --period), "
            "expected:CUTOFF, threshold:P or near-max:DELTA.",
            _TRACES,
        ),
    ] = None
    cell_size: Annotated[
        float | None,
        flag("--cell-size", "METRES", "The grid's side, for traces with positions.", _TRACES),
    ] = None
    radius: Annotated[
        float | None, flag("--radius", "METRES", "How far a site reaches.", _TRACES)
    ] = None
    overlap: Annotated[
        bool, flag("--overlap", None, "Every site in reach covers, not just the nearest.", _TRACES)
    ] = False
    max_gap: Annotated[
        str | None, flag("--max-gap", "TIME", "A longer silence is no move: 2 slots.", _TRACES)
    ] = None

    def check_flags(self) -> None:
        """Traces need some of the flags, and the others need traces."""
        names = {name: "--" + name.replace("_", "-") for name in vars(self)}
        given = [names[name] for name, v in vars(self).items() if v is not None and v is not False]
        if not self.traces and given:
            raise InputError(
                f"{given[0]} needs --traces. Without traces, the plan has a slot for each value "
                "in the users' column 'time' or 'slot'"
            )
        if self.traces and (lacking := [n for n in ("--slot-length", "--slots") if n not in given]):
            raise InputError(f"a plan from --traces needs {' and '.join(lacking)}")

    def fitting(self, decimal: str | None) -> dict[str, Any]:
        """The keywords of `read_moving_network`."""
        lengths = {
            name: _duration(text, "--" + name.replace("_", "-"), decimal)
            for name in ("slot_length", "max_gap", "period")
            if (text := getattr(self, name)) is not None
        }
        others = "cell_size", "radius", "overlap", "start", "slots"
        return lengths | {name: getattr(self, name) for name in others}

    def chosen_rule(self, decimal: str | None) -> Any:
        default = "most-likely" if self.period is None else "expected"
        return _rule(default if self.rule is None else self.rule, decimal)


def _duration(text: str, name: str, decimal: str | None) -> float:
    """Seconds. A bare number is refused: some would mean minutes by it, and some seconds."""
    for unit, seconds in _SECONDS.items():
        found = re.fullmatch(rf"\s*([\d.,]+)\s*({unit})\s*", text.lower())
        if found and (number := parse_number(found[1], name, decimal)) > 0:
            return number * seconds
    raise InputError(
        f"{name} takes a length above 0 with its unit, such as 30s, 10min or 1h, not {quoted(text)}"
    )


def _rule(text: str, decimal: str | None) -> Any:
    from zonealloc.mobility import rules

    name, *rest = re.split(r"[:=(]", text.removesuffix(")").removesuffix("("), maxsplit=1)
    numbers = [parse_number(value, "--rule", decimal) for value in rest]
    try:
        match key(name), numbers:
            case "mostlikely", []:
                return rules.MostLikely()
            case "expected", cutoff:
                return rules.Expected(*cutoff)
            case "threshold", [p]:
                return rules.Threshold(p)
            case "nearmax", [delta]:
                return rules.NearMax(delta)
    except InputError as error:
        raise InputError(f"--rule {quoted(text)}: {error}") from None
    raise InputError(
        "--rule takes most-likely, expected, or with a number as in threshold:0.3, near-max:0.1 "
        f"or expected:0.001, not {quoted(text)}"
        + ("" if name in _RULES else suggestion(name, _RULES))
    )
