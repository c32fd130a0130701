"""`help()` on anything public gives its arguments, its result and its errors."""

import doctest
import enum
import importlib
import inspect
import re
from pathlib import Path

import pytest

LISTED = Path(__file__).with_name("public_api.txt").read_text("utf-8")
# With an example that runs.
MAIN = (
    "solve|Users|Zones|Scenario|Golden|capacity_curve|zone_income|Mobility|plan|fit_chain|simulate|"
    "solve_overlapping|choose_zones|Region|coordinate|io.read_network|io.write_tables|Links|Routes"
)


def resolve(name):
    importlib.import_module("zonealloc.io")
    thing = importlib.import_module("zonealloc")
    for part in name.split(".")[1:]:
        thing = getattr(thing, part)
    return thing


CLASSES = re.findall(r"^class ([\w.]+)", LISTED, re.MULTILINE)
FUNCTIONS = re.findall(r"^(zonealloc[\w.]*\.[a-z]\w*)\(", LISTED, re.MULTILINE)


def entries(doc):
    """The names that have an entry in a section such as Args."""
    listed = re.findall(r"^ +\**(\w+(?:, \w+)*):", doc, re.MULTILINE)
    return {name for names in listed for name in names.split(", ")}


def arguments(function):
    names = inspect.signature(function).parameters
    return {name for name in names if name not in ("self", "args", "kwargs") and name[0] != "_"}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_gives_its_arguments_its_result_and_its_errors(name):
    function = resolve(name)
    doc = inspect.getdoc(function) or ""
    assert arguments(function) <= entries(doc)
    returns = inspect.signature(function).return_annotation not in (None, "None")
    assert bool(re.search("^(Returns|Yields):", doc, re.MULTILINE)) == returns
    assert "\nRaises:" in doc or not arguments(function) or ".Participant." in name


@pytest.mark.parametrize("name", CLASSES)
def test_a_class_gives_its_arguments(name):
    kind = resolve(name)
    doc = inspect.cleandoc(vars(kind)["__doc__"])
    if issubclass(kind, enum.Enum):
        assert set(kind.__members__) <= entries(doc)
    elif issubclass(kind, tuple) or inspect.isfunction(kind.__init__):
        assert arguments(kind) <= entries(doc)
        assert "\nRaises:" in doc or "\nArgs:" not in doc or issubclass(kind, Exception)


def has_example(name):
    return re.fullmatch(f"zonealloc.({MAIN})", name) or ">>>" in str(resolve(name).__doc__)


@pytest.mark.parametrize("name", list(filter(has_example, CLASSES + FUNCTIONS)))
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(resolve(name)), {}, name, name, 0)
    failed, tried = doctest.DocTestRunner().run(example)
    assert tried > failed == 0
