"""Plans for a table of load by zone and time."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import zonealloc as za
from zonealloc.io import ReadOptions, read_load, write_tables

HOURS = "2025-01-06 10:00", "2025-01-06 11:00"
PLAN = "plan load.csv --capacity 100"


def write_load(first=HOURS[0], second=HOURS[1], header="time", name="load.csv"):
    """With a capacity of 100, the first slot earns 11,250 and the second 1,300."""
    rows = [f"N,{second},20", f"N,{first},50", f"S,{first},100", f"S,{second},30"]
    Path(name).write_text("\n".join([f"zone,{header},demand", *rows]), "utf-8")


def of_slots(done, field):
    assert done.status == 0, done.err
    return [slot[field] for slot in done.json["slots"]]


def test_each_time_has_the_whole_capacity_and_its_own_name(run):
    write_load()
    done = run(f"{PLAN} --out o --report r.html")
    assert "12,550 over 2 slots" in done.out and f"most at {HOURS[0]}: 50" in done.out
    users = pd.read_csv("o/users.csv")
    assert users[["slot", "time", "user", "zone"]].values.tolist() == [
        [0, HOURS[0], 2, "N"],
        [0, HOURS[0], 3, "S"],
        [1, HOURS[1], 1, "N"],
        [1, HOURS[1], 4, "S"],
    ]
    assert users.allocation.tolist() == pytest.approx([25, 75, 20, 30])
    assert pd.read_csv("o/zones.csv").time.tolist() == users.time.tolist()
    assert tuple(pd.read_csv("o/slots.csv").time) == HOURS
    plots = [
        part.partition("</svg>")[0] for part in Path("r.html").read_text("utf-8").split("<svg")
    ]
    assert [HOURS[1] in plot for plot in plots[1:]] == [True, True]
    assert run(f"{PLAN} --out o").status == 0  # an earlier result may be replaced


def test_solve_and_sweep_say_that_they_pool_the_times(run):
    write_load()
    pd.read_csv("load.csv").to_parquet("load.parquet")
    for line in "solve load.csv --capacity 100", "sweep load.parquet --capacity 1:100":
        done = run(line)
        assert "11,266.6667" in done.out
        assert "pools all times" in done.err and "zonealloc plan" in done.err
        assert "pools" not in run(f"{line} --ignore time").err
    write_load(HOURS[0], HOURS[0])
    assert "pools" not in run("solve load.csv --capacity 100").err


@pytest.mark.parametrize(
    ("header", "first", "second", "options", "shown"),
    [
        ("slot", 9, 10, {}, {"slot": 9}),
        ("period", "9:00", "10:00", {}, {"slot": "9:00"}),
        ("hour", 9, 10, {}, {"time": 9}),
        ("time", "9:00", "10:00", {}, {"time": "9:00"}),
        ("Timestamp", "31.12.2024 23:00", "01.01.2025 00:00", {}, {"time": "31.12.2024 23:00"}),
        (
            "time",
            "2025-01-06T10:00+02:00",
            "2025-01-06T09:00Z",
            {},
            {"time": "2025-01-06T10:00+02:00"},
        ),
        ("time", 1736157600, 1736161200, {}, {"time": "2025-01-06 10:00+00:00"}),
        ("time", 45663.5, 45664, {"time_unit": "days"}, {"time": "2025-01-06 12:00"}),
        ("date", "02/01/2025", "01/02/2025", {"date_order": "dmy"}, {"time": "02/01/2025"}),
        ("date,time", "2025-01-06,10:00", "2025-01-07,10:00", {}, {"time": HOURS[0]}),
        ("date,hour", "2025-01-06,10", "2025-01-07,9", {}, {"time": HOURS[0]}),
        ("date,slot", "2025-01-06,1", "2025-01-07,1", {}, {"time": "2025-01-06", "slot": 1}),
        (
            "time",
            "2025-01-06 11:00-23:00",
            "2025-01-06 23:00-00:00",
            {},
            {"time": "2025-01-06 11:00-23:00"},
        ),
        ("time", 2025010623, 2025010700, {}, {"time": 2025010623}),
        ("day,time", "1,10:00", "2,10:00", {}, {"time": "1 10:00"}),
        (
            "when",
            "2025-009",
            "2025-010",
            {"column": {"time": "when"}, "time_format": "%Y-%j"},
            {"time": "2025-009"},
        ),
    ],
)
def test_slots_come_in_order_of_time(run, header, first, second, options, shown):
    write_load(first, second, header)
    load = read_load("load.csv", options=ReadOptions(**options))
    assert [rows.tolist() for rows in load._rows] == [[1, 2], [0, 3]]
    assert {name: column[0].as_py() for name, column in load._time_columns.items()} == shown


def test_words_keep_their_order_and_two_spellings_are_one_time(run):
    write_load("evening", "morning")
    assert of_slots(run(f"{PLAN} --json"), "time") == ["morning", "evening"]
    Path("load.csv").write_text("zone,time,demand\nN,2025-01-06 10:00,50\nS,6 Jan 2025 10:00,100")
    assert of_slots(run(f"{PLAN} --json"), "profit") == pytest.approx([11250])


def test_times_keep_their_type_in_parquet(run):
    write_load()
    load = pd.read_csv("load.csv", parse_dates=["time"])
    load.assign(time=load.time.dt.tz_localize("Europe/Berlin")).to_parquet("load.parquet")
    done = run("plan load.parquet --capacity 100 --json --out o --format parquet")
    assert of_slots(done, "time") == [f"{hour}+01:00" for hour in HOURS]
    assert pd.read_parquet("o/slots.parquet").time[0] == pd.Timestamp("2025-01-06 09:00Z")


def test_the_hour_that_the_clocks_repeat_is_two_slots(run):
    rows = [f"{zone},2025-10-26 0{hour}:00,50" for zone in "NS" for hour in (1, 2, 2, 3)]
    Path("load.csv").write_text("\n".join(["zone,time,demand", *rows]))
    assert "pass --time-zone" in run(PLAN).err
    done = run(f"{PLAN} --json --time-zone Europe/Berlin")
    assert of_slots(done, "profit") == pytest.approx([5000] * 4)
    assert of_slots(done, "time")[1:3] == ["2025-10-26 02:00+02:00", "2025-10-26 02:00+01:00"]
    Path("load.csv").write_text("\n".join(["zone,time,demand", *rows, *rows]))
    assert "write offsets" in run(f"{PLAN} --time-zone Europe/Berlin").err


def test_an_unread_part_of_the_time_is_not_pooled(run):
    write_load("10,0", "10,30", "hour,minute")
    assert "pass --column slot='minute'" in run(PLAN).err
    done = run(f"{PLAN} --column slot=minute --json")
    assert of_slots(done, "profit") == pytest.approx([11250, 1300])


def test_one_workbook_holds_the_load_the_zones_and_the_capacity(run):
    times = pd.to_datetime(HOURS)
    sheets = {
        "load": {"zone": "N", "time": times, "demand": 50},
        "zones": {"zone": "N", "time": [None, times[1]], "upper": [7, None]},
        "capacity": {"time": times, "capacity": [30, 20]},
    }
    with pd.ExcelWriter("all.xlsx") as book:
        for name, columns in sheets.items():
            pd.DataFrame(columns).to_excel(book, sheet_name=name, index=False)
    done = run("plan all.xlsx --capacity all.xlsx --json")
    assert of_slots(done, "used") == pytest.approx([7, 20])
    assert "the empty upper means the default" in "".join(done.json["notes"])


def test_times_that_jitter_are_noted(run):
    rows = [f"{zone},2025-01-06 10:00:0{second},50" for second, zone in enumerate("NSE")]
    Path("load.csv").write_text("\n".join(["zone,time,demand", *rows]))
    assert "Each slot gets the whole capacity" in run(PLAN).err


def test_every_slot_is_the_solve_of_its_own_rows(run):
    """A tree with airtime, efficiency and mixed families, whose terms all change with the time."""
    rng, names, slots = np.random.default_rng(0), ["core", "a", "b"], 7
    load = pd.DataFrame({"slot": rng.permutation(np.arange(60) % slots)})
    load = load.assign(zone=rng.choice(names[1:], 60), fee=rng.choice(["quadratic", "log"], 60))
    for column, low, high in ("demand", 20, 60), ("efficiency", 1, 3), ("link_rate", 40, 200):
        load[column] = rng.uniform(low, high, 60)
    zones = pd.DataFrame({"zone": names * slots, "parent": [None, "core", "core"] * slots})
    zones = zones.assign(
        slot=np.arange(3 * slots) // 3, cost=rng.choice(["linear", "quadratic"], 21)
    )
    for column, low, high in (
        ("rate", 0, 3),
        ("curvature", 0, 1),
        ("upper", 15, 50),
        ("airtime", 0.3, 1),
    ):
        zones[column] = rng.uniform(low, high, 3 * slots)
    capacity = pd.DataFrame({"slot": range(slots), "capacity": rng.uniform(15, 50, slots)})
    for name, table in {"load": load, "z": zones.iloc[::-1], "c": capacity.iloc[::-1]}.items():
        table.to_csv(f"{name}.csv", index=False)
    done = run("plan load.csv --zones z.csv --capacity c.csv --json --out o --keep rate")
    written = pd.read_csv("o/zones.csv").set_index(["slot", "zone"])
    for slot, profit in enumerate(of_slots(done, "profit")):
        u, z = (t[t.slot == slot].to_dict("list") for t in (load, zones))
        log, demand = np.array(u["fee"]) == "log", np.array(u["demand"])
        fee = za.fees.Mixed([(log, za.fees.Log()), (~log, za.fees.Quadratic(demand[~log]))])
        cost = za.costs.Quadratic(z["rate"], (np.array(z["cost"]) != "linear") * z["curvature"])
        scenario = za.Scenario(
            za.Users(fee, efficiency=u["efficiency"], link_rate=u["link_rate"]),
            za.Zones(
                cost, 0, z["upper"], names, parent=[None, "core", "core"], airtime=z["airtime"]
            ),
            u["zone"],
            capacity.capacity[slot],
        )
        result = za.solve(scenario)
        assert profit == pytest.approx(result.profit, rel=1e-9)
        assert written.share[slot][names].tolist() == pytest.approx(result.share)
        assert written.rate[slot][names].tolist() == pytest.approx(z["rate"])
    assert {upgrade["binds"] for upgrade in done.json["upgrades"]} == {"limit", "airtime"}


def test_a_row_without_a_time_holds_for_the_other_times(run):
    write_load()
    rows = "N,,,,60,24", "S,,60,,60.1,24", "S,6.1.2025 11:00,10,,60.1,24", "S,7.1.2025 11:00,0,,,"
    Path("z.csv").write_text("\n".join(["zone,time,upper,lower,lat,lon", *rows]))
    Path("c.csv").write_text(f"time,capacity (Gbit/s)\n,90\n{HOURS[1]},25000 Mbit/s\n")
    done = run("plan load.csv --zones z.csv --capacity c.csv --out o --report r.html")
    assert pd.read_csv("o/zones.csv").share.tolist() == pytest.approx([30, 60, 15, 10])
    assert "1 time not used" in done.err and "Gbit/s" in done.out
    assert "varies" in Path("r.html").read_text("utf-8")
    assert of_slots(run("plan load.csv --capacity 'inf 10' --json"), "used") == [150, 10]


@pytest.mark.parametrize(
    ("flags", "table", "words"),
    [
        ("--zones t.csv", f"zone,time\nN,\nS,{HOURS[0]}", f"no row is for 'S' in {HOURS[1]}"),
        ("--zones t.csv", "zone,time\nN,\nS,\nS,", "line 4: line 3 is for the same zone and time"),
        ("--zones t.csv", f"zone,time,parent\nN,,\nS,,\nS,{HOURS[0]},N", "keeps its parent"),
        ("--zones t.csv", "zone,day\nN,\nS,\nS,Monday", "slots go by 'time'"),
        ("--zones t.csv", f"zone,time\nN,\nS,\nS,{HOURS[0]}+01:00", "--time-zone"),
        ("--zones t.csv", f"zone,time,upper\nN,,\nS,,\nS,{HOURS[0]},-1", "line 4, column 'upper'"),
        ("--capacity t.csv", f"time,capacity\n{HOURS[0]},5", f"no row is for {HOURS[1]}"),
        ("--capacity t.csv", f"time,capacity\n,5\n{HOURS[0]},-5", "line 3, column 'capacity'"),
        ("--capacity t.csv", "capacity\n5", "no column 'time'"),
        ("--capacity '1 2 3'", "", "3 amounts for 2 slots"),
        ("--capacity none.csv", "", "no such file"),
        ("--period 1d", "", "--period needs --traces"),
        ("--ignore time", "", "unless it has --traces"),
    ],
)
def test_refusals(run, flags, table, words):
    write_load()
    Path("t.csv").write_text(table)
    done = run(f"{PLAN} {flags}")
    assert (done.status, done.out) == (2, "")
    assert words in done.err


@pytest.mark.parametrize(("cell", "words"), [("", "is empty"), ("Q1", "slot=time"), ("nan", "")])
def test_a_bad_time_has_its_line(run, cell, words):
    write_load(cell)
    done = run(PLAN)
    assert done.status == 2 and "line 3, column 'time'" in done.err and words in done.err


BUSY = "user,zone,slot,demand,lower\na,N,1,9,2\na,N,2,9,6\nb,S,2,9,9\na,N,3,8,2\n"


def test_an_infeasible_slot_loses_no_other(run):
    Path("load.csv").write_text(BUSY)
    done = run("plan load.csv --capacity 10 --out o --json --report r.html")
    assert (done.status, done.json["status"], done.json["profit"]) == (3, "infeasible", 81 + 64)
    assert "infeasible: slot 2: the minimums add up to 15" in done.err
    assert [slot["profit"] for slot in done.json["slots"]] == [81, None, 64]
    assert pd.read_csv("o/slots.csv").status.tolist() == ["optimal", "infeasible", "optimal"]
    assert pd.read_csv("o/users.csv").slot.tolist() == [1, 3]
    assert "add up to 15" in Path("r.html").read_text("utf-8")
    assert "in 1 of 3 slots (slot 2)" in run("plan load.csv --capacity 10").out
    nothing = run("plan load.csv --capacity 1 --out none")
    assert (nothing.status, nothing.out, Path("none").exists()) == (3, "", False)


def test_minimums_are_cut_only_in_the_slots_where_they_do_not_fit(run):
    Path("load.csv").write_text(BUSY)
    line = "plan load.csv --capacity 10 --fit-minimums"
    done = run(f"{line} --out o --json")
    cuts = {(cut["slot"], cut["user"]): cut["cut"] for cut in done.json["cuts"]}
    assert (done.status, cuts) == (0, pytest.approx({(2, "a"): 2, (2, "b"): 3}))
    users = pd.read_csv("o/users.csv")
    assert users.minimum_cut.tolist() == pytest.approx([0, 2, 3, 0])
    assert users.allocation.tolist() == pytest.approx([9, 4, 6, 8])
    assert "cut in 1 of 3 slots, deepest in slot 2: 2 users in 2 zones cut, by 5" in run(line).out
    assert "all fit" in run(f"{line} --capacity 20").out
    Path("z.csv").write_text("zone,slot,lower\nN,,0\nS,,0\nS,3,11\n")
    assert "slot 3: the minimums of the zones themselves" in run(f"{line} --zones z.csv").err


def test_a_plan_in_whole_blocks(run):
    Path("load.csv").write_text(BUSY.replace("demand", "demand (MHz)"))
    done = run("plan load.csv --capacity 10 --block 4000kHz --fit-minimums --out o")
    users = pd.read_csv("o/users.csv")
    assert (done.status, users.allocation.tolist()) == (0, [8, 4, 4, 8])
    assert users.minimum_cut.tolist() == [0, 2, 5, 0]
    Path("load.csv").write_text("zone,slot,demand,count\nN,1,9,4\n")
    assert run("plan load.csv --capacity 9 --block 1").status == 2
    assert run("plan load.csv --capacity 9 --block 1 --split-rows --json").json["profit"] == 141


def test_a_program_writes_the_tables_of_the_command(run):
    assert run("plan load.csv --zones zones.csv --capacity 600 --out command").status == 0
    load = read_load("load.csv", "zones.csv", capacity=600)
    for path in write_tables("program", load, za.plan_slots(load.scenarios)):
        assert path.read_bytes() == Path("command", path.name).read_bytes()
