"""Real demands, against answers computed in exact rational arithmetic."""

import csv

import oracle
import pytest

import zonealloc as za


def read(folder, capacity):
    def columns(name):
        with (folder / name).open(newline="") as file:
            rows = list(csv.DictReader(file))
        return {key: [row[key] for row in rows] for key in rows[0]}

    users, zones = columns("users.csv"), columns("zones.csv")
    demand, lower, upper = (list(map(float, users[key])) for key in ("demand", "lower", "upper"))
    return za.Scenario(
        za.Users(za.fees.Quadratic(demand), lower, upper),
        za.Zones(za.costs.Linear(list(map(float, zones["rate"]))), names=zones["zone"]),
        users["zone"],
        capacity,
    )


@pytest.mark.parametrize(("method", "accuracy"), [("newton", 1e-10), ("golden", 1e-6)])
@pytest.mark.parametrize(
    ("name", "capacity", "profit", "price", "used"),
    [
        ("germany50", 1400, 31214.6477641956, 1.92444794952681, 1400),
        ("germany50", 5000, 31793.4475, 0, 1988.15),
        ("brain", 7e9, 2.0162482871202e17, 7756078.79263301, 7e9),
    ],
)
def test_reference_answers(data, method, accuracy, name, capacity, profit, price, used):
    scenario = read(data / name, capacity)
    result = za.solve(scenario, method)
    oracle.assert_optimal(scenario, result, accuracy)
    assert (result.profit, result.price, result.used) == pytest.approx(
        (profit, price, used), rel=accuracy
    )
