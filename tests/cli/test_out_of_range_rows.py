"""Tables with a link rate or an efficiency of 0."""

import re
from pathlib import Path

import numpy as np
import pytest

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
TABLES = "u.csv --zones z.csv --fee alphafair"


def write(rate, lower):
    """The users in range get 25 and 10, from one unit of the resource or of airtime."""
    rows = f"a,x,0,1,0,50\nb,x,0,1,0,20\nfar,x,0,1,{lower},0\n"
    Path("u.csv").write_text(f"user,zone,slot,alpha,lower,{rate}\n{rows}")
    Path("z.csv").write_text(f"zone,upper\nx,{1 if rate == 'efficiency' else 90}\n")


@pytest.mark.parametrize(
    ("command", "rate", "lower"), [("solve", "efficiency", 0), ("plan", "link_rate", 3)]
)
def test_no_output_has_a_gap(run, rate, command, lower):
    write(rate, lower)
    line = f"{command} {TABLES} --capacity 99 --fit-minimums"
    assert run(f"{line} --json").json["profit"] == pytest.approx(np.log(250))
    done = run(f"{line} --out o --report r.html")
    assert done.status == 0
    tables = "".join(path.read_text() for path in Path("o").glob("*.csv"))
    page = re.sub(r"base64,[^\"]*", "", Path("r.html").read_text())
    assert "far" in tables
    assert not re.search(r"(?i)\bnan\b|-inf|warning", done.out + done.err + tables + page)


@pytest.mark.parametrize(("command", "rate"), [("solve", "link_rate"), ("plan", "efficiency")])
def test_a_minimum_is_refused_with_its_line(run, rate, command):
    write(rate, 3)
    done = run(f"{command} {TABLES} --capacity 99")
    assert done.err.count("--fit-minimums") == 1
    assert re.search(f"infeasible: .*line 4.* out of range, as its {rate} is 0", done.err)
