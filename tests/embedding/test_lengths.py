"""Every length around the vector widths, from the awkward arrays that a host may hand over."""

import pytest

from zonealloc._core.info import available_paths

CHECK = """
    import numpy as np, zonealloc as za
    from zonealloc._core.info import vector_path

    def unaligned(values, offset):
        view = np.ndarray(values.shape, values.dtype, bytearray(values.nbytes + offset), offset)
        view[:] = values
        view.flags.writeable = False
        return view

    # Each family with its marginal fee.
    families = [
        (za.fees.Quadratic, lambda p, x: 2 * (p - x)),
        (za.fees.Linear, lambda p, x: p),
        (za.fees.Log, lambda p, x: p / (1 + x)),
    ]
    random = np.random.default_rng(0)
    for n in [*range(35), 63, 64, 65, 127, 128, 129, 1023, 1024, 1025, 2049]:
        p, lower = random.uniform(10, 50, n), random.uniform(0, 2, n)
        upper = lower + random.uniform(3, 20, n)
        zone_of = random.integers(0, 1 + n % 2, n)
        for family, marginal in families:
            def solve(form, method="newton"):
                users = za.Users(family(form(p)), form(lower), form(upper))
                zones = za.Zones(za.costs.Linear(form(np.array([0.1, 0.2]))))
                return za.solve(za.Scenario(users, zones, form(zone_of), 3 * n), method)

            result = solve(lambda values: unaligned(values, 1 + n % 7))
            x, y = result.allocation, result.zone_price[zone_of]
            gain = marginal(p, x) - y
            assert result.status == "optimal" and abs(x.sum() - 3 * n) <= 1e-11 * n
            assert (lower <= x).all() and (x <= upper).all()
            assert (gain[x < upper] < 1e-9).all() and (gain[x > lower] > -1e-9).all()
            assert np.allclose(y, result.price + 0.1 * (1 + zone_of), rtol=1e-12)
            assert (solve(lambda values: np.repeat(values, 2)[::2]).allocation == x).all()
            if n < 18:
                profit = solve(lambda values: unaligned(values, 3), "golden").profit
                assert abs(profit - result.profit) <= 2e-6 * result.income
    print(vector_path())
"""


@pytest.mark.parametrize("path", available_paths())
def test_every_length_is_solved_from_unaligned_and_strided_arrays(python, path):
    assert python(CHECK, ZONEALLOC_PATH=path).strip() == path
