import csv
import os
from pathlib import Path

import pytest

from zonealloc import coordinate
from zonealloc.io import read_regions

WIRELESS = "wireless_users.csv --zones wireless_zones.csv --fee alpha-fair"
SOLD = "user,zone,demand,lower\na,mast,50,6\nb,mast,50,2\nc,mast,50,12\nd,quay,50,4\n"


def column(path, name):
    with Path(path).open(encoding="utf-8") as file:
        return [row[name] for row in csv.DictReader(file)]


@pytest.fixture
def overbooked(run):
    Path("u.csv").write_text(SOLD)
    Path("z.csv").write_text("zone,parent,upper\ncore,,\nmast,core,10\nquay,core,\n")
    return "u.csv --zones z.csv"


@pytest.mark.skipif("ZONEALLOC_DATA" not in os.environ, reason="needs the public data")
@pytest.mark.parametrize(
    ("users", "flags", "profit", "price", "limits", "cells"),
    [
        ("users.csv", "", 36322528.42118, 112.0806, 65, 0),
        ("radio.csv", "--ignore link_rate", 8093272.52745, 11.45005, 13, 0),
        ("radio.csv", "", 7552202.90519, 2.942669, 158, 613),
    ],
)
def test_nycmesh(run, users, flags, profit, price, limits, cells):
    data = Path(os.environ["ZONEALLOC_DATA"], "nycmesh")
    line = f"solve --capacity 160000 --json {flags}"
    done = run(line, data / users, "--zones", data / "zones.csv")
    assert (done.status, done.json["profit"]) == (0, pytest.approx(profit, rel=1e-10))
    assert done.json["price"] == pytest.approx(price, rel=1e-6)
    binds = [upgrade["binds"] for upgrade in done.json["upgrades"]]
    assert (binds.count("limit"), binds.count("airtime")) == (limits, cells)


def test_no_limit_on_the_capacity(run):
    for _ in range(2):  # the new columns do not stop a second run from replacing the first
        done = run(f"solve {WIRELESS} --capacity inf --json --out o")
        assert (done.status, done.json["capacity"], done.json["price"]) == (0, None, 0)
    assert done.json["used"] == pytest.approx(float(column("o/zones.csv", "share")[0]))
    # Ten plans of 50 share the relay's 100 Mbit/s, the dairy's counting twice.
    best = done.json["upgrades"][0]
    assert (best["zone"], best["binds"]) == ("Farm relay", "limit")
    ridge = float(column("o/zones.csv", "zone_price")[1])
    assert best["gain"] == pytest.approx(500 / 100 - ridge)
    done = run(f"solve {WIRELESS} --capacity inf --report r.html")
    assert "used, and there is no limit" in done.out
    assert "the limit of Farm relay: one more Mbit/s" in done.out
    page = Path("r.html").read_text("utf-8")
    assert all(title in page for title in ("Zones by load", "upgrade first", "users are served"))
    assert run(f"sweep {WIRELESS} --capacity 0:inf").status == 2


def test_a_sweep_starts_at_what_the_tree_needs(run):
    done = run(f"sweep {WIRELESS} --capacity 0:600 --points 3 --json")
    assert done.json["capacity"] == [260, 300, 600]


def test_fitting_tells_who_was_cut(run, overbooked):
    done = run(f"solve {overbooked} --capacity 99")
    assert (done.status, "--fit-minimums" in done.err) == (3, True)
    done = run(f"solve {overbooked} --capacity 99 --fit-minimums --out o --report r.html")
    assert "3 users in 1 zone cut, by 10 in all and at most 50% (user a)" in done.out
    assert list(map(float, column("o/users.csv", "minimum_cut"))) == pytest.approx([3, 1, 6, 0])
    assert "Minimums that were cut" in Path("r.html").read_text("utf-8")
    for line in ("solve --capacity 99 --out o", "sweep --capacity 20:99 --points 2"):
        cuts = run(f"{line} {overbooked} --fit-minimums --json").json["cuts"]
        assert {cut["user"]: cut["cut"] for cut in cuts} == pytest.approx({"a": 3, "b": 1, "c": 6})
    assert "none is cut" in run("solve u.csv --capacity 99 --fit-minimums").out


def test_fitting_in_whole_blocks(run, overbooked):
    done = run(f"solve {overbooked} --capacity 99 --fit-minimums --block 2 --json")
    assert done.status == 0
    assert {cut["user"]: cut["cut"] for cut in done.json["cuts"]} == {"a": 4, "c": 6}


def test_fitting_tells_who_is_left_out(run):
    Path("u.csv").write_text("user,zone,alpha,lower,count\na,down,1,2,3\nb,up,1,2,1\n")
    Path("z.csv").write_text("zone,upper\ndown,0\nup,\n")
    line = "solve u.csv --zones z.csv --fee alpha-fair --capacity 9 --fit-minimums"
    assert "3 can get nothing, and are left out" in run(line).out
    cut = {"user": "a", "zone": "down", "count": 3, "lower": 2, "cut": 2, "left_out": True}
    assert run(f"{line} --json").json["cuts"] == [cut]


