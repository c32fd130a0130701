"""Minimums cut to whole blocks."""

import forests
import numpy as np
import pytest
from instances import simple

import zonealloc as za


def overbooked(seed):
    random = np.random.default_rng(seed)
    parent = [random.integers(-1, k) if k else -1 for k in range(8)]
    lower = [0] * 7 + [random.choice([0, 3])]
    zones = za.Zones(
        za.costs.Linear(0), lower, random.choice([9, 20, 45, np.inf], 8), parent=parent
    )
    users = za.Users(
        za.fees.Log(),
        random.choice([0, 1, 4, 10, 25], 16),
        count=random.choice([0, 1, 1, 1, 3], 16),
        efficiency=random.choice([1, 1, 2.5], 16),
    )
    return za.Scenario(users, zones, random.integers(0, 8, 16), random.choice([31, 70, np.inf]))


def fits(scenario, blocks, block):
    """Whether these numbers of blocks fit, with each zone's own minimum in whole blocks too."""
    lower = np.ceil(scenario.zones.lower / block) * block
    whole = forests.changed(scenario, zones={"lower": lower})
    return forests.fits(whole, blocks * block * scenario.users.efficiency)


def test_the_cut_fits_and_no_row_could_keep_another_block():
    cut = 0
    for seed in range(60):
        scenario, block = overbooked(seed), [1, 2, 0.5][seed % 3]
        fitted = za.fit_minimums(scenario, block=block)
        users, kept = scenario.users, fitted.users.lower
        blocks = np.ceil(kept / (block * users.efficiency) - 1e-9)
        assert fits(scenario, blocks, block) and (kept <= users.lower).all()
        for row in np.flatnonzero(kept < users.lower):
            assert kept[row] == pytest.approx(blocks[row] * block * users.efficiency[row])
            assert not fits(scenario, blocks + (np.arange(16) == row), block)
            cut += 1
        assert za.fit_minimums(fitted, block=block) is fitted
        if scenario.capacity < np.inf:
            assert za.solve(fitted, block=block, split_rows=True).status == "optimal"
    assert cut > 200


@pytest.mark.parametrize("unit", [1e-9, 0.18, 1e6])
def test_what_rounding_down_leaves_goes_to_those_who_keep_the_least(unit):
    scenario = simple(za.fees.Log(), [0] * 3, 10.5 * unit, lower=np.array([6, 2, 12]) * unit)
    kept = za.fit_minimums(scenario, block=2 * unit).users.lower
    assert kept / unit == pytest.approx([2, 2, 6])


def test_minimums_that_fit_but_not_in_blocks_are_cut():
    scenario = simple(za.fees.Log(), [0] * 3, 9, lower=3)
    assert za.fit_minimums(scenario) is scenario
    assert za.fit_minimums(scenario, block=2).users.lower.tolist() == [3, 2, 2]


def test_a_large_row_leaves_its_blocks_to_the_others():
    scenario = simple(za.fees.Log(), [0, 0], 900_000, lower=[1, 10**6], count=[10**6, 1])
    assert za.fit_minimums(scenario, block=1).users.lower.tolist() == [0, 900_000]


def test_a_fraction_just_below_a_whole_number_is_rounded_down():
    scenario = simple(za.fees.Log(), [0], 2 * 10**12 - 1, lower=2e12, count=2)
    assert za.fit_minimums(scenario, block=1).users.lower.tolist() == [10**12 - 1]


def test_a_row_that_can_have_no_block_and_cannot_bear_it_is_left_out():
    scenario = simple(za.fees.AlphaFair(1), [0] * 4, 5, lower=[2, 0, 0, 0], upper=[9, 1, 9, 9])
    fitted = za.fit_minimums(scenario, block=2)
    assert fitted.users.count.tolist() == [1, 0, 1, 0]


@pytest.mark.parametrize(
    ("users", "block", "told"),
    [({"link_rate": 5}, 1, "link_rate"), ({"count": 0.5}, 1, "whole"), ({}, 0, "block")],
)
def test_blocks_that_a_solve_would_refuse_are_refused(users, block, told):
    with pytest.raises(za.InputError, match=told):
        za.fit_minimums(simple(za.fees.Log(), [0], 1, lower=2, **users), block=block)
