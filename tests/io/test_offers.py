"""Reading offers and weights."""

import math
import pickle
from pathlib import Path

import openpyxl
import pytest

import zonealloc as za
from zonealloc import io

USERS = {"zone": ["a", "b"], "route": ["f1", ""], "demand (Mbit/s)": [30, 50]}
LINKS = {"link": ["f1"], "upper": [5]}
DAY = {"time": ["18:00", "06:00", "12:00"], "zone": ["a"] * 3, "demand": [50, 10, 30]}


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def read(text, users=USERS, zones=None, links=LINKS, **options):
        Path("offers.csv").write_text(text, "utf-8")
        given = io.ReadOptions(**options)
        return io.read_network(users, zones, links=links, upgrades="offers.csv", options=given)

    return read


def test_every_kind_with_its_defaults(read):
    offers = read(
        "zone,link,kind,cost,adds,most,whole\n"
        "a,,,4000,0.6 Gbit/s,1,Yes\n"
        "b,,Airtime,900,0.5,,TRUE\n"
        ",f1,,2.5,,unlimited,\n"
        ",,capacity,7,10,3,no\n"
        "b,,limit,1,2,3,0\n"
    ).upgrades
    assert offers.kind == ("zone", "airtime", "link", "capacity", "zone")
    assert offers.at == ("a", "b", "f1", None, "b")
    assert offers.cost.tolist() == [4000, 900, 2.5, 7, 1]
    assert offers.adds.tolist() == [600, 0.5, 1, 10, 2]
    assert offers.most.tolist() == [1, math.inf, math.inf, 3, 3]
    assert offers.whole.tolist() == [True, True, False, False, False]


def test_a_table_without_sizes_says_so(read):
    network = read("zone,cost\na,3\n")
    assert network.upgrades.adds.tolist() == [1]
    assert "offers.csv has no column 'adds', so each unit bought adds 1" in network.notes
    assert io.read_network(USERS).upgrades is None


@pytest.mark.parametrize(
    "text",
    [
        'zone,cost,adds\na,"$4,000.50",1500\n',
        "zone,cost,adds\na,4000.5 EUR,1.5 Gbps\n",
        "Zone;Price (EUR/year);Adds (Gbit/s)\na;4.000,50;1,5\n",
        "zone;cost;adds\na;4000,5;1.500\n",  # the cost shows the decimal mark
        "zone,cost,adds\n,EUR,kbit/s\na,4000.5,1500000\n",
    ],
)
def test_sums_and_sizes_as_people_write_them(read, text):
    offers = read(text).upgrades
    assert (offers.cost.tolist(), offers.adds.tolist()) == ([4000.5], [1500])


def test_a_link_is_in_the_users_unit_and_a_zone_in_the_resources(read):
    users, zones = USERS | {"efficiency": [2, 3]}, {"zone": ["a", "b"], "upper (MHz)": [5, 5]}
    offers = read("zone,link,cost,adds\na,,1,2 GHz\n,f1,1,3 Gbps\n", users, zones).upgrades
    assert offers.adds.tolist() == [2000, 3000]
    with pytest.raises(io.FileError, match=r"line 2.*'Gbps' cannot be converted to 'MHz'"):
        read("zone,cost,adds\na,1,2 Gbps\n", users, zones)


@pytest.mark.parametrize(
    ("text", "line", "column", "cause"),
    [
        ("zone,cost\n", 1, None, "there are no offers"),
        ("cost,adds\n1,2\n", 1, None, "no column 'zone' or 'link'"),
        ("zone,adds\na,2\n", 1, None, "no column 'cost'"),
        ("zone,cost\na,1\nA,1\n", 3, "zone", "no zone 'A'; did you mean 'a'"),
        ("link,cost\nf2,1\n", 2, "link", "no link 'f2'"),
        ("zone,link,cost\na,f1,1\n", 2, None, "for a zone or for a link"),
        ("zone,cost\na,1\n,1\n", 3, None, "names no zone or link"),
        ("zone,kind,cost\na,airtim,1\n", 2, "kind", "did you mean 'airtime'"),
        ("zone,kind,cost\na,capacity,1\n", 2, "kind", "the capacity is the whole network's"),
        ("link,kind,cost\nf1,airtime,1\n", 2, None, "'airtime' needs a zone"),
        ("zone,cost\na,1\nb,\n", 3, "cost", "cost has no default"),
        ("zone,cost\na,1\nb,-2\n", 3, "cost", "-2"),
        ("zone,cost\na,tbd\n", 2, "cost", "'tbd' is not a number"),
        ("zone,cost\na,€1\nb,$1\n", 3, "cost", "the currency"),
        ("zone,cost (k€)\na,1\n", 1, "cost (k€)", "a cost is not converted"),
        ("zone,cost (EUR/Gbps)\na,1\n", 1, "cost (EUR/Gbps)", "goes by the number bought"),
        ("zone,cost,most (Mbps)\na,1,9\n", 1, "most (Mbps)", "goes by the number bought"),
        ("zone,cost,adds\na,1,inf\n", 2, "adds", "finite"),
        ("zone,cost,adds\na,1,50%\n", 2, "adds", "a percentage"),
        ("zone,cost,adds (Gbps)\na,1,\n", 2, "adds (Gbps)", "the cell is empty"),
        ("zone,kind,cost,adds (Mbps)\na,airtime,1,1\n", 1, "adds (Mbps)", "a fraction of the time"),
        ("zone,cost,whole\na,1,2\n", 2, "whole", "neither yes nor no"),
        ("zone,cost,extra Mbps\na,1,600\n", 1, "extra Mbps", "--column upgrades.adds="),
        ("zone,cost,capacity\na,1,600\n", 1, "capacity", "--column upgrades.adds="),
        ("zone,cost,adds,max\na,1,600,2\n", 1, "max", "--column upgrades.most="),
        ("zone,cost,hole\na,1,yes\n", 1, "hole", "did you mean 'whole'"),
    ],
)
def test_a_fault_is_told_with_its_place(read, text, line, column, cause):
    with pytest.raises(io.FileError, match=cause) as caught:
        read(text)
    error = caught.value
    assert (error.file, error.line, error.column) == ("offers.csv", line, column)


