import json
import math

import numpy as np
import pytest
from instances import FEES
from regional import Relay, assert_same, cut, standard

import zonealloc as za
from zonealloc.regions import Demand, Offer, Split, Statement, Terms


class Buyer:
    """One user who pays 40 ln x, with only what the protocol requires."""

    def wants(self, price):
        return 40 / price if price else math.inf

    def takes(self, terms, offer):
        least, most = (min(self.wants(price), terms.capacity) for price in offer[:2])
        return least + offer.part * (most - least)

    def demand(self, terms, prices):
        return Demand([self.wants(price) for price in prices])

    def split(self, terms, offers):
        return Split([self.takes(terms, offer) for offer in offers])

    def settle(self, terms, offer):
        x, price = self.takes(terms, offer), offer.proof_price
        best = min(self.wants(price), terms.capacity)
        slack = max(40 * math.log(best / x) - price * (best - x), 0)
        return Statement(x, 40 * math.log(x), 0, slack, result=x)


def test_an_object_with_three_plain_methods_takes_part():
    zones = za.Zones(za.costs.Linear([0]))
    region = za.Region(za.Users(za.fees.AlphaFair(1, [10, 50])), zones, [0, 0])
    outcome = za.coordinate([region, Buyer()], 20)
    assert outcome.price == pytest.approx(5, rel=1e-13)
    assert outcome.results[1] == pytest.approx(8, rel=1e-13)
    assert outcome.profit == pytest.approx(np.dot([10, 50, 40], np.log([2, 10, 8])), rel=1e-13)
    assert (outcome.status, outcome.rounds <= 12) == ("optimal", True)


def test_every_message_survives_json():
    def wire(message):
        return json.loads(json.dumps(message))

    class Remote:
        def __init__(self, region):
            self.region = region

        def demand(self, terms, prices):
            return Demand(*wire(self.region.demand(Terms(*wire(terms)), wire(prices))))

        def split(self, terms, offers):
            offers = [Offer(*offer) for offer in wire(offers)]
            return Split(*wire(self.region.split(Terms(*wire(terms)), offers)))

        def settle(self, terms, offer):
            statement = self.region.settle(Terms(*wire(terms)), Offer(*wire(offer)))
            return Statement(*wire(statement._replace(result=None)))

    scenario = standard("tiers", "tiers", 1000)
    regions, _ = cut(scenario, 3)
    remote = za.coordinate(map(Remote, regions), scenario.capacity)
    assert remote.bound == za.coordinate(regions, scenario.capacity).bound


@pytest.mark.parametrize("hints", ["none", "wrong"])
@pytest.mark.parametrize("fee", FEES)
def test_slopes_and_jumps_only_save_rounds(fee, hints):
    random = np.random.default_rng(0)

    def edit(method, subject, reply):
        names = {"demand": ("slopes", "below", "above"), "split": ("slopes",)}.get(method, ())
        wrong = {name: 10 ** random.uniform(-3, 5, len(subject)) for name in names}
        return reply._replace(**(wrong if hints == "wrong" else dict.fromkeys(names)))

    scenario = standard(fee, "linear", 500)
    regions, rows = cut(scenario, 3)
    outcome = za.coordinate([Relay(region, edit) for region in regions], scenario.capacity)
    assert_same(outcome, rows, za.solve(scenario))


def each(value):
    return lambda subject, reply: [value] * len(subject)


@pytest.mark.parametrize(
    ("method", "field", "value", "words"),
    [
        ("demand", "shares", each(math.nan), "shares must be a number, but is nan at the price 0"),
        ("demand", "shares", each(-1), "shares must not be negative"),
        ("demand", "shares", each("many"), "shares must be a number"),
        ("demand", "shares", lambda prices, _: [1e3] * (len(prices) + 1), "must have 1 entries"),
        ("demand", "shares", lambda prices, _: [1e6 + p for p in prices], "rises with the price"),
        ("demand", "shares", each(0), "less than its minimum"),
        ("demand", "slopes", each(-1), "rises with the price"),
        ("demand", "below", each(math.nan), "below must be a number"),
        ("demand", "minimum", math.nan, "minimum must be a number"),
        ("demand", "least_count", 0, "least_count must be above 0"),
        ("demand", "version", math.nan, "version must be"),
        ("demand", "version", [], "version must be"),
        ("split", "shares", each(math.nan), "shares must be a number"),
        ("split", "shares", each(1e9), "when it is offered more|two answers|rises"),
        ("settle", "used", math.nan, "used must be a number"),
        ("settle", "used", lambda _, reply: reply.used + 1, "version"),
        ("settle", "used", lambda _, reply: reply.used * (1 + 1e-10), "keep to what it announced"),
        ("settle", "income", math.nan, "income must be a number"),
        ("settle", "income", [1, 2], "single number"),
        ("settle", "cost", math.inf, "cost must be finite"),
        ("settle", "slack", -1, "slack must not be negative"),
        ("settle", "scale", math.inf, "scale must be finite"),
    ],
)
def test_a_reply_that_cannot_be_right_names_its_region(method, field, value, words):
    def edit(asked, subject, reply):
        if asked != method:
            return reply
        return reply._replace(**{field: value(subject, reply) if callable(value) else value})

    scenario = standard("linear", "linear", 500)
    regions, _ = cut(scenario, 3)
    regions[1] = Relay(regions[1], edit, "east")
    with pytest.raises(za.RegionError, match=rf"region 1 \('east'\).*({words})") as caught:
        za.coordinate(regions, scenario.capacity)
    assert caught.value.region == 1


def test_a_rise_is_seen_when_the_total_still_falls():
    class Contrary(Buyer):
        def wants(self, price):
            return 1 + price / 1000

    scenario = standard("quadratic", "linear", 500)
    with pytest.raises(za.RegionError, match="region 2 wants a share that rises with the price"):
        za.coordinate([*cut(scenario, 2)[0], Contrary()], scenario.capacity)


def test_a_reply_of_another_type_and_an_exception_name_the_region():
    with pytest.raises(za.RegionError, match=r"region 1 .* must be a zonealloc.regions.Demand"):
        za.coordinate([Buyer(), Relay(Buyer(), lambda *_: 3.0)], 1)
    with pytest.raises(za.RegionError, match="region 1 failed in demand: ZeroDiv") as caught:
        za.coordinate([Buyer(), Relay(Buyer(), lambda *_: 1 / 0)], 1)
    assert isinstance(caught.value.__cause__, ZeroDivisionError)


def test_a_regions_slack_enters_the_gap():
    def unsure(method, _, reply):
        return reply._replace(slack=2.0) if method == "settle" else reply

    outcome = za.coordinate([Buyer(), Relay(Buyer(), unsure)], 20)
    assert (outcome.status, outcome.bound - outcome.profit) == ("inaccurate", pytest.approx(2))


def test_a_region_that_no_price_can_hold_back_is_named():
    class Deaf(Buyer):
        def wants(self, price):
            return 30

        def takes(self, terms, offer):
            return 30

    with pytest.raises(za.RegionError, match="region 0"):
        za.coordinate([Deaf()], 20)
