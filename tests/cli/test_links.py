"""The commands, over links."""

import csv
import shutil
from pathlib import Path

import openpyxl
import pyarrow.parquet as parquet
import pytest

FAIR = "--fee alpha-fair --set alpha=1"
RING = f"ring.csv --links three.csv {FAIR}"
MESH = "--links mesh/links.csv --direction each-way"
FILES = {
    "ring.csv": "user,route\nac,ab|bc\nba,bc|ca\ncb,ca|ab\n",
    "three.csv": "link,upper,owner\nab,10,us\nbc,10,us\nca,6,=them\n",
    # The cheap flow fills 'thin', and the dear one has 'wide' and then 'fibre' in series.
    "priced.csv": "route,price\nthin,2\nwide|fibre,5\n",
    "series.csv": "link,upper\nthin,3\nwide,8\nfibre,8\nspare,4\nbroken,0\n",
    "day.csv": "time,route,price\n09:00,thin,2\n09:00,spare,1\n18:00,thin,7\n",
}


@pytest.fixture(autouse=True)
def files(run):
    shutil.copytree(Path(__file__).parents[2] / "examples" / "mesh", "mesh")
    for name, text in FILES.items():
        Path(name).write_text(text)


def rows(path):
    return list(csv.DictReader(Path(path).read_text("utf-8").splitlines()))


def numbers(table, name):
    return [float(row[name]) for row in table]


@pytest.mark.parametrize(
    ("paths", "zoned", "profit"),
    [
        (1, False, 24286.127231),
        (4, False, 30194.192479),
        ("any", False, 30657.003599),
        (1, True, 23369.753476),
        (4, True, 29030.047437),
        ("any", True, 29378.609455),
    ],
)
def test_germany50_has_the_profits_that_clarabel_finds(run, data, paths, zoned, profit):
    folder = data / "germany50"
    more = ["--zones", folder / "zones.csv", "--capacity", 1400] * zoned
    done = run(
        f"solve --json --paths {paths} --links", folder / "links.csv", folder / "flows.csv", *more
    )
    assert (done.status, done.json["status"]) == (0, "optimal")
    assert done.json["profit"] == pytest.approx(profit, abs=1e-6)


def test_the_tables_of_a_ring(run):
    assert run(f"solve {RING} --out o --keep owner").status == 0
    users, links, paths = (rows(f"o/{name}.csv") for name in ("users", "links", "paths"))
    assert numbers(users, "allocation") == pytest.approx([7, 3, 3])
    assert [row["route"] for row in users] == [row["route"] for row in paths]
    assert [set(row["path"].split("|")) for row in paths] == [
        set(row["route"].split("|")) for row in paths
    ]
    assert numbers(paths, "flow") == pytest.approx([7, 3, 3])
    assert numbers(links, "load") == pytest.approx(numbers(links, "limit"))
    # Each user's 1 / x is the sum of two links' prices.
    assert numbers(links, "price") == pytest.approx([1 / 14, 1 / 14, 11 / 42])
    assert numbers(links, "gain") == pytest.approx(numbers(links, "price"))
    assert [(row["upgrade_rank"], row["owner"]) for row in links] == [
        ("2", "us"),
        ("3", "us"),
        ("1", "'=them"),
    ]


@pytest.mark.parametrize("command", ["solve mesh/flows.csv", "plan mesh/load.csv"])
def test_all_formats_have_the_same_tables_and_replace_an_earlier_run(run, command):
    for format in ("csv", "parquet", "xlsx") * 2:
        assert run(f"{command} {MESH} --paths 2 --out o --format {format}").status == 0
    book = openpyxl.load_workbook("o/results.xlsx")
    for name, column in ("links", "load"), ("paths", "flow"):
        header, *cells = book[name].values
        table, text = parquet.read_table(f"o/{name}.parquet"), rows(f"o/{name}.csv")
        assert list(header) == table.column_names == list(text[0])
        assert table[column].to_pylist() == numbers(text, column)
        assert [row[header.index(column)] for row in cells] == pytest.approx(numbers(text, column))


