"""The flags that several commands share, in groups."""

import functools
import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass, is_dataclass
from typing import Annotated, Any, get_args

import typer

from zonealloc.io.errors import quoted
from zonealloc.io.options import ReadOptions
from zonealloc.io.parsing.amounts import Amount, OptionsWithAmounts, parse_number
from zonealloc.model.errors import InputError


def flag(name: str, metavar: str | None, help: str, panel: str | None = None) -> Any:
    return typer.Option(name, metavar=metavar, help=help, rich_help_panel=panel)


_output = functools.partial(flag, panel="Output")
_solver = functools.partial(flag, panel="Solver")
_links = functools.partial(flag, panel="Links")
_times = functools.partial(flag, panel="Times")
_reading = functools.partial(flag, panel="Reading files")

UsersFile = Annotated[
    str,
    typer.Argument(
        metavar="USERS",
        help="The table of users: CSV, Parquet or a workbook; a folder or a URL; - for a pipe.",
    ),
]
ZonesFile = Annotated[
    list[str] | None,
    flag("--zones", "FILE", "The zones: a table, GeoJSON or nested JSON. By default, free."),
]
Capacities = Annotated[
    str | None,
    flag(
        "--capacity",
        "AMOUNT",
        "What there is in every slot, or in each: '90 120 80'. Or a table "
        "with the columns time and capacity. Optional if zones or links have limits.",
    ),
]
Tolerance = Annotated[
    float | None, _solver("--tolerance", "GAP", "The relative gap that counts as optimal.")
]
Threads = Annotated[int | None, _solver("--threads", "N", "The most threads to use.")]
TimeLimit = Annotated[
    float | None, _solver("--time-limit", "SECONDS", "For each solve; the answer so far is kept.")
]
Block = Annotated[str | None, _solver("--block", "SIZE", "Allocate in whole multiples of this.")]
SplitRows = Annotated[
    bool, _solver("--split-rows", None, "Let some of a row's users have one block more.")
]
FitMinimums = Annotated[
    bool, _solver("--fit-minimums", None, "Cut the users' minimums where they do not fit.")
]
Json = Annotated[bool, _output("--json", None, "Print one JSON object and nothing else.")]


@dataclass
class Output:
    out: Annotated[
        str | None,
        _output("--out", "DIR", "Write the result tables here, or to FILE.xlsx; - for a pipe."),
    ] = None
    format: Annotated[str, _output("--format", "csv|parquet|xlsx", "Of the result tables.")] = "csv"
    report: Annotated[str | None, _output("--report", "FILE.html", "Write a page of plots.")] = None
    json: Json = False


@dataclass
class Solver:
    method: Annotated[
        str, _solver("--method", "NAME", "newton, golden (the paper's), penalty or subgradient.")
    ] = "newton"
    tolerance: Tolerance = None
    threads: Threads = None


@dataclass
class Times:
    date_order: Annotated[
        str | None, _times("--date-order", "dmy|mdy|ymd", "For dates such as 03/04/25.")
    ] = None
    time_unit: Annotated[
        str | None, _times("--time-unit", "UNIT", "Of numeric times: s, ms, min, days, ...")
    ] = None
    time_zone: Annotated[
        str | None,
        _times("--time-zone", "NAME", "Of times that state none, and of --period."),
    ] = None
    time_format: Annotated[
        str | None, _times("--time-format", "FORMAT", "Of other times: '%Y-%j %H:%M'.")
    ] = None


@dataclass
class Mesh:
    links: Annotated[
        str | None,
        _links("--links", "FILE", "The links. Each user then has a route, or a source and target."),
    ] = None
    routes: Annotated[
        str | None, _links("--routes", "FILE", "The paths of the routes that the users name.")
    ] = None
    paths: Annotated[
        str | None,
        _links("--paths", "K|ecmp|any", "From source to target: the K shortest (1), ECMP, or any."),
    ] = None
    direction: Annotated[
        str | None,
        _links("--direction", "WAY", "What a row of links is: one-way, each-way or shared."),
    ] = None
    nodes: Annotated[
        str | None, _links("--nodes", "FILE", "The nodes' lat and lon, for the report's map.")
    ] = None

    @property
    def sources(self) -> list[str]:
        return [source for source in (self.links, self.routes, self.nodes) if source is not None]


