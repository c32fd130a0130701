"""Users who choose their site in Melbourne, against the nearest site and against the bound.

Needs ZONEALLOC_DATA. The positions are those of the EUA data set (Lai, He and others).
"""

import os
import sys
import time
from pathlib import Path

import numpy as np

import zonealloc as za
from zonealloc.mobility import distance

CAPACITY, REACH = 2000, 300


def main():
    if not os.environ.get("ZONEALLOC_DATA"):
        sys.exit("set ZONEALLOC_DATA to the folder of public data sets")
    folder = Path(os.environ["ZONEALLOC_DATA"], "melbourne")
    sites = np.loadtxt(folder / "sites.csv", delimiter=",", skiprows=1, usecols=(1, 2))
    where = np.loadtxt(folder / "user-positions.csv", delimiter=",", skiprows=1)
    metres = distance(where[:, :1], where[:, 1:], *sites.T)
    # 30 dB at 100 m, with a path-loss exponent of 3.5.
    snr = 1e3 * (np.maximum(metres, 10) / 100) ** -3.5
    users = za.ByZone(lambda user, zone: za.Users(za.fees.Shannon(snr[user, zone]), lower=0.1))
    nearest = za.Sites(*sites.T).locate(*where.T)
    at_nearest = users.terms(np.arange(len(where)), nearest)
    each = np.ones(len(sites))

    print("| sites | nearest site | chosen | gain | bound | below it | users moved | seconds |")
    print("|---" + "|---:" * 7 + "|")
    for name, zones in [
        ("cost 1 a unit, no limit", za.Zones(za.costs.Linear(each))),
        ("cost 1 a unit, at most 20", za.Zones(za.costs.Linear(each), upper=20)),
        ("`Congestion(10, 25)`", za.Zones(za.costs.Congestion(10 * each, 25))),
    ]:
        plain = za.solve(za.Scenario(at_nearest, zones, nearest, CAPACITY)).profit
        began = time.perf_counter()
        choice = za.choose_zones(users, zones, metres <= REACH, CAPACITY)
        seconds, profit = time.perf_counter() - began, choice.result.profit
        print(
            f"| {name} | {plain:,.1f} | {profit:,.1f} | {profit / plain - 1:.2%} "
            f"| {choice.bound:,.1f} | {1 - profit / choice.bound:.2%} "
            f"| {np.sum(choice.zone_of != nearest)} | {seconds:.1f} |"
        )


if __name__ == "__main__":
    main()