def test_neither_an_input_nor_another_table_of_links_is_overwritten(run):
    assert "mesh/links.csv" in run(f"solve mesh/flows.csv {MESH} --out mesh").err
    assert "not an earlier result" in run(f"solve {RING} --out mesh").err
    assert len(rows("mesh/links.csv")) == 8 and not Path("mesh/users.csv").exists()


@pytest.mark.parametrize("paths", [1, 3, "ecmp", "any"])
def test_the_paths_add_up_to_the_loads_and_can_be_read_as_routes(run, paths):
    flags = f"{MESH} --ignore metric --json"
    found = run(f"solve mesh/flows.csv {flags} --paths {paths} --out o").json
    loads = dict.fromkeys((link["link"] for link in found["links"]), 0)
    for path in found["paths"]:
        for link, _, factor in (step.partition("*") for step in path["path"].split("|")):
            loads[link] += float(factor or 1) * path["flow"]
    assert list(loads.values()) == pytest.approx(numbers(found["links"], "load"))
    assert (paths == "ecmp") == any("*" in path["path"] for path in found["paths"])
    again = run(f"solve {named_flows()} {flags} --routes o/paths.csv").json
    assert again["profit"] == pytest.approx(found["profit"], rel=1e-9)


def named_flows():
    lines = [
        f"{r['source']}>{r['target']},{r['demand (Gbit/s)']}\n" for r in rows("mesh/flows.csv")
    ]
    Path("named.csv").write_text("route,demand\n" + "".join(lines))
    return "named.csv"


def test_bonded_lines(run):
    run(f"solve mesh/homes.csv --links mesh/lines.csv --routes mesh/bonds.csv {FAIR} --out o")
    assert numbers(rows("o/users.csv"), "allocation") == pytest.approx([5, 5, 5])
    assert numbers(rows("o/paths.csv"), "flow") == pytest.approx([5, 5, 4, 1])


def test_links_in_series_are_upgraded_together(run):
    line = "solve priced.csv --links series.csv --fee linear"
    out = " ".join(run(line).out.split())
    assert "Upgrade first the link thin: one more unit through it would earn 2" in out
    assert "together: one more unit through them would earn 5" in out
    assert "Links 5; 3 full (thin, " in out and "1 down (broken); 1 unused" in out
    assert "Zone" not in out and "One more unit" not in out
    record = run(f"{line} --json").json
    first, second, *_ = record["upgrades"]
    assert (first["link"], first["binds"], first["zone"]) == ("thin", "link", None)
    assert {second["link"], second["together"][0]["link"]} == {"wide", "fibre"}
    assert numbers(record["links"], "gain") == pytest.approx([2, 0, 0, 0, 0])


def test_links_and_zones_are_ranked_together(run):
    Path("u.csv").write_text("zone,route,price\nN,thin,2\nS,wide,5\n")
    Path("z.csv").write_text("zone,upper,parent\nall,50,\nN,9,all\nS,1,all\n")
    done = run("solve u.csv --zones z.csv --links series.csv --fee linear --json --out o")
    assert [(u["zone"], u.get("link")) for u in done.json["upgrades"]] == [
        ("S", None),
        (None, "thin"),
    ]
    assert [row["upgrade_rank"] for row in rows("o/zones.csv")] == ["", "", "1"]
    assert [row["upgrade_rank"] for row in rows("o/links.csv")] == ["2", "", "", "", ""]


def test_a_link_that_is_down_is_routed_round_and_any_paths_tell_its_gain(run):
    Path("l.csv").write_text("source,target,upper\na,b,0\na,c,4\nc,b,9\n")
    Path("u.csv").write_text("source,target,price\na,b,3\n")
    for paths, gain in (1, 0), ("any", 3):
        flags = f"--direction one-way --fee linear --paths {paths} --json"
        links = run(f"solve u.csv --links l.csv {flags}").json["links"]
        assert numbers(links, "load") == pytest.approx([0, 4, 4])
        assert numbers(links, "gain") == pytest.approx([gain, 3, 0])


