"""Minimums over links: whether they fit, what is said if not, and how they are cut."""

import numpy as np
import pytest
from round_meshes import KINDS, most_for, round_mesh

import zonealloc as za
from zonealloc.solvers import linear
from zonealloc.solvers.link_checks import require_routable
from zonealloc.solvers.link_minimums import links_carry_minimums, routing_of_minimums

F, H = za.fees, za.costs
UNITS = 1e-12, 1, 3e12


def network(limits, paths, lower, route=None, fee=None, cost=None, **users):
    links = za.Links(limits, cost, list("abcdefg")[: len(limits)])
    routes = za.Routes(links, [list(path) for path in paths], route)
    return za.Scenario(za.Users(fee or F.Log(), lower, **users), routes=routes)


def refusal(scenario):
    with pytest.raises(za.InputError) as caught:
        require_routable(scenario)
    return caught.value


@pytest.mark.parametrize("unit", UNITS)
def test_the_overfilled_links_are_named_the_worst_first(unit):
    error = refusal(
        network(np.array([10, 10, 6]) * unit, ["ab", "bc", "ca"], [8 * unit, 0, 7 * unit])
    )
    assert (error.links, error.zones) == (["a", "c"], [])
    assert error.shortfall == pytest.approx(6 * unit, rel=1e-14, abs=0)
    if unit == 1:
        assert str(error).startswith(
            "the minimums do not fit, by 6: link 'a' needs 15 but may carry 10; link 'c' needs 7 "
            "but may carry 6; zonealloc.fit_minimums"
        )


@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize("excess", [0, 1e-11, 0.25])
def test_bonded_lines_fit_to_the_last_digits(unit, excess):
    lower = np.array([7, 1, 7]) * unit * (1 + excess)
    scenario = network(np.array([9, 6, 1]) * unit, ["a", "b", "a", "b"], lower, [0, 1, 2, 2])
    if not excess:
        assert routing_of_minimums(scenario).flow / unit == pytest.approx([7, 1, 2, 5], rel=1e-14)
        return
    error = refusal(scenario)
    assert error.links == ["a", "b"]
    assert error.shortfall / unit == pytest.approx(15 * excess, rel=1e-3, abs=0)
    assert excess < 0.25 or "only 80% of them get through link 'a' and link 'b'" in str(error)


def test_a_minimum_a_billionth_of_the_others_still_counts():
    for small, fits in (1e-10, True), (3e-10, False):
        lower, route = [1 - 1e-10, 1 - 1e-10, 1e-10, small], [0, 1, 2, 2, 3, 3]
        assert links_carry_minimums(network([1, 1], "ababab", lower, route)) == fits


def test_any_path_names_the_cut():
    ends = {"source": list("ssxyx"), "target": list("xytty")}
    links = za.Links([9, 2, 3, 9, 1], **ends)
    routes = za.Routes.between(links, "s", "t", "any")
    fitting = za.Scenario(za.Users(F.Log(), [6]), routes=routes)
    assert routing_of_minimums(fitting).load == pytest.approx([4, 2, 3, 3, 1])
    error = refusal(fitting.replace(users=za.Users(F.Log(), [8])))
    assert (error.links, error.shortfall) == ([1, 2, 4], pytest.approx(2))
    assert "75% of them get through link 1 (from 's' to 'y'), link 2" in str(error)


def test_a_link_that_is_down():
    paths, route = ["ab", "c", "b"], ["east", "east", "west"]
    assert routing_of_minimums(network([5, 0, 5], paths, [4, 0], route)).flow.tolist() == [0, 4, 0]
    error = refusal(cut_off := network([5, 0, 5], paths, [4, 3], route))
    assert "route 'west' has minimums of 3, but no path that is up: the limit is 0 on" in str(error)
    assert (error.links, error.shortfall) == (["b"], 3)
    assert za.fit_minimums(cut_off).users.lower.tolist() == [4, 0]

    fair = network([5, 0, 5], paths, [0, 0], route, F.AlphaFair(1), names=["ana", "bo"])
    error = refusal(fair)
    assert "user 'bo' on route 'west' has a fee of minus infinity at 0" in str(error)
    assert (error.row, error.links) == (1, ["b"])
    assert za.fit_minimums(fair).users.count.tolist() == [1, 0]


