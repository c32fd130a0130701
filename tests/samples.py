"""An object of every public class that can be pickled, and what a user can see of each.

`python tests/samples.py` stores those whose class has no sample yet, with what this version sees of
them, for later versions to open: see stored/test_formats.py. Name a class to store it again.
"""

import base64
import lzma
import pickle
import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import scipy.sparse
import shapely
from matplotlib.figure import Figure

import zonealloc as za
from zonealloc import io, mobility, regions

STORED = Path(__file__).with_name("stored")
LAT, LON = [60.170, 60.190], [24.940, 24.940]
SITES = {"lat": [60.171, 60.189], "lon": [24.941, 24.939]}
BOXES = [shapely.box(24.9, south, 25, south + 0.02).__geo_interface__ for south in (60.16, 60.18)]
TRACES = {
    "user": ["ana"] * 3 + ["bo"] * 3,
    "time": [0, 600, 1200, 30, 620, 1250],
    "lat": [60.170, 60.170, 60.190, 60.190, 60.170, 60.170],
    "lon": [24.940] * 6,
}
USERS = za.Users(za.fees.Quadratic([30, 42]), 2, 40, names=["ana", "bo"])
ZONES = za.Zones(za.costs.Linear([2, 5]), upper=35, names=["north", "south"])
TIGHT = za.Zones(za.costs.Linear(1), upper=20, names=["north", "south"], parent=[None, "north"])
MOVING = za.Mobility([0, 1], [[0.8, 0.2], [0.4, 0.6]], [0, 1])


def terms_by_zone(user, zone):
    return za.Users(za.fees.Quadratic(20 + user + 10 * zone))


def raised(function, *arguments, **keywords):
    try:
        function(*arguments, **keywords)
    except (za.InputError, za.RegionError) as error:
        return error
    raise AssertionError(f"{function} raised nothing")


def families():
    fees, costs = za.fees, za.costs
    yield from (fees.Quadratic([30, 42], 2), fees.Linear([3, 4]), fees.Log([10, 20], 2))
    yield from (fees.AlphaFair(0.5, [10, 20]), fees.Exponential(50, 0.1), fees.Shannon([5, 6], 10))
    yield from (fees.PiecewiseLinear([1], [9, 3]), fees.Custom(np.sqrt))
    yield fees.Mixed([([1], fees.Linear(4)), ([0], fees.Log(20))])
    yield from (costs.Linear([1, 2]), costs.Quadratic(1, [1, 2]), costs.Power([1, 2], 1.5))
    yield from (costs.Congestion(1, [40, 50]), costs.PiecewiseLinear([1], [1, 2]))
    yield costs.Custom(np.exp, np.exp)
    yield costs.Mixed([([0], costs.Linear(1)), ([1], costs.Power(1, 2))])


def solves():
    scenario = za.Scenario(USERS, ZONES, ["south", "north"], 50)
    yield from (USERS, ZONES, scenario, za.solve(scenario), za.Status.TIME_LIMIT)
    yield from (za.Golden(adaptive=False), za.Progress(3, 0.5, 7.0))
    yield from (za.zone_income(scenario, [10, 10]), za.capacity_curve(scenario, [10, 20]))
    yield from za.bottlenecks(tight := scenario.replace(zones=TIGHT), za.solve(tight))
    yield raised(za.Users, za.fees.Linear(1), [1, -1])
    yield raised(za.solve, scenario.replace(capacity=1))


def meshes():
    ends = {"source": ["a", "b", "c"], "target": ["b", "c", "a"], "two_way": [True, False, True]}
    links = za.Links(
        [10, 10, 6], za.costs.Linear(0.5), ["ab", "bc", "ca"], **ends, metric=[1, 1, 3]
    )
    yield from (links, za.Routes(links, [["ab", "bc"], {"ca": 2}, []], ["far", "far", "near"]))
    yield (routes := za.Routes.between(links, ["a", "b"], "c", "any"))
    scenario = za.Scenario(USERS, ZONES, ["south", "north"], routes=routes, route_of=[1, 0])
    yield from (scenario, za.solve(scenario))
    yield raised(za.solve, scenario.replace(users=za.Users(USERS.fee, 9)))


def moves():
    rules = za.rules
    yield from (rules.MostLikely(), rules.Threshold(0.3), rules.NearMax(0.5), rules.Expected())
    sites = za.Sites(**SITES, radius=3000, overlap=True)
    yield from (sites, za.Polygons(BOXES), mobility.Grid(250), za.ByZone(terms_by_zone))
    for pool in (True, False):
        chain = za.fit_chain(**TRACES, cell_size=250, slot_length=600, pool=pool)
        yield from (chain, chain.mobility(sites), chain.outside(za.Sites([60.171], [24.941], 800)))
    plan = za.plan(USERS, ZONES, MOVING, 50, 2, rules.Expected())
    yield from (MOVING, plan, plan.slots[1], za.simulate(plan, USERS, ZONES, MOVING, runs=2))
    yield list(mobility.slot_problems(USERS, ZONES, MOVING, 50, 2, rules.Expected()))[1]
    traces = TRACES | {"cell_size": 250, "slot_length": 600}
    yield za.check_forecast(USERS, ZONES, traces, sites, 50, 1)
    yield za.choose_zones(USERS, ZONES, np.ones((2, 2)), 60)
    yield raised(za.plan, USERS, ZONES, MOVING, [50, 1], 2)
    yield raised(za.plan, USERS, ZONES, MOVING, 50, 9, rules.Expected(), memory_limit=10)


