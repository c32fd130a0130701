"""Regions from partitions of a users table.

With a Dask client, the workers do the reading, and the client sees no user.
"""

from __future__ import annotations

import warnings
from collections.abc import Hashable, Sequence
from functools import partial
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from zonealloc.cluster import require_client
from zonealloc.io.errors import located, quoted
from zonealloc.io.locations import (
    STANDARD,
    File,
    Location,
    PathLike,
    absolute,
    files_of,
    is_path,
    locate,
)
from zonealloc.io.options import ReadOptions, column_flag
from zonealloc.io.parsing.amounts import Converter
from zonealloc.io.read import users_and_zones
from zonealloc.io.read.inputs import ONE_ZONE, open_table
from zonealloc.io.read.network import read_network
from zonealloc.io.read.unit_choice import choose_unit
from zonealloc.io.schemas import USERS, ZONES, key
from zonealloc.io.units import known
from zonealloc.model import checks, fees
from zonealloc.model.checks import Rows
from zonealloc.model.errors import InputError
from zonealloc.model.scenario import from_positions
from zonealloc.model.users import Users
from zonealloc.model.zones import Zones, take_zones, top_down
from zonealloc.regions.region import Region, region_from
from zonealloc.regions.workers import gather_by_region


class _Contents(NamedTuple):
    """What a partition holds, apart from its users."""

    file: str
    zones: tuple[Hashable, ...]
    notes: tuple[str, ...]
    unit: str | None
    user_unit: str | None
    has_trees: bool


def read_regions(
    users: PathLike | Sequence[PathLike],
    zones: PathLike | Sequence[PathLike] | None = None,
    *,
    client: Any = None,
    options: ReadOptions | None = None,
) -> list[Any]:
    """One `Region` per file of users, or with `client` a future of one, for `coordinate`.

    Args:
        users: The files or URLs, with the columns of `read_network`; or a folder, for the tables
            below it in the order of their paths. All of a zone's users are in one file, or in one
            folder named as "zone=north" is. Such names give columns, as Hive's writers mean them.
        zones: One table of all zones, or a list with one for each file of users. Of one table, a
            region takes the whole trees that its users are in, and the trees without users make
            one more region, at the end.
        client: A Dask client. Its workers read the files, again if a worker is lost, so they must
            see them under the same absolute paths.
        options: As for `read_network`. What the reader assumed or left out becomes a warning.

    Returns:
        The regions or their futures, in the order of the files.

    Raises:
        FileError: A file cannot be used, a tree is in two of them, or their units differ.
        InputError: An argument names no file, or the options have columns to keep.
    """
    options, notes = options or ReadOptions(), list[str]()
    if options.keep:
        raise InputError("regions keep no columns; join their results to the input by user")
    files = _partitions(users, options, notes)
    shared = location(zones, "zones") if is_path(zones) else None
    tables: Sequence[Location | None] = [shared] * len(files)
    if zones is not None and shared is None:
        tables = _paths(zones, "zones")
        checks.common_size({"users": len(files), "zones": len(tables)})
    read = partial(_read, options=options, whole=shared is None)
    if client is None:
        regions, contents = map(list, zip(*map(read, files, tables), strict=True))
        idle, unit, more = _check(shared, options, *contents)
    else:
        require_client(client)
        pairs = client.map(read, files, tables, key="zonealloc-read", pure=False)
        regions = client.map(itemgetter(0), pairs, key="zonealloc-region", pure=False)
        contents = client.map(itemgetter(1), pairs, key="zonealloc-zones", pure=False)
        del pairs  # or Dask would count every region's memory twice
        checked = client.submit(_check, shared, options, *contents, pure=False)
        sizes = client.map(len, contents)
        gather_by_region(client, dict(enumerate(sizes)), dict(enumerate(regions)), {})
        idle, unit, more = checked.result()
    for note in notes + more:
        warnings.warn(note, stacklevel=2)
    if shared is not None and len(idle):
        make = partial(_idle_region, shared, options, unit, idle)
        regions.append(make() if client is None else client.submit(make, pure=False))
    return regions


def location(path: Any, argument: str) -> Location:
    """One that means the same on a worker."""
    if not is_path(path) or path == STANDARD:
        raise InputError(f"{argument} must name files, but has {path!r:.60}", argument)
    return absolute(locate(path))


def _paths(given: Any, argument: str) -> list[Location]:
    return [location(path, argument) for path in checks.labels(argument, given)]


