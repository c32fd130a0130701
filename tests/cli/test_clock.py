"""Plans from traces that follow the clock, and their check."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from commuters import hourly_cells

import zonealloc as za
from zonealloc.model.generate import network

PLAN = "plan u.csv --traces t.csv --slot-length 1h"


def write_traces(cell, times, seen=None):
    user, hour = np.nonzero(np.ones(cell.shape, bool) if seen is None else seen)
    points = {"user": user, "time": np.asarray(times)[hour], "cell": cell[user, hour]}
    pd.DataFrame(points).to_csv("t.csv", index=False)


def hours(count, start="2025-01-06", **zone):
    return pd.date_range(start, periods=count, freq="h", **zone).astype(str)


@pytest.mark.parametrize(("shifts", "now", "stale"), [(False, 180, 12), (True, 167, 0)])
def test_a_period_alone_earns_nearly_all_of_foresight(run, shifts, now, stale):
    base, cell = network(200, 10), hourly_cells(200, 9, 10, shifts)[:, : now + 25]
    users, hour = base.users, np.arange(now + 25)
    rows = {"demand": users.fee.demand, "lower": users.lower, "upper": users.upper}
    pd.DataFrame(rows).to_csv("u.csv", index_label="user")
    pd.DataFrame({"rate": base.zones.cost.rate}).to_csv("z.csv", index_label="zone")
    seen = (hour <= now - np.arange(200)[:, None] % (stale + 1)) | (hour > now)
    line = f"{PLAN} --zones z.csv --capacity {base.capacity!r} --period 1d --json"
    write_traces(cell, hours(now + 25), seen)
    check = run(f"{line} --slots 24 --check").json["check"]
    assert check["plan"] >= 0.98 and max(check["stay"], check["average"]) < 0.95

    # The same share, from the table of a plan that never saw the last day.
    write_traces(cell, hours(now + 25), seen & (hour <= now))
    assert "check" not in run(f"{line} --slots 25 --out o").json
    planned, earned, possible = pd.read_csv("o/zones.csv"), 0, 0
    for time, really in zip(hours(now + 25)[-24:], cell.T[-24:], strict=True):
        share = planned.share[planned.time == time[:16]].to_numpy()
        need = np.bincount(really, users.lower, 10)
        lower = users.lower * np.minimum(share[really] / need[really], 1)
        fixed = za.Zones(base.zones.cost, share, share)
        served = za.Users(users.fee, lower * (1 - 1e-12), users.upper)
        earned += za.solve(za.Scenario(served, fixed, really, 2 * base.capacity)).profit
        possible += za.solve(base.replace(zone_of=really)).profit
    assert check["plan"] == pytest.approx(earned / possible)


@pytest.mark.parametrize("form", ["local", "offsets", "spreadsheet", "parquet"])
def test_the_period_follows_the_local_clock(run, form):
    """The traces end in the night that summer time begins, and work still starts at nine."""
    times = pd.date_range("2025-03-26", "2025-03-30 04:00", freq="h", tz="Europe/Berlin")
    cell = np.where((times.hour >= 9) & (times.hour < 17), "work", "home")[None]
    Path("u.csv").write_text("demand\n5\n")
    line = f"{PLAN} --capacity 9 --slots 8 --period 1d --out o"
    local, flags = times.tz_localize(None), "--time-zone Europe/Berlin"
    if form == "spreadsheet":
        local, flags = (
            (local - pd.Timestamp("1899-12-30")) / pd.Timedelta("1D"),
            flags + " --time-unit days",
        )
    write_traces(cell, times.astype(str) if form == "offsets" else local)
    if form == "offsets":
        assert "the period follows UTC" in run(line).err
    if form == "parquet":
        pd.read_csv("t.csv").assign(time=times).to_parquet("t.parquet")
        line, flags = line.replace("t.csv", "t.parquet"), ""
    assert "clock of Europe/Berlin" in run(f"{line} {flags}").out
    users = pd.read_csv("o/users.csv")
    assert users.time[users.zone == "work"].min() == "2025-03-30 09:00+02:00"


def test_traces_that_span_days_get_a_note_without_a_period(run):
    Path("u.csv").write_text("demand\n5\n")
    for days, flags, noted in (3, "", True), (3, "--period 1d", False), (1, "", False):
        write_traces(hourly_cells(5, days, 5), hours(24 * days))
        assert ("--period 1d" in run(f"{PLAN} --capacity 9 --slots 1 {flags}").err) == noted


def write_settlers():
    """Two users swap cells every hour, and then stay where they are for the last two."""
    Path("u.csv").write_text("user,demand,lower\n0,10,2\n1,4,0\n")
    swapping = np.array([0, 1, 0, 1, 0, 1, 1, 1])
    write_traces(np.array([swapping, 1 - swapping]), hours(8))


def test_the_summary_and_the_report_say_when_a_naive_forecast_wins(run):
    write_settlers()
    line = f"{PLAN} --capacity 20 --slots 2 --check"
    # With the shares swapped, the users get 4 of 10 and 4 of 4; with the mean of 7, 7 and 4.
    shares = {"plan": (80 + 116) / 232, "stay": 1, "average": (91 + 16) / 116}
    assert run(f"{line} --json").json["check"] == pytest.approx(shares)
    for text in run(f"{line} --report r.html").out, Path("r.html").read_text("utf-8"):
        assert "84.5% of foresight; staying put 100.0%, the average whereabouts 92.2%" in text
        assert "naive forecast wins: staying put and the average whereabouts beat" in text
    write_traces(np.array([[0, 1] * 4, [1, 0] * 4]), hours(8))
    assert "naive" not in run(line).out


def test_a_check_tells_what_it_could_not_judge(run):
    write_settlers()
    line = f"{PLAN} --slots 2 --check --json"
    done = run(f"{line} --capacity '1 20'")  # the last held-out slot has the capacity of slot 0
    assert (done.status, done.json["check"]["plan"]) == (3, pytest.approx(80 / 116))
    assert "1 of the 2 held-out slots are left out" in done.json["notes"][-1]
    fitted = run(f"{line} --capacity 1 --fit-minimums").json
    assert (
        fitted["check"]["stay"] == pytest.approx(1) and "below their minimum" in fitted["notes"][-1]
    )
    assert [(cut["slot"], cut["user"], cut["cut"]) for cut in fitted["cuts"]] == [
        (slot, "0", pytest.approx(1)) for slot in (0, 1)
    ]
    assert "shorter than the period" in run(f"{line} --capacity 20 --period 8h").json["notes"][0]
    Path("u.csv").write_text("price\n0\n")
    pd.read_csv("t.csv")[:-3].to_csv("t.csv", index=False)
    worthless = run(f"{line} --capacity 1 --fee linear").json
    assert worthless["check"] == dict.fromkeys(["plan", "stay", "average"])
    assert "1 of 2 users turned up" in worthless["notes"][-2]
    assert "foresight earns no profit" in worthless["notes"][-1]
