"""Operators' exports as they come: other layouts, and columns that must not go unused."""

import io
import json
import re
import shlex
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
import xlwt
from workbooks import WRITERS, Shown, ods

from zonealloc.io import FileError, ReadOptions, read_load, read_network, read_traces


def save(**files):
    """A name's last underscore stands for its dot."""
    for name, text in files.items():
        path = Path(".".join(name.rsplit("_", 1)))
        path.write_text(text if isinstance(text, str) else json.dumps(text))


@pytest.fixture
def allocate(run):
    """The table of users that a command writes."""

    def allocate(line):
        done = run(f"{line} --out -")
        assert done.status == 0, done.err
        table = pd.read_csv(io.StringIO(done.out), dtype={"user": str})
        table.attrs["notes"] = done.err
        return table.assign(allocation=table.allocation.round(9))

    return allocate


@pytest.fixture
def refusal(run):
    def refusal(line):
        done = run(line)
        assert (done.status, done.out) == (2, "")
        return done.err

    return refusal


# Wide tables

BY_CELL = "time,North,South\n2025-01-06 08:00,30,50\n2025-01-06 09:00,40,70\n"
SHARED = [["North", 20], ["South", 40], ["North", 15], ["South", 45]]


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        (BY_CELL, "zones"),
        (BY_CELL.replace("time", ""), "zones"),
        (",time,hour,North,South\n0,08:00,8,30,50\n1,09:00,9,40,70", "zones"),
        (BY_CELL.replace("time", "Zeit"), "zones --column time=Zeit"),
        ("day,hour,North,South\nMon,8,30,50\nMon,9,40,70\nTotal,,70,120", "zones"),
        ("time,North (Mbps),South [kbps]\n1,30,50000\n2,40,70000", "zones"),
        ("time;North;South;note\n;Mbps;Gbps;\n1;30;0,05;ok\n2;40;0,07;", "zones"),
        ("time,North,South,Total\n1,30,50,80\n2,40,70,110", "zones --ignore Total"),
        ("zone,09:00,08:00\nNorth,40,30\nSouth,70,50", "times"),
        (",08:00,09:00\nNorth,30,40\nSouth,50,70", "times"),
        (
            "Cell,date,8,9,Mean\nNorth,6.1.2025,30,40,35\nSouth,6.1.2025,50,70,60",
            "times --column zone=Cell",
        ),
        ("site,weight,morning,evening\nNorth,1,30,40\nSouth,1,50,70", "times"),
        ("zone,Q1,Q2\nNorth,30,40\nSouth,50,70", "times --column slot=time"),
    ],
)
def test_wide_tables(allocate, text, flags):
    save(wide_csv=text)
    users = allocate(f"plan wide.csv --capacity 60 --wide {flags}")
    assert users[["zone", "allocation"]].values.tolist() == SHARED


def test_wide_tables_in_every_container(tmp_path):
    frame = pd.read_csv(io.StringIO(BY_CELL), index_col=0, parse_dates=True).rename_axis(None)
    frame.to_parquet(tmp_path / "parquet")
    rows = [["time", "North", "South"], [8, 30, Shown(0.05, "Gbps")], [9, Shown(40, "Mbps"), "70"]]
    for kind, write in WRITERS.items():
        (tmp_path / kind).write_bytes(
            write(load=[rows[0], [8, Shown(30, "Mbps"), rows[1][2]], rows[2]])
        )
    for source, wide in [
        (frame, "zones"),
        (frame.T, "times"),
        *((p, "zones") for p in tmp_path.iterdir()),
    ]:
        load = read_load(source, options=ReadOptions(wide=wide))
        assert load.zones.names == ("North", "South")
        assert [s.users.fee.demand.tolist() for s in load.scenarios] == [[30, 50], [40, 70]]


def test_a_zone_of_a_wide_table_may_be_named_as_a_column_is(allocate):
    save(wide_csv="time,T,X,Max,Site\n1,1,2,3,4\n")
    assert allocate("plan wide.csv --capacity 60 --wide zones").zone.tolist() == [
        "T",
        "X",
        "Max",
        "Site",
    ]


