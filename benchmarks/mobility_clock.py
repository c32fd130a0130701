"""Forecasts judged on held-out positions, and the time and memory of plans that follow the clock.

The rows for public traces need ZONEALLOC_DATA.
"""

import argparse
import multiprocessing
import os
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pyarrow.csv
from mobility import peak_gigabytes
from timing import table

import zonealloc as za
from zonealloc.mobility.holdout import hold_out
from zonealloc.model.generate import network

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from commuters import DAY, HOUR, as_traces, hourly_cells

ZONES, SLOTS = 25, 24
EXPECTED = za.rules.Expected()


def judged(traces, coverage, base, forecasts):
    """The shares of foresight of staying put, the average whereabouts, and each forecast."""
    checks = [
        za.check_forecast(
            base.users, base.zones, traces | fitting, coverage, base.capacity, SLOTS, rule
        )
        for fitting, rule in forecasts
    ]
    shares = [checks[0].stay, checks[0].average, *(check.plan for check in checks)]
    return [f"{share:.1%}" for share in shares]


def made_up(users=2000):
    forecasts = [({}, None), ({}, EXPECTED), ({"period": DAY}, EXPECTED)]
    forecasts.append(({"period": DAY, "pool": False}, EXPECTED))
    for people in "commuters", "shift workers":
        cell = hourly_cells(users, 9, ZONES, shifts=people == "shift workers")
        hours = np.arange(cell.shape[1])
        for when, now, stale in ("23:00", 167, 0), ("noon", 180, 0), ("noon, stale", 180, 12):
            last = now - np.random.default_rng(1).integers(stale + 1, size=(users, 1))
            seen = (hours > now - 168) & (hours <= now + SLOTS) & ((hours <= last) | (hours > now))
            base, traces = network(users, ZONES), as_traces(cell, seen)
            yield people, when, *judged(traces, np.arange(ZONES), base, forecasts)


def public(folder):
    """Each track is moved to end at one time, so that all of them have slots to hold out."""
    pneuma = "pneuma", ",", ["track_id", "time", "lat", "lon"], 50, 10
    geolife = "geolife", ";", ["trajectory_id", "t", "Y", "X"], 250, 60
    for name, delimiter, columns, metres, seconds, spread in [
        (*pneuma, "cells"),
        (*pneuma, "points"),
        (*geolife, "points"),
    ]:
        parsing = pyarrow.csv.ParseOptions(delimiter=delimiter)
        rows = pyarrow.csv.read_csv(folder / name / "traces.csv", parse_options=parsing)
        user, when, lat, lon = (rows[column].to_numpy() for column in columns)
        when = (when - when.min()) / (np.timedelta64(1, "s") if when.dtype.kind == "M" else 1)
        who = np.unique(user, return_inverse=True)[1]
        ends = np.array([when[who == one].max() for one in range(who.max() + 1)])
        traces = {"user": user, "time": when - ends[who], "lat": lat, "lon": lon}
        traces |= {"cell_size": metres, "slot_length": seconds}
        chain = za.fit_chain(**traces)
        # Six sites from south to north, evenly among the cells visited or among the points.
        site = np.linspace(0, len(chain.cells) - 1, 6).astype(int)
        if spread == "points":
            site = np.searchsorted(np.cumsum(chain.points), (np.arange(6) + 0.5) / 6 * len(user))
        sites, base = za.Sites(chain.lat[site], chain.lon[site]), network(len(ends), len(site))
        held = hold_out(traces, sites, SLOTS)
        zone = np.append(sites.locate(chain.lat, chain.lon), -1)[held.cell]
        moved = np.mean((zone != held.stay.zone_probabilities(0).argmax(axis=1))[zone >= 0])
        shares = judged(traces, sites, base, [({}, None), ({}, EXPECTED)])
        yield f"`{name}`", len(ends), f"{seconds} s", spread, f"{moved:.0%}", *shares


def fit_and_plan(users):
    """CPU seconds and peak memory, with the traces, in a process of its own."""
    base, traces = network(users, ZONES), as_traces(hourly_cells(users, 7, ZONES))
    za.fit_chain([0] * 24, HOUR * np.arange(24), cell=[0] * 24, slot_length=HOUR)  # the imports
    began = time.process_time()
    mobility = za.fit_chain(**traces, period=DAY, pool=False).mobility(np.arange(ZONES))
    fitted = time.process_time()
    za.plan(base.users, base.zones, mobility, base.capacity, range(1, 25), EXPECTED, threads=1)
    return fitted - began, time.process_time() - fitted, peak_gigabytes()


def scaling(turns=3):
    """The quickest of some turns for each size."""
    runs = {10**4: [], 10**5: []}
    for users in list(runs) * turns:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            runs[users].append(process.submit(fit_and_plan, users).result())
    best = {users: min(own, key=lambda run: run[0] + run[1]) for users, own in runs.items()}
    for users, (fit, plan, _) in best.items():
        ratio, peak = (fit + plan) / sum(best[10**4][:2]), max(run[2] for run in runs[users])
        yield f"{users:,}", f"{fit:.2f}", f"{plan:.2f}", f"{ratio:.1f}", f"{peak:.2f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["made-up", "public", "scaling"])
    only = parser.parse_args().only
    warnings.simplefilter("ignore", UserWarning)
    naive = ["stay put", "average", "one chain, `MostLikely`", "one chain, `Expected`"]
    if only in (None, "made-up"):
        header = ["people", "planned at", *naive, "by the hour", "by user and hour"]
        table("The next day, as a share of foresight", header, made_up())
    if only in (None, "public") and (folder := os.environ.get("ZONEALLOC_DATA")):
        header = ["traces", "users", "slot", "sites among", "in another zone", *naive]
        table(f"The last {SLOTS} slots of public traces", header, public(Path(folder)))
    if only in (None, "scaling"):
        header = ["users", "fit, s", "plan, s", "ratio", "peak memory, GB"]
        table("A week of hourly traces, and the next day", header, scaling())


if __name__ == "__main__":
    main()
