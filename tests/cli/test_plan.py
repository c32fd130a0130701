from pathlib import Path

import numpy as np
import pandas as pd
import pytest

PLAN = "plan users.csv --zones zones.csv --traces traces.csv --slots 3"
GRID = "--cell-size 400 --slot-length 10min"


@pytest.mark.parametrize("rule", ["most-likely", "Expected", "threshold:0.2", "NearMax(0.1)"])
def test_tables_add_up_to_the_plan(run, rule):
    done = run(f"{PLAN} {GRID} --capacity '600 500 700' --json --out o --rule '{rule}'")
    assert (done.status, done.err) == (0, "")
    assert [slot["capacity"] for slot in done.json["slots"]] == [600, 500, 700]
    pairs = pd.read_csv("o/users.csv", dtype={"user": str})
    demand = pairs.user.map(pd.read_csv("users.csv", dtype={"user": str}).set_index("user").demand)
    income = pairs.weight @ (demand**2 - (pairs.allocation - demand) ** 2)
    zones = pd.read_csv("o/zones.csv")
    cost = zones.share @ zones.zone.map(pd.read_csv("zones.csv").set_index("zone").rate)
    assert done.json["profit"] == pytest.approx(income - cost)
    assert pd.read_csv("o/slots.csv").profit.sum() == pytest.approx(income - cost)


def test_summary_and_report(run):
    done = run(f"{PLAN} {GRID} --capacity 300 --radius 500 --overlap --report r.html")
    assert "binds in 3 of 3 slots" in done.out
    assert "in no zone" in done.out
    assert Path("r.html").read_text("utf-8").count("<svg") == 3


@pytest.mark.parametrize(
    ("flags", "status", "words"),
    [
        (f"{GRID} --capacity 1", 3, "slot 0"),
        (f"{GRID} --capacity '1 2'", 2, "2 amounts for 3 slots"),
        (f"{GRID} --capacity 600 --rule expectd", 2, "did you mean 'expected'"),
        (f"{GRID} --capacity 600 --rule threshold", 2, "threshold:0.3"),
        (f"{GRID} --capacity 600 --radius 0.01", 2, "no point is in any zone"),
        ("--cell-size 400 --slot-length 10 --capacity 600", 2, "10min"),
        ("--cell-size 0 --slot-length 1h --capacity 600", 2, "cell"),
        ("--slot-length 1h --capacity 600", 2, "--cell-size"),
        ("--cell-size 400 --capacity 600", 2, "needs --slot-length"),
        (f"{GRID} --capacity 600 --period 25min", 2, "--period must be a whole number of slots"),
        (f"{GRID} --capacity 600 --period 24", 2, "--period takes a length"),
        (f"{GRID} --capacity zones.csv", 2, "no column 'time' or 'slot'"),
        ("--cell-size 400 --slot-length 1h --capacity 600 --check", 2, "nothing is left to fit"),
    ],
)
def test_refusals(run, flags, status, words):
    done = run(f"{PLAN} {flags}")
    assert (done.status, done.out) == (status, "")
    assert words in done.err


@pytest.mark.parametrize(
    ("name", "separator", "columns", "flags"),
    [
        ("geolife", ";", ["trajectory_id", "t", "Y", "X"], "--cell-size 500 --slot-length 5min"),
        ("pneuma", ",", ["track_id", "time", "lat", "lon"], "--cell-size 50 --slot-length 10s"),
    ],
)
def test_public_traces_as_they_are(run, data, name, separator, columns, flags):
    traces = data / name / "traces.csv"
    points = pd.read_csv(traces, sep=separator)[columns].set_axis(
        ["user", "t", "lat", "lon"], axis=1
    )
    sites = points.iloc[np.linspace(0, len(points) - 1, 4).astype(int)]
    sites[["lat", "lon"]].assign(zone=list("abcd"), rate=0).to_csv("z.csv", index=False)
    Path("u.csv").write_text("demand\n10\n")
    line = f"plan u.csv --zones z.csv --capacity 1000 --slots 6 --json --out o {flags} --traces"
    done = run(line, traces)
    assert (done.status, len(done.json["slots"])) == (0, 6)
    # With capacity to spare, each user is worth demand² in each slot, wherever they are.
    assert done.json["profit"] == pytest.approx(6 * 100 * points.user.nunique())
    assert set(pd.read_csv("o/users.csv").user) == set(points.user)