@pytest.mark.parametrize(
    ("text", "flags", "words"),
    [
        (BY_CELL, "", "--wide zones"),
        ("Cell,08:00,09:00\nNorth,1,2", "", "--wide times"),
        (BY_CELL.replace("70", "7o"), "--wide zones", "line 3, column 'South': '7o'"),
        (BY_CELL.replace("70", ""), "--wide zones", "line 3, column 'South'.*--empty drop"),
        ("zone,08:00,8h3\nN,1,2", "--wide times", "line 1, column '8h3'.*not a time"),
        ("time,North,Total\n1,1,1", "--wide zones", "--ignore 'Total'"),
        ("time,North,Upper\n1,1,1", "--wide zones", "is this a zone"),
        ("time,North,week\n1,1,1", "--wide zones", "is this a zone"),
        ("time,North,capacity\n1,1,1", "--wide zones", "is this a zone"),
        ("zone,day,night\nN,1,1", "--wide times", "'day': is this a time"),
        ("zone,shift 1,night\nN,1,1", "--wide times --column slot=time", "'night': is this a"),
        ("time,North\n1,", "--wide zones --empty drop", "empty in every row"),
        ("time,note\n1,x", "--wide zones", "no column holds"),
    ],
)
def test_wide_tables_that_are_refused(refusal, text, flags, words):
    save(wide_csv=text)
    assert re.search(words, refusal(f"plan wide.csv --capacity 60 {flags}"))


# Empty cells, constants, and the names of files


def test_idle_hours(allocate, refusal):
    save(load_csv="time,zone,demand\n01:00,A,10\n01:00,B,\n02:00,A,12\n02:00,B,9\n")
    assert "--empty drop" in refusal("plan load.csv --capacity 15")
    users = allocate("plan load.csv --capacity 15 --empty drop")
    assert users[["user", "allocation"]].values.tolist() == [["1", 10], ["3", 9], ["4", 6]]
    assert "left out 1 row" in users.attrs["notes"]


def test_only_a_number_that_the_rows_own_fee_requires_drops_it(allocate, run):
    save(
        u_csv="user,fee,demand,price,upper\na,,5,,\nb,linear,,2,1\nc,linear,4,,1\nd,log,,,1\ne,,,,"
    )
    assert allocate("solve u.csv --capacity 99 --empty drop").user.tolist() == ["a", "b", "d"]
    save(u_csv="demand\n1", t_csv="time,cell\n0,a\n60,\n120,a")
    done = run("plan u.csv --traces t.csv --slot-length 1min --slots 1 --capacity 1 --empty drop")
    assert done.status == 0 and "left out 1 row" in done.err


FAIR = "solve u.csv --capacity 60 --fee alpha-fair"


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("", [20, 40]),
        ("--set 'users.lower=25 Mbps'", [25, 35]),
        ("--set 'lower (Gbps)=0,025' --decimal comma --capacity 0,06Gbps", [0.025, 0.035]),
        ("--set zones.upper=30", [10, 20]),
        ("--set link_rate=30 --set airtime=0.5", [5, 10]),
        ("--set upper=30 --zones z.csv", [10, 20]),
        ("--set users.upper=15 --ignore upper", [15, 15]),
    ],
)
def test_constants(allocate, flags, expected):
    save(u_csv="user,zone,weight,upper\na,Mast,50,50\nb,Mast,100,100\n", z_csv="zone\nMast\n")
    assert allocate(f"{FAIR} --set alpha=1 {flags}").allocation.tolist() == expected


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("", "--set alpha=VALUE"),
        ("--set alfa=1", "did you mean 'alpha'"),
        ("--set alpha=one", "--set alpha: 'one'"),
        ("--set alpha=-1", "column '--set alpha'"),
        ("--set alpha=1 --set weight=2", "no table here lacks"),
        ("--set alpha=1 --set users.weight=2", "--ignore 'weight'"),
        ("--set alpha=1 --set lower=2 --zones z.csv", "users.lower or zones.lower"),
    ],
)
def test_constants_that_are_refused(refusal, flags, words):
    save(u_csv="zone,weight\nMast,50\n", z_csv="zone\nMast\n")
    assert words in refusal(f"{FAIR} {flags}")


