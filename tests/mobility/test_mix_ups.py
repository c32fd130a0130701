"""Arguments that do not belong together are refused."""

import pickle

import numpy as np
import pytest

import zonealloc as za

ZONES = za.Zones(za.costs.Linear([1, 9]), names=["n", "s"])
USERS = za.Users(za.fees.Quadratic([10, 40]))


@pytest.fixture
def chain():
    return za.fit_chain(["a", "a", "b", "b"], [0, 60] * 2, cell=[1, 1, 2, 2], slot_length=60)


@pytest.mark.parametrize("order", [["a", "b"], ["b", "a"], ["x", "a"]])
def test_named_users_must_be_in_the_stated_order(chain, order):
    mobility = chain.mobility({1: 0, 2: 1}, order, unseen="outside")
    slot = za.plan(za.Users(USERS.fee, names=order), ZONES, mobility, 60, 1).slots[0]
    assert slot.zone[slot.user == order.index("a")].tolist() == [0]
    with pytest.raises(za.InputError, match="where the mobility has"):
        za.plan(za.Users(USERS.fee, names=order[::-1]), ZONES, mobility, 60, 1)


def test_simulated_zones_must_be_in_the_order_of_the_plan(chain):
    mobility = chain.mobility({1: 0, 2: 1})
    plan = pickle.loads(pickle.dumps(za.plan(USERS, ZONES, mobility, 60, 2)))
    for zones in (ZONES, za.Zones(ZONES.cost)):
        earned = za.simulate(plan, USERS, zones, mobility, runs=1).profit.sum()
        assert earned == pytest.approx(plan.profit)
    with pytest.raises(za.InputError, match="'s' where the plan has 'n'"):
        za.simulate(plan, USERS, za.Zones(ZONES.cost, names=["s", "n"]), mobility)


def test_saving_replaces_only_a_chain_or_an_empty_file(chain, tmp_path):
    (tmp_path / "users.csv").write_text("user\na\n")
    np.savez(tmp_path / "arrays.npz", x=[1])
    np.savez(tmp_path / "other.npz", format="other")
    for path in list(tmp_path.iterdir()):
        before = path.read_bytes()
        with pytest.raises(za.InputError, match="is not a fitted chain"):
            chain.save(path)
        assert path.read_bytes() == before
    (path := tmp_path / "chain.npz").touch()
    chain.save(path)
    chain.save(path)
    assert za.FittedChain.load(path).steps == chain.steps


def test_blocks_name_the_rule_that_splits_users():
    mobility = za.Mobility([0, 1], [[0.5, 0.5], [0.3, 0.7]], [0, 1])
    with pytest.raises(za.InputError, match="the rule Expected"):
        za.plan(USERS, ZONES, mobility, 60, 2, za.rules.Expected(), block=1)
    users = za.Users(USERS.fee, count=[1, 1.5])
    with pytest.raises(za.InputError, match=r"count must be whole.*\(row 1\)"):
        za.plan(users, ZONES, mobility, 60, [1], za.rules.Threshold(0.1), block=1)