def messages():
    region = za.Region(USERS, ZONES, ["north", "south"], "west")
    terms, offer = regions.Terms(50.0), regions.Offer(20.0, 10.0, 0.5)
    yield from (region, za.coordinate([region], 50), terms, offer, za.RegionError("lost", 1))
    yield from (region.demand(terms, [1, 2]), region.split(terms, [offer]))
    yield region.settle(terms, offer)


def files():
    users = {"id": ["ana", "bo"], "demand": [30, 42]}
    zones = {"zone": ["north", "south"], "rate": [2, 5], **SITES}
    options = io.ReadOptions(column={"users.upper": "cap"}, decimal=",", time_zone="UTC")
    yield from (options, io.read_traces(TRACES))
    yield io.read_network({**users, "lat": LAT, "lon": LON}, zones, capacity=50)
    yield io.read_moving_network(users, zones, TRACES, slot_length=600, cell_size=250)
    load = {"zone": ["north", "south"] * 2, "time": ["06:00"] * 2 + ["18:00"] * 2}
    yield io.read_load(load | {"demand": [30, 42, 50, 20]}, zones, capacity=[50, 40])
    yield raised(io.read_network, {**users, "zone": [1, 1], "lower": ["1", "x"]}, capacity=50)


def uses(thing):
    """What the object's methods, and the functions that take it, give."""
    match thing:
        case za.fees.Fee() | za.costs.Cost():
            return thing.value(2)
        case za.Scenario():
            return za.solve(thing).allocation
        case za.Routes():
            return repr(thing)
        case za.Region():
            return za.coordinate([thing], 50).profit
        case za.rules.Rule():
            return za.plan(USERS, ZONES, MOVING, 50, 3, thing).shares
        case za.ByZone():
            return za.plan(thing, ZONES, MOVING, 50, 3).shares
        case za.Sites() | za.Polygons():
            return thing.locate(LAT, LON), thing.membership(LAT, LON)
        case mobility.Grid():
            return thing.cell(LAT, LON)
        case za.FittedChain():
            group = None if thing.groups is None else thing.groups[0]
            return thing.transition(group), uses(thing.mobility(za.Sites(**SITES)))
        case za.Mobility():
            return thing.zone_probabilities(3), za.plan(USERS, ZONES, thing, 50, 3).shares
        case za.Plan():
            return za.simulate(thing, USERS, ZONES, MOVING, runs=1).profit.shape
        case mobility.SlotProblem():
            return thing.solve().totals
        case io.Network():
            axes = io.plots.zone_map(Figure().subplots(), thing, za.solve(thing.scenario))
            return len(axes.collections) > 1
        case io.LoadNetwork():
            return io.result_tables(thing, za.plan_slots(thing.scenarios))["users"].to_pydict()
        case Exception():
            return str(thing)


def is_lazy_list(thing):
    return isinstance(thing, Sequence) and not isinstance(thing, tuple)


def seen(thing):
    """An object's public attributes and uses, as plain Python values."""
    if isinstance(thing, str | int | float | None):
        return str(thing) if isinstance(thing, str) else thing
    if type(thing).__module__.startswith("zonealloc") and not is_lazy_list(thing):
        public = {name: getattr(thing, name) for name in dir(thing) if name[0] != "_"}
        return seen({**{k: v for k, v in public.items() if not callable(v)}, "use": uses(thing)})
    if isinstance(thing, pa.Array | pa.ChunkedArray):
        return thing.to_pylist()
    if isinstance(thing, shapely.Geometry):
        return list(thing.bounds)
    if hasattr(thing, "items"):
        return {key: seen(value) for key, value in thing.items()}
    if scipy.sparse.issparse(thing):
        return thing.toarray().tolist()
    return seen(thing.tolist()) if hasattr(thing, "tolist") else [seen(item) for item in thing]


def stored():
    """Per object: the name of its class, its pickle, and what the version that stored it saw."""
    files = [path.read_bytes() for path in sorted(STORED.glob("classes-*.b64"))]
    return [
        row for text in files for row in pickle.loads(lzma.decompress(base64.decodebytes(text)))
    ]


if __name__ == "__main__":
    import samples  # so that the pickles name this module, and not __main__

    known = {name for name, *_ in stored()} - set(sys.argv[1:])
    things = [*families(), *solves(), *meshes(), *samples.moves(), *messages(), *files()]
    rows = [
        (type(t).__name__, pickle.dumps(t), seen(t))
        for t in things
        if type(t).__name__ not in known
    ]
    if rows:
        with STORED.joinpath(f"classes-{za.__version__}-{rows[0][0]}.b64").open("xb") as file:
            file.write(base64.encodebytes(lzma.compress(pickle.dumps(rows))))