def test_a_program_sets_numbers_lists_and_text():
    given = {"fee": "tiered", "breaks": [1.5], "prices": "3|1", "count": 1.234, "zone": "N"}
    scenario = read_network(
        {"user": ["a"]}, capacity=9, options=ReadOptions(set=given, decimal=",")
    ).scenario
    assert (scenario.users.count[0], scenario.zones.names) == (1.234, ("N",))


def test_a_file_for_each_zone_or_day(allocate, refusal, run):
    for folder in ("load", "days"):
        Path(folder).mkdir()
    for zone, day, demand in ("North", 6, 30), ("South", 7, 50):
        Path(f"load/{zone}.csv").write_text(f"time,demand\n2025-01-06 08:00,{demand}")
        Path(f"days/2025-01-0{day}.csv").write_text(f"zone,time,demand\nNorth,08:00,{demand}")
    save(z_csv="zone,upper,file\nNorth,20,a\nSouth,60,b\n")
    line = "--zones z.csv --capacity 60"
    assert "zone=@file" in refusal(f"plan load {line}")
    assert "zone=@file" in run("plan load --capacity 60").err
    users = allocate(f"plan load {line} --column zone=@file")
    assert users[["zone", "allocation"]].values.tolist() == SHARED[:2]
    times = allocate(f"plan days {line} --column date=@file").time
    assert times.tolist() == ["2025-01-06 08:00", "2025-01-07 08:00"]
    assert "users.zone=@file" in refusal(f"plan days {line} --column zone=@file")
    users = allocate("plan days --capacity 99 --column zone=@file --ignore zone")
    assert users.zone.tolist() == ["2025-01-06", "2025-01-07"]
    with pytest.raises(ValueError, match="not a named file"):
        read_network({"demand": [1]}, capacity=1, options=ReadOptions(column={"zone": "@file"}))


def test_files_may_differ_in_letter_case_but_not_in_units(allocate, refusal):
    Path("load").mkdir()
    Path("load/North.csv").write_text("TIME,Demand (Mbps),\n8,30,")
    Path("load/South.csv").write_text("time,demand (Mbps)\n8,50")
    line = "plan load --capacity 60 --column zone=@file"
    assert allocate(line)[["zone", "allocation"]].values.tolist() == SHARED[:2]
    Path("load/South.csv").write_text("time,demand (MBps)\n8,50")
    assert "its columns are not those" in refusal(line)


@pytest.mark.parametrize(
    ("log", "source"),
    [
        ("t/_delta_log", "lake/t"),
        ("t/_delta_log", "lake"),
        ("t/_delta_log", "lake/t/zone=N"),
        ("t/.hoodie", "lake/t"),
    ],
)
def test_a_table_with_versions_is_refused(refusal, log, source):
    for path in (Path("lake", log, "0.json"), Path("lake/t/zone=N/0.csv")):
        path.parent.mkdir(parents=True)
        path.write_text("demand\n1")
    assert "old versions" in refusal(f"solve {source} --capacity 1")


# LibreQoS

DEVICES = "Circuit ID,Device ID,Parent Node,Download Min Mbps,Download Max Mbps\n"
LIBREQOS = (
    "solve d.csv --zones n.json --capacity inf --column 'lower=Download Min Mbps' --column "
    "'users.upper=Download Max Mbps' --column 'demand=Download Max Mbps' "
    "--column zones.upper=downloadBandwidthMbps"
)


