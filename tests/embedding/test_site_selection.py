import re
import runpy
import sys
from itertools import product
from pathlib import Path

import numpy as np
import pytest

EXAMPLE = str(Path(__file__).parents[2] / "examples" / "site_selection.py")


def test_the_example_makes_thousands_of_solves(monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [EXAMPLE, "--users", "300"])
    runpy.run_path(EXAMPLE, run_name="__main__")
    assert int(re.search(r"(\d+) solves", capsys.readouterr().out)[1]) >= 2000


def test_no_neighbour_of_its_choice_is_better_when_solved_from_cold():
    example = runpy.run_path(EXAMPLE)
    town = example["Town"](users=200, sites=8, seed=1)
    choice, worth, _ = example["search"](town)
    assert worth == pytest.approx(town.value(choice)[0], rel=1e-10)
    assert 0 < choice.sum() < 8
    for other in map(np.array, product([False, True], repeat=8)):
        if (other & ~choice).sum() <= 1 and (choice & ~other).sum() <= 1:
            assert town.value(other)[0] <= worth * (1 + 1e-9)
