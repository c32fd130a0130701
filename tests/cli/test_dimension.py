"""`zonealloc dimension`, and the same from Python. The small cases are worked by hand."""

import csv
import re
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pyarrow.parquet as parquet
import pytest

import zonealloc as za
from zonealloc import io
from zonealloc.io.report import budgets
from zonealloc.io.report.invested import invested
from zonealloc.planning.buying import losses

FILES = {
    "two.csv": "user,zone,price,upper\nann,a,10,100\nbob,b,4,100\n",
    "masts.csv": "zone,upper\na,20\nb,20\n",
    "offers.csv": "zone,cost,adds,most,item\nb,3,1,,cable\na,20,10,5,=dish\nb,9,1,,gold\n",
    "day.csv": "time,zone,price,upper\n18:00,a,10,100\n18:00,b,4,100\n03:00,a,10,30\n",
    "needy.csv": "time,zone,price,lower,upper\n03:00,a,1,0,5\n18:00,b,1,26,30\n",
}
LINEAR = "--fee linear --zones masts.csv --upgrades offers.csv"
TWO, DAY = (f"dimension {name} {LINEAR}" for name in ("two.csv", "day.csv"))
MESH = "--links mesh/links.csv --direction each-way --upgrades mesh/upgrades.csv"


@pytest.fixture(autouse=True)
def files(run):
    shutil.copytree(Path(__file__).parents[2] / "examples" / "mesh", "mesh")
    for name, text in FILES.items():
        Path(name).write_text(text)


def column(path, name, kind=float):
    return [kind(row[name]) for row in csv.DictReader(Path(path).read_text("utf-8").splitlines())]


def titles(path):
    return re.findall("<h2>(.*?)</h2>", Path(path).read_text("utf-8"))


@pytest.mark.parametrize(
    ("budget", "profit", "spent", "price"),
    [
        ("0", 142026299.005, 0, None),
        ("120000", 156029498.426, 120000, 40.5414),
        ("inf", 161299050.916, 508989.74, 0),
    ],
)
def test_nycmesh_has_the_references(run, data, budget, profit, spent, price):
    load, zones, offers = (data / "nycmesh" / f"{n}.csv" for n in ("load", "zones", "upgrades"))
    done = run(f"dimension --json --budget {budget}", load, "--zones", zones, "--upgrades", offers)
    found = done.json
    assert (done.status, found["status"]) == (0, "optimal")
    assert found["profit"] == pytest.approx(profit, rel=1e-9)
    assert found["spent"] == pytest.approx(spent, abs=0.01)
    assert found["spent"] == pytest.approx(np.dot(found["bought"], column(offers, "cost")))
    assert price is None or found["budget_price"] == pytest.approx(price, abs=1e-4)
    # At the optimum of a concave profit, no purchase is worth less than it costs at that price.
    for own in found["purchases"]:
        assert own["loss"] >= own["spent"] * (1 + found["budget_price"]) - 1e-9 * profit


def test_the_shopping_list(run):
    done = run(f"{TWO} --budget 130 --keep item")
    lines = [" ".join(line.split()) for line in done.out.splitlines()]
    assert done.status == 0
    assert lines[1:5] == [
        "Spent 130 of 130, on 2 of 3 offers",
        "Gain 410 more than buying nothing, after the spending",
        "Profit 690, after the spending",
        "Budget it binds: one more unit of it would gain 0.333333 beyond its own cost",
    ]
    assert lines[-2:] == ["a =dish 20 50 5 100 500", "b cable 20 10 10 30 40"]


def test_a_search_that_is_cut_short_says_so(run):
    line = f"{TWO} --set whole=yes --budget 130 --time-limit 0"
    done = run(f"{line} --json")
    assert (done.status, done.json["status"]) == (1, "time_limit")
    assert done.json["profit"] <= 690 <= done.json["bound"]
    assert "time_limit: not proven optimal. No purchase gains over" in run(line).out