@pytest.mark.parametrize("flags", ["", "--column 'zone=Parent Node'", "--column 'user=Circuit ID'"])
@pytest.mark.parametrize("second", ["20,50", "1,999"])
def test_a_circuits_devices_share_its_first_plan(allocate, flags, second):
    save(d_csv=f"{DEVICES}7,1,Mast,20,50\n7,2,Mast,{second}\n8,3,Mast,20,50")
    save(n_json={"Mast": {"downloadBandwidthMbps": 90}})
    users = allocate(f"{LIBREQOS} {flags}")
    assert users[["user", "allocation"]].values.tolist() == [["7", 45], ["8", 45]]
    assert ("the first holds" in users.attrs["notes"]) == (second != "20,50")


def test_circuits_without_an_id_or_a_parent(allocate, refusal):
    save(d_csv=f"{DEVICES},1,Mast,0,50\n,2,Mast,0,50\n8,3,,0,500")
    save(n_json={"Mast": {"downloadBandwidthMbps": 90, "uploadBandwidthMbps": 9}})
    users = allocate(f"{LIBREQOS} --keep uploadBandwidthMbps --report r.html")
    assert (users.allocation.tolist(), users.zone[2]) == ([45, 45, 500], "(no parent)")
    save(d_csv=f"{DEVICES}7,1,Mast,0,50\n7,2,Hill,0,50")
    assert "another 'Parent Node'" in refusal(LIBREQOS)


@pytest.mark.parametrize(
    ("mark", "share"),
    [({"virtual": True}, 200.125), ({"type": "Virtual"}, 200.125), ({"virtual": False}, 100)],
)
def test_a_virtual_node_has_no_limit(allocate, mark, share):
    def node(limit, **children):
        return {"downloadBandwidthMbps": limit, "children": children}

    save(
        d_csv=f"{DEVICES}7,1,AP,0,300",
        n_json={"Region": node(1000, Town=node(100, AP=node(200.125)) | mark)},
    )
    assert allocate(f"{LIBREQOS} --decimal comma").allocation.tolist() == [share]


def test_other_files_that_repeat_a_circuit_are_asked_about(allocate, refusal):
    save(u_csv="circuit,time,demand\n7,1,50\n7,1,50\n7,2,30\n")
    line = "plan u.csv --capacity inf"
    assert "--column circuit='circuit'" in refusal(line)
    assert allocate(f"{line} --column circuit=circuit").allocation.tolist() == [50, 30]
    assert allocate(f"{line} --ignore circuit").allocation.tolist() == [50, 50, 30]
    save(u_csv="circuit,time,demand\n7,1,50\n7,2,30\n")
    assert "not used: 'circuit'" in allocate(line).attrs["notes"]


# Columns that must not go unused

TREE = """Site Name,Download Mbps,Upload Mbps,Parent Site Name
Hub,500,500,
Hill,300,300,Hub
Vale,300,300,Hub"""


@pytest.mark.parametrize("zones", ["z.csv", "z.parquet"])
def test_a_trees_limits_and_parents_are_asked_about_at_once(run, refusal, zones):
    save(u_csv="zone,demand\nHill,400\nVale,400", z_csv=TREE)
    pd.read_csv("z.csv").to_parquet("z.parquet")
    line = f"solve u.csv --zones {zones} --capacity inf --json"
    flags = re.findall(r"--column \S+='[^']+'", refusal(line))
    assert flags == [
        "--column zones.upper='Download Mbps'",
        "--column zones.parent='Parent Site Name'",
    ]
    done = run(f"{line} {' '.join(flags)}").json
    assert (done["profit"], done["used"], done["upgrades"][0]["zone"]) == (275_000, 500, "Hub")