@dataclass
class Reading:
    fee: Annotated[str, _reading("--fee", "FAMILY", "The fee of users whose row states none.")] = (
        ReadOptions.fee
    )
    cost: Annotated[
        str, _reading("--cost", "FAMILY", "The cost of zones whose row states none.")
    ] = ReadOptions.cost
    column: Annotated[
        list[str] | None,
        _reading("--column", "NAME=HEADER", "Read a column from elsewhere: upper=cap, zone=@file."),
    ] = None
    ignore: Annotated[list[str] | None, _reading("--ignore", "HEADER", "Skip a column.")] = None
    decimal: Annotated[
        str | None,
        _reading("--decimal", "point|comma", "The decimal mark, in flags and unclear files."),
    ] = None
    encoding: Annotated[
        str | None,
        _reading("--encoding", "NAME", "Of files that are not Unicode: cp1251, gbk, ..."),
    ] = None
    sheet: Annotated[
        list[str] | None, _reading("--sheet", "TABLE=NAME", "A workbook's sheet: users=2025.")
    ] = None
    header: Annotated[
        list[str] | None,
        _reading("--header", "NAMES", "The columns of a file with no header: lat,lon,-,time."),
    ] = None
    outside: Annotated[
        str | None, _reading("--outside", "drop", "Leave out the users in no polygon.")
    ] = None
    set: Annotated[
        list[str] | None,
        _reading("--set", "NAME=VALUE", "A column that is the same in every row: alpha=1."),
    ] = None
    wide: Annotated[
        str | None, _reading("--wide", "zones|times", "The table has a column of demands for each.")
    ] = None
    empty: Annotated[
        str | None, _reading("--empty", "drop", "Leave out the rows that lack a required number.")
    ] = None
    keep: Annotated[
        list[str] | None, _output("--keep", "COLUMN", "Carry an input column into the result.")
    ] = None

    def options(self, *amounts: Amount | None, **more: Any) -> ReadOptions:
        given: dict[str, Any] = (
            vars(self) | more | {"ignore": self.ignore or (), "keep": self.keep or ()}
        )
        given["column"] = _pairs("--column", self.column, "upper=cap")
        given["set"] = _pairs("--set", self.set, "alpha=1")
        given["sheet"] = _pairs("--sheet", self.sheet, "users=Sheet2")
        headers = [text if "=" in text else f"={text}" for text in self.header or ()]
        given["header"] = _pairs("--header", headers, "traces=lat,lon,time")
        return OptionsWithAmounts(**given, amounts=tuple(filter(None, amounts)))


def _pairs(name: str, values: list[str] | None, example: str) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for value in values or ():
        left, _, right = value.partition("=")
        if not right:
            raise InputError(f"{name} takes a pair such as {example}, not {quoted(value)}")
        # A unit, in brackets after the name, tells bits from bytes by its case.
        role, bracket, unit = left.strip().partition("(")
        if pairs.setdefault(role.lower() + bracket + unit, right) != right:
            raise InputError(
                f"{name} {left} is given twice, and only one can hold".replace("  ", " ")
            )
    return pairs


def _number(text: str | None, name: str, decimal: str | None) -> float | None:
    if text is None:
        return None
    name = "--" + name.replace("_", "-")
    if math.isnan(value := parse_number(text, name, decimal)):
        raise InputError(f"{name} takes a number, not {quoted(text)}")
    return value


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """`command` as Typer should see it: each dataclass parameter spread into its fields.

    Numbers reach Typer as text, so that `--decimal` holds for them.
    """
    own = inspect.signature(command).parameters
    groups: dict[str, Any] = {
        name: p.annotation for name, p in own.items() if is_dataclass(p.annotation)
    }
    fields = {name: inspect.signature(group).parameters for name, group in groups.items()}

    @functools.wraps(command)
    def spread(**given: Any) -> None:
        decimal = ReadOptions(decimal=given.get("decimal")).decimal
        given |= {name: _number(given[name], name, decimal) for name in numbers}
        for name, group in groups.items():
            given[name] = group(**{field: given.pop(field) for field in fields[name]})
        command(**given)

    flat = [
        parameter.replace(kind=parameter.KEYWORD_ONLY)
        for name, p in own.items()
        for parameter in (fields[name].values() if name in fields else [p])
    ]
    numbers = {p.name: args[1] for p in flat if (args := get_args(p.annotation))[0] == float | None}
    flat = [
        p.replace(annotation=Annotated[str | None, numbers[p.name]]) if p.name in numbers else p
        for p in flat
    ]
    spread.__dict__["__signature__"] = inspect.Signature(flat)
    spread.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return spread
