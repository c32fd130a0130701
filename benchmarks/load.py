"""A plan for a table of load by zone and time, beside PyArrow reading it and writing the results.

    python benchmarks/load.py [ZONES TIMES]

The rivals take turns in one process, each on one thread, and are timed by CPU time.
"""

import statistics
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pyarrow as pa
from files import run_quietly
from pyarrow import csv, parquet
from timing import hardware, table, times

FORMATS = {
    "csv": (csv.read_csv, csv.write_csv),
    "parquet": (parquet.read_table, parquet.write_table),
}


def tables(zones: int, hours: int, varying: bool) -> dict[str, pa.Table]:
    """Hourly demand with a daily swing, and rates that may follow the hour too."""
    rng = np.random.default_rng(0)
    zone, hour = np.divmod(np.arange(zones * hours), hours)
    swing = 1 + 0.5 * np.sin(2 * np.pi * (hour / 24 + rng.uniform(0, 0.3, zones)[zone]))
    demand = rng.uniform(10, 50, zones)[zone] * swing * rng.uniform(0.8, 1.2, len(zone))
    names, rate = pa.array([f"z{k}" for k in range(zones)]), rng.uniform(1, 5, zones)
    rows = {"zone": names.take(zone), "time": np.datetime64("2025-01-06", "s") + 3600 * hour}
    terms = rows | {"rate": (rate[zone] * swing).round(3)}
    return {
        "load": pa.table(rows | {"demand": demand.round(3)}),
        "zones": pa.table(terms if varying else {"zone": names, "rate": rate.round(3)}),
    }


def cpu_seconds(job) -> float:
    start = time.process_time()
    job()
    return time.process_time() - start


def row(zones: int, hours: int, format: str, varying: bool, turns: int = 3) -> list[str]:
    read, write = FORMATS[format]
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for name, content in tables(zones, hours, varying).items():
            write(content, folder / f"{name}.{format}")
        inputs = [folder / f"{name}.{format}" for name in ("load", "zones")]
        line = ["plan", inputs[0], "--zones", inputs[1], "--capacity", 25 * zones]
        line += ["--out", folder / "out", "--format", format, "--threads", 1]

        def ours():
            run_quietly(line)

        def theirs():
            for path in inputs:
                read(path)
            for name, result in results.items():
                write(result, folder / f"copy-{name}")

        ours()
        results = {path.name: read(path) for path in (folder / "out").iterdir()}
        taken = [(cpu_seconds(ours), cpu_seconds(theirs)) for _ in range(turns)]
    own, peer = map(statistics.median, zip(*taken, strict=True))
    terms = "by time" if varying else "fixed"
    return [format, terms, f"{own:.2f}", f"{peer:.2f}", times(own / peer)]


if __name__ == "__main__":
    zones, hours = map(int, sys.argv[1:] or (1000, 1000))
    pa.set_cpu_count(1)
    print(hardware())
    header = ["files", "zones' rates", "zonealloc, s", "PyArrow, s", "ratio"]
    rows = (row(zones, hours, format, varying) for format in FORMATS for varying in (False, True))
    table(f"{zones:,} zones by {hours:,} times", header, rows)