@pytest.mark.parametrize(
    ("users", "zones", "words"),
    [
        ("zone,demand\nb,1", "zone,via\na,Internet\nb,a", "zones.parent='via'"),
        ("zone,demand\nb,1", "zone,via\na,a\nb,a", "zones.parent='via'"),
        ("zone,demand\nb,1", "zone,via\na,\nb,A", "zones.parent='via'"),
        ("zone,demand\nb,1", "zone,label,Parent site\na,Ash,\nb,Elm,Ash", "parent='Parent site'"),
        ("zone,demand\n2,1", "zone,via\n1,\n2,1", "zones.parent='via'"),
        ("zone,demand\nb,1", "zone,speed\na,1 Gbps\nb,300 Mbps", "zones.upper='speed'"),
        ("zone,demand,Plan (Mbps)\nb,9,5", "zone\nb", "users.upper='Plan (Mbps)'"),
        ("zone,demand\nb,1", "zone,Bandwidth\nb,300", "zones.upper='Bandwidth'"),
        ("zone,demand,BW\nb,9,5", "zone\nb", "users.upper='BW'"),
        ("zone,fee,weight,DL Mbps\nb,log,9,5", "zone\nb", "users.upper='DL Mbps'"),
        ("site,demand,AP\na,1,b", "zone,parent\na,\nb,a", "users.zone='AP'"),
        ("lat,lon,demand,mast\n0,0,1,b", "zone,lat,lon\na,0,0\nb,1,1", "users.zone='mast'"),
        ("zone,demand\nb,1", '{"a": {"upper": 1}, "b": {"uper": 2}}', "has 'uper'"),
        ("zone,demand\nb,1", '{"a": {"upper": 1}, "b": {"capacity": 2}}', "has 'capacity'"),
        (
            "zone,demand\nb,1",
            '{"a": {"rate": 1, "airtime": 1}, "b": {"rate": 1, "airtim": 2}}',
            "has 'airtim'",
        ),
    ],
)
def test_columns_that_would_change_the_answer(run, refusal, users, zones, words):
    save(u_csv=users, z_csv=zones)
    error = refusal(line := "solve u.csv --zones z.csv --capacity 9")
    assert words in error
    assert run(line, *shlex.split(error[error.index("--ignore") :])).status == 0


@pytest.mark.parametrize(
    ("users", "zones"),
    [
        ("zone,demand\n2,1", "zone,sectors\n1,3\n2,3\n3,1"),
        ("zone,demand\nb,1", "zone,label,town\na,a,Ash\nb,b,Elm"),
        ("zone,demand (Mbps)\nb,1", "zone,Band (MHz),Cost (EUR/Mbps)x\nb,1800,1"),
        ("zone,demand,upper,Uplink (Mbps)\nb,1,1,1", "zone\nb"),
        ("zone,demand (Mbps),UL Mbps\nb,1,1", "zone,Bandwidth (MHz)\nb,20"),
        ("zone,demand,Volume (GB)\nb,1,1", "zone,Band (MHz),Traffic (Mbps)\nb,1800,1"),
        ("zone,demand,before\nb,1,a", "zone\na\nb"),
    ],
)
def test_columns_that_would_not(run, users, zones):
    save(u_csv=users, z_csv=zones)
    done = run("solve u.csv --zones z.csv --capacity 9")
    assert done.status == 0 and "not used" in done.err


def test_a_bandwidth_in_parquet_is_asked_about(refusal):
    pd.DataFrame({"demand": [9], "Bandwidth": [5]}).to_parquet("u.parquet")
    assert "users.upper='Bandwidth'" in refusal("solve u.parquet --capacity 9")


def test_with_traces_a_column_of_zones_is_not_asked_about(run):
    save(u_csv="demand,home\n1,a", z_csv="zone\na\nb", t_csv="time,cell\n0,a\n60,b")
    line = "plan u.csv --zones z.csv --traces t.csv --slot-length 1min --slots 1 --capacity 1"
    assert run(line).status == 0


def test_a_field_in_another_letter_case(refusal):
    save(u_csv="zone,demand\nEast,500\nWest,500")
    save(n_json='{"East": {"uploadBandwidthMbps": 100},\n"West": {"uploadBandwidthMBps": 100}}')
    error = refusal("solve u.csv --zones n.json --capacity inf --column upper=uploadBandwidthMbps")
    assert "line 2: this row lacks 'uploadBandwidthMbps' but has 'uploadBandwidthMBps'" in error