def test_a_limit_binds_short_of_a_whole_block(run):
    Path("u.csv").write_text("zone,demand\na,50\n")
    Path("z.csv").write_text("zone,upper\na,25\n")
    done = run("solve u.csv --zones z.csv --capacity 99 --block 10 --json")
    assert [upgrade["zone"] for upgrade in done.json["upgrades"]] == ["a"]


def test_idle_capacity_and_two_units(run):
    Path("u.csv").write_text("zone,demand (Mbit/s),efficiency\na,40,4\nb,400,2\n")
    Path("z.csv").write_text("zone,parent,lower\ntop,,\na,top,15\nb,top,\n")
    done = run("solve u.csv --zones z.csv --capacity 40MHz")
    assert "5 reaches no user, and is held by the lower limit of 1 zone (a)" in done.out
    assert "amounts are in Mbit/s; shares and the capacity are in MHz" in done.out


def test_a_plan_on_a_tree(run):
    Path("u.csv").write_text("user,demand,link_rate\na,50,20\nb,50,\n")
    Path("z.csv").write_text("zone,parent,upper\ncore,,50\nx,core,\ny,core,\n")
    Path("t.csv").write_text("user,time,cell\na,0,x\na,60,x\nb,0,y\nb,60,y\n")
    line = "plan u.csv --zones z.csv --traces t.csv --slot-length 1min --slots 2"
    done = run(f"{line} --capacity inf --json --out o --report r.html")
    # a gets 20 and would pay 60 for more; b gets 30 and would pay 40.
    gains = {
        (upgrade["zone"], upgrade["binds"]): upgrade["gain"] for upgrade in done.json["upgrades"]
    }
    assert gains == pytest.approx({("core", "limit"): 2 * 40, ("x", "airtime"): 2 * 20})
    assert column("o/zones.csv", "upgrade_rank") == ["1", "2", ""] * 2


def test_every_command_heeds_parents_efficiency_and_airtime(run):
    Path("u.csv").write_text(
        "user,zone,slot,demand,efficiency,link_rate\na,x,0,50,1,40\nb,y,0,90,2,\n"
    )
    Path("z.csv").write_text("zone,parent,upper,airtime\ncore,,50,\nx,core,,0.25\ny,core,,\n")
    Path("t.csv").write_text("user,time,cell\na,0,x\na,60,x\nb,0,y\nb,60,y\n")
    # The airtime leaves a with 10, and the other 40 of the core carry 80 to b.
    profit, tables = 50**2 - 40**2 + 90**2 - 10**2, "u.csv --zones z.csv --json"
    traces = "--traces t.csv --slot-length 1min --slots 1 --check"
    for line in f"solve {tables}", f"plan {tables}", f"plan {tables} {traces} --period 1min":
        done = run(f"{line} --capacity 99")
        assert done.json["profit"] == pytest.approx(profit)
    assert done.json["check"] == pytest.approx({"plan": 1, "stay": 1, "average": 1})
    assert run(f"sweep {tables} --capacity 60:99").json["profit"] == pytest.approx([profit] * 21)
    with pytest.warns(UserWarning, match="slot|cost nothing"):
        regions = read_regions(["u.csv"], "z.csv")
    assert coordinate(regions, 99).profit == pytest.approx(profit)
    unheeded = run(f"solve {tables} --capacity 99 --ignore link_rate").json["notes"]
    assert any("the airtime limits nobody" in note for note in unheeded)


@pytest.mark.parametrize("command", ["solve", "plan"])
def test_no_output_promises_what_only_two_upgrades_earn(run, command):
    Path("u.csv").write_text("zone,price,slot\nA,10,1\nB,9,1\nC,5,1\n")
    Path("z.csv").write_text("zone,upper,parent\ncore,100,\nA,50,core\nB,50,core\nC,20,\n")
    line = f"{command} u.csv --zones z.csv --fee linear --capacity inf"
    told = run(f"{line} --out o").out
    assert "the limit of C: one more unit through it would earn 5" in told
    assert "of A and the limit of core together: one more unit through them would earn 10" in told
    assert list(map(float, column("o/zones.csv", "limit_gain"))) == [0, 1, 0, 5]
    assert column("o/zones.csv", "upgrade_rank") == ["", "2", "", "1"]
    core = {"zone": "core", "binds": "limit"}
    second = {"zone": "A", "binds": "limit", "gain": 1, "together": [core], "joint_gain": 10}
    assert run(f"{line} --json").json["upgrades"][1] == second


def test_an_answer_without_a_proof_names_no_upgrade(run):
    done = run(f"solve {WIRELESS} --capacity 900 --time-limit 0 --out o")
    assert (done.status, "Upgrade first  not known" in done.out) == (1, True)
    assert set(column("o/zones.csv", "limit_gain")) == {""}