def _partitions(users: Any, options: ReadOptions, notes: list[str]) -> list[list[File]]:
    """The files of each region."""
    if not is_path(users):
        if not (paths := _paths(users, "users")):
            raise InputError("users names no file", "users")
        return [files_of(path, notes, only_parquet=True) for path in paths]
    mapped = [key(h) for flag, h in options.column.items() if column_flag(flag)[1] == "zone"]
    names = mapped or [name for rank in USERS.ranks("zone") for name in rank]
    groups: dict[object, list[File]] = {}
    for file in files_of(location(users, "users"), notes, only_parquet=True):
        zone = tuple(value for name, value in file.partition().items() if key(name) in names)
        groups.setdefault(zone or file.name, []).append(file)
    return list(groups.values())


def _read(
    files: list[File], zones: Location | None, options: ReadOptions, whole: bool
) -> tuple[Region, _Contents]:
    network = read_network(files, zones, capacity=0, options=options)
    scenario, name = network.scenario, files[0].name
    if not whole:
        top = _tops(scenario.zones)
        named = (np.bincount(top[scenario.zone_of], minlength=len(top)) > 0)[top]
        positions = (np.cumsum(named, dtype=np.int32) - 1)[scenario.zone_of]
        own = take_zones(scenario.zones, np.flatnonzero(named))
        scenario = from_positions(scenario.users, own, positions, 0)
    elif zones is None and scenario.zones.names == (ONE_ZONE,):
        own = Zones(scenario.zones.cost, names=[name])
        scenario = from_positions(scenario.users, own, scenario.zone_of, 0)
    region = region_from(scenario, 0, network.user_ids, name)
    names, order = scenario.zones.names or (), top_down(scenario.zones)
    if order is not None:  # so that a tree in two files is named by its top
        names = tuple(names[k] for k in order.tolist())
    units = network.unit, network.user_unit
    return region, _Contents(name, names, network.notes, *units, has_trees=order is not None)


def _tops(zones: Zones) -> Rows:
    """The zone at the top of each zone's tree."""
    top = np.where(zones.parent < 0, np.arange(len(zones)), zones.parent)
    while (top[top] != top).any():
        top = top[top]
    return top


def _read_zones(file: Location, options: ReadOptions, unit: str | None) -> Zones:
    table = open_table(file, ZONES, options, [])
    choose_unit([table])
    if unit is not None:
        table.converter = Converter(known(unit), "the users")
    return users_and_zones.read_zones(table, by_name=False)


def _check(
    shared: Location | None, options: ReadOptions, *partitions: _Contents
) -> tuple[Rows, str | None, list[str]]:
    """The rows of the shared zones that no partition has, the unit, and the first few notes."""
    owner: dict[Hashable, int] = {}
    for position, partition in enumerate(partitions):
        for zone in partition.zones:
            if (first := owner.setdefault(zone, position)) != position:
                whole, by = ("trees", "top zone") if partition.has_trees else ("zones", "zone")
                raise located(
                    f"the zone {quoted(zone)} is also in {partitions[first].file}; a region holds "
                    f"whole {whole}, so partition the users by {by}",
                    partition.file,
                )
    unit = _one_unit([(partition.file, partition.unit) for partition in partitions])
    _one_unit([(partition.file, partition.user_unit) for partition in partitions])
    names = () if shared is None else _read_zones(shared, options, unit).names or ()
    notes = list(dict.fromkeys(note for partition in partitions for note in partition.notes))
    if len(notes) > 5:
        notes[5:] = [f"the reader has {len(notes) - 5:,} more notes; read_network gives a file's"]
    return np.flatnonzero([name not in owner for name in names]), unit, notes


def _one_unit(files: list[tuple[str, str | None]]) -> str | None:
    stated = {(u := known(unit)) and u[1:]: (file, unit) for file, unit in reversed(files) if unit}
    if len(stated) > 1:
        (file, unit), (other, its_unit) = list(stated.values())[:2]
        reason = f"its amounts are in {unit}, but those of {other} are in {its_unit}"
        raise located(f"{reason}; regions must share one unit", file)
    return next((unit for _, unit in stated.values()), None)


def _idle_region(file: Location, options: ReadOptions, unit: str | None, rows: Rows) -> Region:
    zones = take_zones(_read_zones(file, options, unit), rows)
    return Region(Users(fees.Linear(np.empty(0))), zones, [], "the zones without users")