def test_one_refusal_lists_all_that_is_doubtful(allocate, refusal):
    header = "time;zone;demand;Max RRC Connected Ue;DL Maximum User Number;wieght;GBR\n"
    save(
        kpi_csv=f"{header}03/04/2025;A;1.500;9;4;1;0\n03/04/2025;B;;7;3;1;0",
        z_csv="zone,cap\nA,5\nB,5",
    )
    error = refusal(line := "plan kpi.csv --zones z.csv --capacity 60")
    flags = ["--decimal point", "--date-order dmy", "--empty drop", "--column zones.upper='cap'"]
    flags += ["--ignore 'Max RRC Connected Ue' --ignore 'DL Maximum User Number'", "--ignore 'GBR'"]
    flags += ["--column users.weight='wieght'"]
    assert [flag for flag in flags if flag not in error] == [] and error.count("\n- ") == 7
    assert allocate(f"{line} {' '.join(flags)}").allocation.tolist() == [1.5]


def test_the_error_of_several_faults_has_the_place_of_the_first():
    with pytest.raises(FileError, match=r"(?s)--date-order.*'cell'") as caught:
        read_traces({"time": ["03/04/2025"], "mast": ["a"]})
    assert (caught.value.line, caught.value.column) == (1, "time")


def test_a_header_that_starts_with_a_digit_is_a_header(refusal):
    save(kpi_csv="Period start time,LNCEL name,4G_DL_throughput,5G users\n2025-01-06 08:00,A1,30,1")
    assert "--column users.time=HEADER" in refusal("plan kpi.csv --capacity 60")


def test_an_id_of_two_columns_that_repeats_is_refused(refusal):
    save(
        u_csv="lat,lon,demand\n50,8,10",
        z_csv="lon,lat,net,cell,signal\n8,50,1,11,-70\n9,51,1,11,-80",
    )
    error = refusal("solve u.csv --zones z.csv --capacity 5 --column zones.zone=net+cell")
    assert "line 3" in error and "'1-11' is also on line 2" in error


# Workbooks

USERS = [["user", "demand (Mbit/s)"], ["a", 10], ["old", 500]]


def edited(book, old, new):
    xml = zipfile.ZipFile(io.BytesIO(book)).read("content.xml").decode()
    assert old in xml
    with zipfile.ZipFile("book", "w") as archive:
        archive.writestr("content.xml", xml.replace(old, new))


@pytest.mark.parametrize("kind", WRITERS)
def test_hidden_rows_are_read_with_a_note(allocate, kind):
    if kind == "xlsx":
        book = openpyxl.load_workbook(io.BytesIO(WRITERS[kind](users=USERS)))
        book["users"].row_dimensions[3].hidden = True
        book.save("book")
    elif kind == "xls":
        sheet = (book := xlwt.Workbook()).add_sheet("users")
        for i, j in ((i, j) for i in range(3) for j in range(2)):
            sheet.write(i, j, USERS[i][j])
        sheet.row(2).hidden = True
        book.save("book")
    else:
        cell = '><table:table-cell office:value-type="string"><text:p>old'
        edited(ods(users=USERS), cell, f' table:visibility="filter"{cell}')
    users = allocate("solve book --capacity inf")
    assert len(users) == 2 and "row 3: this row is hidden" in users.attrs["notes"]


@pytest.mark.parametrize(("header", "amount"), [("demand (Mbit/s)", 50), ("demand", 5e7)])
def test_a_format_that_shows_millions(allocate, header, amount):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["A2"] = header, 5e7
    book.active["A2"].number_format = "0.0,,"
    book.save("book")
    users = allocate("solve book --capacity inf")
    assert users.allocation[0] == amount and "shows 50 for 50000000" in users.attrs["notes"]


def test_ods_with_a_unit_before_the_number_or_a_links_table(allocate):
    book = ods(users=[["demand"], [Shown(500, "Mbps")], [Shown(2, "Gbps")]], link=[["demand"], [1]])
    edited(book, "2 Gbps", "Gbps 2")
    edited(Path("book").read_bytes(), ' table:name="link"', "")
    assert allocate("solve book --capacity inf").allocation.tolist() == [500, 2000]
