"""Slots whose names are numbers are never pooled because a double cannot tell them apart."""

from pathlib import Path

import pytest


def plan(run, *names, header="slot", capacity=100):
    rows = [f"N,{name},{10 * (i + 1)}" for i, name in enumerate(names)]
    Path("load.csv").write_text("\n".join([f"zone,{header},demand", *rows]), "utf-8")
    return run(f"plan load.csv --capacity {capacity} --json")


def test_long_ids_keep_their_last_digits(run):
    first, second = "20250101100000001", "20250101100000002"
    Path("supply.csv").write_text(f"slot,capacity\n{first},7\n{second},4", "utf-8")
    slots = plan(run, second, first, capacity="supply.csv").json["slots"]
    assert [(slot["slot"], slot["used"]) for slot in slots] == [(first, 7), (second, 4)]


@pytest.mark.parametrize(
    ("header", "names"),
    [("slot", ("2025.1", "2025.10")), ("time", ("1.1", "1.10")), ("slot", ("9" * 20, "1e20"))],
)
def test_two_names_for_one_number_are_refused(run, header, names):
    done = plan(run, *names, header=header)
    assert done.status == 2 and "line 3" in done.err and "the same number" in done.err


def test_padding_makes_no_other_slot(run):
    slots = plan(run, "1", "01", "1.0", "2.5").json["slots"]
    assert [slot["used"] for slot in slots] == [60, 40]


def test_a_word_among_numbers_gets_a_note(run):
    done = plan(run, "2", "#N/A", "1").json
    assert [slot["slot"] for slot in done["slots"]] == ["2", "#N/A", "1"]
    assert any("line 3: '#N/A' is no number" in note for note in done["notes"])