def test_a_loss_that_is_not_proven_is_left_empty(run, monkeypatch):
    def unproven(scenario, **options):
        return replace(za.solve(scenario, **options), status=za.Status.INACCURATE)

    monkeypatch.setattr(losses, "solve", unproven)
    assert run(f"{TWO} --budget 130 --out o").out.split()[-1] == "unknown"
    assert column("o/purchases.csv", "loss", str) == ["", "", "0"]


def test_a_planner_who_forgot_the_weights_is_told_of_them(run):
    Path("offers.csv").write_text("zone,cost\na,5000\n")
    assert "--weights says how often" in run(TWO).out
    assert "--weights" not in run(f"{TWO} --weights 8760").out


def test_json_has_every_offer_in_order_and_then_the_purchases(run):
    found = run(f"{TWO} --budget 130 --json").json
    assert found["bought"] == pytest.approx([10, 5, 0])
    assert [found[n] for n in ("profit", "spent", "gain")] == pytest.approx([690, 130, 410])
    assert [own["offer"] for own in found["purchases"]] == [1, 0]
    first = {"kind": "zone", "zone": "a", "link": None, "bought": 5, "added": 50, "spent": 100}
    assert found["purchases"][0] == pytest.approx(first | {"offer": 1, "loss": 500})


def test_weights_count_each_slot(run):
    """Zone a earns 10 by night up to 30, and by evening up to 100. Zone b earns 4 by evening."""
    Path("weights.csv").write_text("time,weight\n18:00,0.5\n03:00,3\n")
    for weights in "'3 0.5'", "weights.csv":
        found = run(f"{DAY} --weights {weights} --json --out o").json
        assert found["bought"] == pytest.approx([0, 5, 0])
        assert found["profit"] == pytest.approx(3 * 300 + 0.5 * (700 + 80) - 100)
        assert found["purchases"][0]["loss"] == pytest.approx(3 * 100 + 0.5 * 500)
    assert column("o/slots.csv", "weight") == [3, 0.5]
    assert column("o/slots.csv", "profit") == pytest.approx([300, 780])
    assert column("o/users.csv", "allocation") == pytest.approx([30, 70, 20])
    assert run(f"{TWO} --weights 0.5 --json").json["bought"] == pytest.approx([0, 5, 0])


def test_limits_that_vary_or_are_down(run):
    Path("masts.csv").write_text("zone,time,upper\na,,20\na,03:00,0\nb,,20\nb,03:00,5\n")
    Path("offers.csv").write_text("zone,kind,cost\na,,1\nb,,1\n,capacity,1\n")
    done = run(f"{DAY} --capacity '10 150' --out o")
    assert column("o/purchases.csv", "added") == pytest.approx([80, 80, 50])
    assert column("o/purchases.csv", "loss") == pytest.approx([800, 320, 200])
    assert column("o/slots.csv", "capacity") == pytest.approx([60, 200])
    assert column("o/zones.csv", "share") == pytest.approx([0, 0, 100, 100])
    assert re.search(r"a +limit +20 +80.*\nb +limit +varies.*\nThe network +capacity", done.out)


def test_limits_in_series_share_their_loss(run):
    Path("masts.csv").write_text("zone,parent,upper\na,b,20\nb,,20\n")
    Path("two.csv").write_text("zone,price,upper\na,10,50\n")
    Path("offers.csv").write_text("zone,cost,adds,whole\na,40,30,yes\nb,60,30,yes\n")
    found = run(f"{TWO} --json").json
    assert (found["bought"], found["gain"]) == ([1, 1], pytest.approx(200))
    assert [own["loss"] for own in found["purchases"]] == pytest.approx([300, 300])


def test_a_second_radio(run):
    Path("two.csv").write_text("zone,price,upper,link_rate\na,10,15,10\n")
    Path("offers.csv").write_text("zone,kind,cost,whole\na,airtime,30,yes\n")
    (own,) = run(f"{TWO} --json").json["purchases"]
    assert (own["kind"], own["added"], own["loss"]) == ("airtime", 1, pytest.approx(50))


