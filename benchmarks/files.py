"""From a CSV of users to result tables, beside PyArrow reading and writing the same tables.

    python benchmarks/files.py [USERS ...]

Each run is a process of its own, so that its peak memory is its own. A small job goes first in it
and is not timed, which sets start-up aside.
"""

import contextlib
import io
import json
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv
from timing import hardware, ms, table, times

from zonealloc.cli import main as command_line
from zonealloc.model.generate import network

TABLES = ("users.csv", "zones.csv")


def prepare(folder: Path, users: int) -> None:
    """The standard instance, to three decimals, with text ids and its rows in random order."""
    scenario = network(users)
    order = np.random.default_rng(0).permutation(users)

    def names(prefix, numbers):
        return pc.binary_join_element_wise(prefix, pa.array(numbers).cast(pa.string()), "")

    rows = scenario.users
    numbers = {"demand": rows.fee.demand, "lower": rows.lower, "upper": rows.upper}
    by_user = {"user": names("u", np.arange(users)), "zone": names("z", scenario.zone_of[order])}
    by_user |= {name: values[order].round(3) for name, values in numbers.items()}
    rates = scenario.zones.cost.rate.round(3)
    by_zone = {"zone": names("z", np.arange(len(rates))), "rate": rates}
    folder.mkdir()
    for name, columns in zip(TABLES, (by_user, by_zone), strict=True):
        csv.write_csv(pa.table(columns), folder / name, csv.WriteOptions(quoting_style="none"))
    (folder / "capacity").write_text(str(scenario.capacity))


def ours(folder: Path) -> float:
    users, zones = (folder / name for name in TABLES)
    capacity = (folder / "capacity").read_text()
    line = ["solve", users, "--zones", zones, "--capacity", capacity, "--out", folder / "out"]
    start = time.perf_counter()
    run_quietly(line)
    return time.perf_counter() - start


def run_quietly(line: list[object]) -> None:
    try:
        with contextlib.redirect_stdout(io.StringIO()):
            command_line(list(map(str, line)))
    except SystemExit as stop:
        if stop.code:
            raise


def pyarrow(folder: Path) -> float:
    results = [csv.read_csv(folder / "out" / name) for name in TABLES]
    start = time.perf_counter()
    for name, result in zip(TABLES, results, strict=True):
        csv.read_csv(folder / name)
        csv.write_csv(result, folder / f"copy-{name}")
    return time.perf_counter() - start


def measure(who: str, small: Path, large: Path) -> tuple[float, float]:
    line = [sys.executable, __file__, "--run", who, small, large]
    return json.loads(subprocess.run(line, check=True, stdout=subprocess.PIPE).stdout)


def row(users: int) -> list[str]:
    with tempfile.TemporaryDirectory() as scratch:
        small, large = Path(scratch, "small"), Path(scratch, "large")
        for folder, size in ((small, 1000), (large, users)):
            subprocess.run([sys.executable, __file__, "--prepare", folder, str(size)], check=True)
        turns = [
            (*measure("ours", small, large), measure("pyarrow", small, large)[0])
            for _ in range(5 if users <= 10**6 else 1)
        ]
        seconds, peak, theirs = map(statistics.median, zip(*turns, strict=True))
        size = (large / "users.csv").stat().st_size
    megabytes = [f"{amount / 1e6:,.0f}" for amount in (size, peak)]
    return [f"{users:,}", *megabytes, ms(seconds), ms(theirs), times(seconds / theirs)]


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["--prepare", folder, users]:
            prepare(Path(folder), int(users))
        case ["--run", who, small, large]:
            job = {"ours": ours, "pyarrow": pyarrow}[who]
            job(Path(small))
            seconds = job(Path(large))
            unit = 1 if sys.platform == "darwin" else 1024
            print([seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit])
        case sizes:
            print(hardware())
            header = [
                "users",
                "CSV, MB",
                "peak memory, MB",
                "zonealloc, ms",
                "PyArrow, ms",
                "ratio",
            ]
            rows = (row(int(float(size))) for size in sizes or ["1e6", "1e7"])
            table("From a CSV file to result tables", header, rows)
