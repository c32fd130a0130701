"""--fit-minimums together with the other flags."""

from pathlib import Path

import pandas as pd
import pytest


@pytest.mark.parametrize("command", ["solve", "plan"])
def test_an_infinite_capacity_keeps_the_minimums_that_fit(run, command):
    rows = "a,east,1,100,25\nb,east,1,100,25\nsmall,west,1,30,25\nbig,west,1,200,25\n"
    Path("u.csv").write_text(f"user,zone,time,demand,lower\n{rows}")
    Path("z.csv").write_text("zone,upper\neast,30\nwest,100\n")
    done = run(f"{command} u.csv --zones z.csv --capacity inf --fit-minimums --json --out o")
    assert (done.status, done.json["profit"]) == (0, pytest.approx(30800))
    users = pd.read_csv("o/users.csv")
    assert users.minimum_cut.tolist() == pytest.approx([10, 10, 0, 0])
    assert users.allocation.tolist() == pytest.approx([15, 15, 25, 75])