@pytest.mark.parametrize("users", ["flows", "load"])
def test_links_lose_what_solving_the_edited_table_loses(run, users):
    command = f"dimension mesh/{users}.csv {MESH} --paths 2 --budget 200 --json"
    drawn = "--nodes mesh/nodes.csv --report r.html" * (users == "load")
    found = run(f"{command} --out o {drawn}").json
    if drawn:
        assert titles("r.html")[3:7] == ["Links before", "Links after", "Map before", "Map after"]
    ends = [column("o/links.csv", name, str)[:16] for name in ("link", "source", "target", "limit")]
    metrics = np.repeat(column("mesh/links.csv", "metric"), 2)
    assert found["purchases"]
    for own in found["purchases"]:
        rows = [
            f"{a},{b},{float(limit) - own['added'] * (name == own['link'])},{metric}"
            for name, a, b, limit, metric in zip(*ends, metrics, strict=True)
        ]
        Path("less.csv").write_text("\n".join(["source,target,upper,metric", *rows]))
        verb = "solve" if users == "flows" else "plan"
        less = run(f"{verb} mesh/{users}.csv --links less.csv --paths 2 --json").json
        assert own["loss"] == pytest.approx(found["profit"] + found["spent"] - less["profit"])


def test_a_new_link_needs_any_paths(run):
    Path("flow.csv").write_text("source,target,price,upper\nA,C,5,30\n")
    Path("net.csv").write_text("source,target,upper\nA,B,10\nB,C,10\nA,C,0\n")
    Path("offers.csv").write_text("link,cost\nA>C,1\n")
    line = (
        "dimension flow.csv --fee linear --links net.csv --direction one-way --upgrades offers.csv"
    )
    assert "such as the link A>C; only --paths any" in run(line).out
    assert run(f"{line} --paths any --json").json["bought"] == pytest.approx([20])
    assert "No use" not in run(f"{line} --paths any").out


def test_minimums_that_need_a_purchase(run):
    done = run(f"dimension needy.csv {LINEAR} --out o --report o/r.html")
    assert done.status == 0
    assert "the minimums are met, and today they are not" in done.out
    assert done.out.split()[-2:] == ["18", "minimums"]
    assert column("o/purchases.csv", "loss") == [np.inf, 0, 0]
    assert "<td>infeasible</td>" in Path("o/r.html").read_text("utf-8")
    poor = run(f"dimension needy.csv {LINEAR} --budget 10")
    assert (poor.status, poor.out) == (3, "")
    assert "a budget of 18" in poor.err
    Path("offers.csv").write_text("zone,cost\na,1\n")
    short = run(f"dimension needy.csv {LINEAR}")
    assert short.status == 3
    assert short.err.endswith(
        "18:00: the minimums do not fit, by 6: zone 'b' needs 26 but may have 20\n"
    )


def test_a_user_at_fault_is_named_by_its_line_in_the_whole_load(run):
    Path("day.csv").write_text("time,zone\n03:00,a\n18:00,a\n18:00,b\n")
    Path("masts.csv").write_text("zone,upper\na,20\nb,0\n")
    Path("offers.csv").write_text("zone,cost\na,1\n")
    done = run(f"{DAY} --fee alpha-fair --set alpha=1")
    assert done.status == 3
    assert re.search("day.csv, line 4: .*18:00: a user in zone 'b'", done.err)


def test_offers_for_limits_that_are_not_there(run):
    Path("offers.csv").write_text("zone,kind,cost\na,,1\nb,airtime,1\n,capacity,1\n")
    assert "2 offers for what restricts nobody, such as the airtime of b" in run(TWO).out


def test_the_tables_in_every_format(run):
    for form in "csv", "parquet", "xlsx":
        for _ in range(2):  # the second run replaces the first one's results
            assert run(f"{TWO} --budget 130 --keep item --out o --format {form}").status == 0
    table = parquet.read_table("o/purchases.parquet").to_pydict()
    assert list(table) == ["kind", "zone", "link", "bought", "added", "spent", "loss", "item"]
    assert table["loss"] == pytest.approx([40, 500, 0])
    assert column("o/purchases.csv", "item", str) == ["cable", "'=dish", "gold"]
    assert column("o/zones.csv", "share") == pytest.approx([70, 30])
    book = openpyxl.load_workbook("o/results.xlsx")
    assert book.sheetnames == ["purchases", "users", "zones"]
    assert [cell.value for cell in book["purchases"]["F"][1:]] == pytest.approx([30, 100, 0])
    assert run(f"{DAY} --out -").out.startswith("kind,zone,link,bought,")