@pytest.mark.parametrize(("bonded", "count"), [(11, [1, 1, 1, 1]), (12, [1, 0, 0, 1])])
def test_a_fair_user_starves_only_if_no_routing_makes_way(bonded, count):
    paths, route = ["a", "b", "a", "b", "c"], [0, 0, 1, 2, 3]
    scenario = network([5.5, 6.5, 1], paths, [bonded, 0, 0, 0], route, F.AlphaFair(1))
    require_routable(fitted := za.fit_minimums(scenario))
    assert fitted.users.count.tolist() == count
    if 0 in count:
        assert "the minimums leave nothing of link 'a'" in str(refusal(scenario))


def test_minimums_stay_below_the_pole_of_a_links_cost():
    scenario = network([np.inf, 50], ["a", "b"], [10, 9.995], cost=H.Congestion(1, 10))
    assert "link 'a' needs 10 but must stay below 10" in str(refusal(scenario))
    assert za.fit_minimums(scenario).users.lower == pytest.approx([9.99, 9.995])


def test_filling_is_max_min_fair_where_proportional_fairness_is_not():
    fitted = za.fit_minimums(network([10, 10], ["ab", "a", "b"], [10, 10, 10]))
    assert fitted.users.lower.tolist() == [5, 5, 5]
    assert za.fit_minimums(fitted) is fitted


@pytest.mark.parametrize("paths", KINDS)
def test_no_cut_user_could_keep_more_without_one_who_keeps_less(paths):
    cut = 0
    for seed in range(8):
        scenario = round_mesh(seed, paths, minimums=(0, 2, 5, 10, 20))
        asked, fitted = scenario.users.lower, za.fit_minimums(scenario)
        require_routable(fitted)
        lower = fitted.users.lower
        assert most_for(scenario, paths == "any", 0 * lower, lower, asked) is not None
        kept = np.divide(lower, asked, out=np.ones(len(asked)), where=asked > 0)
        for row in np.flatnonzero(kept < 1):
            least = np.where(kept <= kept[row] + 1e-9, lower, 0)
            best = most_for(scenario, paths == "any", np.eye(len(asked))[row], least, asked)
            assert best[row] == pytest.approx(lower[row], abs=1e-6)
            cut += 1
        unit = UNITS[seed % 3 // 2 * 2]
        scaled = za.fit_minimums(round_mesh(seed, paths, minimums=(0, 2, 5, 10, 20), unit=unit))
        assert scaled.users.lower / unit == pytest.approx(lower, rel=1e-9)
    assert cut > 20


def test_a_programme_that_highs_gives_up_on(monkeypatch):
    highs = linear._highs
    monkeypatch.setattr(linear, "_highs", lambda *given: None if given[-1] else highs(*given))
    assert links_carry_minimums(network([9, 1], "ab", [10], [0, 0]))
    monkeypatch.setattr(linear, "_highs", lambda *given: None)
    assert "differ too much in size" in str(refusal(network([9, 1], "ab", [10], [0, 0])))


@pytest.mark.parametrize(
    ("fee", "cost", "more", "is_endless"),
    [
        (F.AlphaFair(1), None, {}, True),
        (F.Linear(2), H.Linear(1), {}, True),
        (F.Linear(2), H.PiecewiseLinear([5], [0, 1]), {}, True),
        (F.Linear(2), H.Linear(2), {}, False),
        (F.Linear(2), H.Quadratic(0, 1e-9), {}, False),
        (F.Linear(2), H.Congestion(1, 9), {}, False),
        (F.AlphaFair(1), H.Linear(1e-12), {}, False),
        (F.Quadratic(30), None, {}, False),
        (F.Log(), None, {"upper": 4}, False),
        (F.Log(), None, {"link_rate": 4}, False),
        (F.Log(), None, {"count": [1, 0]}, False),
    ],
)
def test_a_path_with_no_limit_for_a_user_who_always_wants_more(fee, cost, more, is_endless):
    route = ["east", "west", "west"]
    scenario = network(
        [5, np.inf], ["ab", "a", "b"], 0, route, fee, cost, names=["al", "bo"], **more
    )
    require_routable(scenario.replace(capacity=9))
    require_routable(scenario.replace(zones=za.Zones(H.Linear(0), upper=9)))
    dear = za.Zones(H.Linear(1), parent=[-1, 0])
    require_routable(scenario.replace(zones=dear, zone_of=[1, 1]))
    if is_endless:
        assert "user 'bo' always pays for more, and nothing limits it on route 'west'" in str(
            refusal(scenario)
        )
    else:
        require_routable(scenario)


def test_a_link_that_pays_for_load_needs_a_limit():
    scenario = network([5, np.inf], ["ab"], 0, cost=H.Linear(-1))
    assert "link 'b' has a negative cost and no limit" in str(refusal(scenario))
