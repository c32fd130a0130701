import json

import pytest

import zonealloc as za
from zonealloc.io import FileError, read_network

SITES = "SITE_ID,NAME,Latitude,Longitude\n7,west,60,24\n9,east,60,25\n"


def squares():
    def square(name, x):
        ring = [[x, 59], [x + 1, 59], [x + 1, 61], [x, 61], [x, 59]]
        geometry = {"type": "Polygon", "coordinates": [ring]}
        return {"type": "Feature", "properties": {"zone": name, "rate": x}, "geometry": geometry}

    return {"type": "FeatureCollection", "features": [square("west", 23.5), square("east", 24.5)]}


@pytest.mark.parametrize(
    ("name", "capacity", "profit"),
    [("germany50", 1400, 31214.6477641956), ("brain", 7e9, 2.0162482871202e17)],
)
def test_reference_answers(data, name, capacity, profit):
    network = read_network(data / name / "users.csv", data / name / "zones.csv", capacity=capacity)
    assert za.solve(network.scenario).profit == pytest.approx(profit, rel=1e-10)


def test_without_zones_they_are_free(read):
    network = read("zone,demand\nb,10\na,20\nB,5")
    assert list(network.scenario.zones.names) == ["b", "a", "B"]
    assert "two zones" in network.notes[0]
    assert za.solve(network.scenario).profit == pytest.approx(525)


def test_no_users(read):
    assert za.solve(read("zone,demand\n", "zone,rate\na,1").scenario).profit == 0


def test_a_named_zone_beats_the_nearest_site(read):
    network = read("zone,lat,lng,demand\n,60,24.9,1\n7,60,24.9,1\n,60,24.1,1\n9,,,1", SITES)
    assert network.scenario.zone_of.tolist() == [1, 0, 0, 1]


def test_swapped_coordinates_are_noticed(read):
    assert any("check the coordinates" in n for n in read("lat,lon,demand\n24,60,1", SITES).notes)
    with pytest.raises(FileError, match=r"line 2, column 'lat'.*swapped"):
        read("lat,lon,demand\n144,-37,1", SITES)


def test_positions_need_sites(read):
    for zones in (None, "zone\na"):
        with pytest.raises(FileError, match="zone"):
            read("lat,lon,demand\n60,24,1", zones)


def test_positions_in_metres_cost_only_the_map(read):
    assert "left off the map" in read("zone,x,y,demand\na,385000,6672000,1").notes[0]


def test_polygons(read):
    zones = json.dumps(squares())
    network = read("lat,lon,demand\n60,25,1\n60,24,1", zones)
    assert network.scenario.zone_of.tolist() == [1, 0]
    assert network.scenario.zones.cost.rate.tolist() == [23.5, 24.5]
    with pytest.raises(FileError, match=r"line 3.*in no polygon"):
        read("lat,lon,demand\n60,25,1\n10,24,1", zones)


def test_geojson_points_are_sites(read):
    features = [
        {"type": "Feature", "id": x, "geometry": {"type": "Point", "coordinates": [x, 60]}}
        for x in (24, 25)
    ]
    network = read("lat,lon,demand\n60,24.8,1", json.dumps({"features": features}))
    assert network.scenario.zones.names[network.scenario.zone_of[0]] == "25"