def test_the_offers_are_never_overwritten(run):
    shutil.copy("offers.csv", "purchases.csv")
    done = run(f"{TWO} --out . --upgrades purchases.csv")
    assert (done.status, Path("purchases.csv").read_text()) == (2, FILES["offers.csv"])
    assert "this is an input" in done.err


def test_the_report(run):
    assert run(f"{DAY} --budget 130 --report r.html").status == 0
    busiest = ", in the busiest slot (18:00)"
    assert titles("r.html")[:6] == [
        "Summary",
        "Shopping list",
        "Gain against the budget",
        f"Zones before{busiest}",
        f"Zones after{busiest}",
        "Slots",
    ]
    assert run(f"{TWO} --budget 0 --report r.html").status == 0
    assert "Shopping list" not in titles("r.html")


@pytest.mark.parametrize(("whole", "few", "least"), [("no", 12, 8), ("yes", 2, 8), ("yes", 12, 12)])
def test_the_curve_has_the_best_profit_at_each_sum(whole, few, least, monkeypatch):
    monkeypatch.setattr(budgets, "_FEW", few)
    options = io.ReadOptions(fee="linear", set={"whole": whole})
    network = io.read_network("two.csv", "masts.csv", upgrades="offers.csv", options=options)
    found = za.dimension(network.scenario, network.upgrades, budget=130)
    curve = budgets.curve(invested(network, found))
    spent = np.array(list(curve))
    assert len(spent) >= least
    assert (spent[0], spent[-1]) == (0, pytest.approx(340, rel=1e-3))
    # The third budget lies between two dishes, and only fractions spend it all on those.
    assert (spent[2] == pytest.approx(340 / 9)) == (least == 8)
    dishes = np.minimum(spent / 20 if least == 8 else spent // 20, 5)
    exact = 280 + 80 * dishes + (spent - 20 * dishes) / 3
    assert list(curve.values()) == pytest.approx(exact, rel=1e-4)


def test_a_program_writes_what_the_command_does(run):
    assert run(f"{DAY} --weights '3 0.5' --budget 60 --out o").status == 0
    more = {"upgrades": "offers.csv", "weights": [3, 0.5], "options": io.ReadOptions(fee="linear")}
    load = io.read_load("day.csv", "masts.csv", **more)
    found = za.dimension(load.scenarios, load.upgrades, load.weights, budget=60)
    paths = io.write_tables("p", load, found)
    assert [path.stem for path in paths] == ["purchases", "slots", "zones", "users"]
    for path in paths:
        assert path.read_bytes() == Path("o", path.name).read_bytes()
    evening = za.dimension(load.scenarios[1], load.upgrades, budget=60)
    lost = io.result_tables(load.scenarios[1], evening)["purchases"]["loss"]
    assert lost.to_pylist() == pytest.approx([0, 300, 0])
    for other in load, evening.scenarios[0], load.scenarios[0]:
        with pytest.raises(za.InputError, match="another network"):
            io.result_tables(other, evening)
    with pytest.raises(za.InputError, match="an Investment goes with"):
        io.write_report("r.html", list(load.scenarios), found)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (f"{TWO} --budget -1", "--budget must"),
        (f"{TWO} --budget lots", "--budget takes a number, not 'lots'"),
        (f"{TWO} --weights '1 2'", "no column 'time' or 'slot', so --weights takes just one"),
        (f"{TWO} --capacity '1 2'", "so --capacity takes just one number"),
        (f"{DAY} --weights '1 2 3'", "--weights has 3 amounts for 2 slots"),
        (f"{DAY} --weights 8h", "--weights takes a finite number"),
        (f"{TWO} --keep owner", "nor the upgrades have a column 'owner'"),
        ("dimension two.csv --fee linear --upgrades offers.csv", "--capacity is needed"),
    ],
)
def test_flags_that_cannot_be_used(run, line, cause):
    done = run(line)
    assert (done.status, done.out) == (2, "")
    assert cause in done.err