def test_a_sweep_stops_earning_where_the_links_fill(run):
    record = run(
        "sweep priced.csv --links series.csv --fee linear --capacity 0:20 --points 3 --json"
    ).json
    assert (record["profit"], record["used"]) == (
        pytest.approx([0, 44, 46]),
        pytest.approx([0, 10, 11]),
    )


def test_a_plan_adds_up_the_gains_and_tells_the_peaks(run):
    line = "plan day.csv --links series.csv --fee linear"
    record = run(f"{line} --json --out o").json
    assert record["profit"] == pytest.approx(6 + 4 + 21)
    assert numbers(record["links"], "load") == pytest.approx([3, 0, 0, 4, 0])
    assert numbers(record["links"], "gain") == pytest.approx([9, 0, 0, 1, 0])
    paths = [(row["time"], row["path"]) for row in rows("o/paths.csv")]
    assert paths == [("09:00", "thin"), ("09:00", "spare"), ("18:00", "thin")]
    assert [row["route"] for row in rows("o/users.csv")] == ["thin", "spare", "thin"]
    assert numbers(rows("o/links.csv"), "price")[::5] == pytest.approx([2, 7])
    assert "the link thin: one more unit through it would earn 9 over all slots" in run(line).out


def test_minimums_that_overfill_a_link_name_it_and_can_be_cut(run):
    Path("u.csv").write_text("slot,route,price,lower\n0,thin,1,4\n0,thin|wide,1,2\n1,thin,1,1\n")
    for command in "solve", "plan":
        done = run(f"{command} u.csv --links series.csv --fee linear")
        assert done.status == 3 and "'thin'" in done.err and "--fit-minimums" in done.err
    done = run("plan u.csv --links series.csv --fee linear --fit-minimums --out o")
    assert numbers(rows("o/users.csv"), "minimum_cut") == pytest.approx([2, 1, 0])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"solve {RING} --block 1", "--block"),
        (f"sweep {RING} --capacity 1:9 --method golden", "--method"),
        ("plan day.csv --links series.csv --fee linear --block 1", "--block"),
        (
            "plan users.csv --links three.csv --traces traces.csv --slots 1 --slot-length 1h",
            "--links does not go with --traces",
        ),
        ("solve users.csv --capacity 9 --direction shared", "--direction needs --links"),
        (f"solve {RING} --ignore upper", "--capacity is needed"),
        ("solve users.csv", "--capacity is needed"),
        ("plan load.csv", "--capacity is needed"),
        (f"solve {RING} --ignore upper --capacity inf", "ring.csv, line 2: "),
        ("solve - --links -", "only one table can come from standard input"),
    ],
)
def test_what_cannot_be_done_is_refused(run, line, message):
    done = run(line)
    assert (done.status, done.out) == (2, "") and message in done.err


@pytest.mark.parametrize("command", ["solve users.csv", "plan load.csv"])
def test_zones_with_limits_need_no_capacity(run, command):
    line = f"{command} --set zones.upper=100 --json"
    assert run(line).json["profit"] == run(f"{line} --capacity inf").json["profit"] > 0


@pytest.mark.parametrize("command", ["solve mesh/flows.csv", "plan mesh/load.csv"])
def test_the_report_has_a_map_if_the_nodes_have_positions(run, command):
    assert run(f"{command} {MESH} --nodes mesh/nodes.csv --report r.html").status == 0
    page = Path("r.html").read_text("utf-8")
    for title in "Map of links", "Links by load", "What to upgrade first", "Links":
        assert f"<h2>{title}</h2>" in page
    assert "London&gt;Paris" in page and "by zone" not in page


def test_a_report_with_a_capacity_and_without_positions(run):
    assert run(f"solve {RING} --capacity 12 --report r.html").status == 0
    page = Path("r.html").read_text("utf-8")
    assert "<h2>Profit against capacity</h2>" in page and "Map of links" not in page


@pytest.mark.parametrize(("capacity", "worth"), [(13, "nothing"), (12, "0.166667")])
def test_the_summary_states_what_more_capacity_really_earns(run, capacity, worth):
    assert f"would earn {worth}" in run(f"solve {RING} --capacity {capacity}").out