def test_offers_neither_give_a_network_its_unit_nor_another_currency(read):
    bare = {"zone": ["a"], "demand": [30]}
    with pytest.raises(io.FileError, match="state no unit to convert 'Gbps' to"):
        read("zone,cost,adds\na,1,10 Gbps\n", bare, links=None)
    with pytest.raises(io.FileError, match="the currency of 'USD' is not that of 'EUR'"):
        read("zone,cost (USD)\na,1\n", bare, {"zone": ["a"], "rate (EUR)": [1]}, links=None)
    with pytest.raises(io.FileError, match="an offer for a link needs --links"):
        read("link,cost\nf1,1\n", bare, links=None)


def test_a_duplex_link_has_a_limit_for_each_direction():
    flows = {"source": ["A"], "target": ["B"], "demand": [9]}
    mesh = {"links": LINKS | {"source": ["A"], "target": ["B"]}, "direction": "each-way"}
    with pytest.raises(io.FileError, match="name one of 'f1:A>B', 'f1:B>A'"):
        io.read_network(flows, **mesh, upgrades={"link": ["f1"], "cost": [1]})


def test_the_flags_that_settle_a_file_know_the_table(read):
    options = {"column": {"upgrades.cost": "quote"}, "set": {"whole": "yes", "most": 2}}
    network = read("zone,quote\na,3\n", **options)
    offers = network.upgrades
    assert (offers.cost[0], offers.most[0], offers.whole[0]) == (3, 2, True)
    assert read("a,3,7\n", header="upgrades=zone,cost,adds").upgrades.adds[0] == 7


def test_one_workbook_holds_all_the_tables(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "all.xlsx"
    sheets = {
        "Sheet": [["slot", "zone", "demand"], ["day", "a", 5], ["night", "a", 1]],
        "Upgrades": [["zone", "cost", "adds", "whole"], ["a", 4000, 2, True], ["a", 9, 1, False]],
        "Weights": [["slot", "weight"], ["night", 8], ["day", 16]],
    }
    for name, rows in sheets.items():
        sheet = book[name] if name in book else book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book["Upgrades"]["B2"].number_format = '#,##0 "€"'
    book.save(path)
    load = io.read_load(path, upgrades=path, weights=path)
    assert dict(zip(load.times, load.weights, strict=True)) == {"day": 16, "night": 8}
    assert (load.upgrades.cost.tolist(), load.upgrades.whole.tolist()) == ([4000, 9], [True, False])
    assert not any("not read" in note for note in load.notes)


@pytest.mark.parametrize(
    ("given", "weights"),
    [
        (None, 1),
        (365, (365, 365, 365)),
        ("8 0 6.5", (8, 0, 6.5)),
        ([8, 10, 6], (8, 10, 6)),
        ({"time": ["18:00", None], "weight": [2, 11]}, (11, 11, 2)),
    ],
)
def test_weights_are_given_as_capacities_are(given, weights):
    assert io.read_load(DAY, weights=given).weights == weights


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ("1 2", "2 amounts for 3 slots"),
        ("inf", "takes a finite number"),
        ("3 Mbps", "takes a finite number"),
        ("-1", "takes a finite number"),
        ([1, -1, 1], "-1"),
        ({"time": ["18:00"], "weight": [2]}, "no row is for 06:00"),
        ({"time": [None], "weight": [math.inf]}, "row 1, column 'weight'"),
        ({"time": [], "weight": []}, "no weights below the header"),
    ],
)
def test_weights_that_cannot_be_used(given, cause):
    with pytest.raises(za.InputError, match=cause):
        io.read_load(DAY, weights=given)


def test_offers_and_weights_are_pickled_with_their_network():
    load = io.read_load(DAY, upgrades={"zone": ["a"], "cost": [3]}, weights="1 2 3")
    again = pickle.loads(pickle.dumps(load))
    assert (again.upgrades.at, again.weights) == (("a",), (1, 2, 3))
