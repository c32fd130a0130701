"""The source keeps to its layers: docs/contributing.md has the rules."""

import ast
import graphlib
import re
from pathlib import Path

import zonealloc

PACKAGE = Path(zonealloc.__file__).parent
# Each may import only those in the layers before its own.
LAYERS = [
    ["_core", "atomic", "moved"],
    ["capi", "model"],
    ["solvers", "cluster", "fees", "costs"],
    ["choice", "geo", "regions", "planning"],
    ["mobility"],
    ["rules"],
    ["__init__"],
    ["io"],
    ["cli"],
    ["__main__"],
]
LAYER = {name: index for index, names in enumerate(LAYERS) for name in names}
MODULES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts): ast.parse(path.read_text("utf-8"))
    for pattern in ("*.py", "*.pyi")
    for path in PACKAGE.rglob(pattern)
}


def package(module):
    return module.partition(".")[0]


def imports(tree):
    """Each (module, name) of ours that is imported anywhere, for types or inside a function too."""
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and package(node.module) == "zonealloc":
            pairs = [(node.module, alias.name) for alias in node.names]
        elif isinstance(node, ast.Import):
            pairs = [(alias.name, "") for alias in node.names if package(alias.name) == "zonealloc"]
        else:
            continue
        for module, name in pairs:
            parts = module.split(".")[1:]
            tried = [*parts, name], [*parts, name, "__init__"], parts, [*parts, "__init__"]
            yield next(found for found in map(".".join, tried) if found in MODULES), name


IMPORTS = {module: list(imports(tree)) for module, tree in MODULES.items()}


def test_no_import_runs_upwards():
    across = {(package(a), package(b)) for a in IMPORTS for b, _ in IMPORTS[a]}
    assert {(a, b) for a, b in across if a != b and LAYER[a] <= LAYER[b]} == set()


def test_no_import_runs_in_a_circle():
    graph = {module: {other for other, _ in found} for module, found in IMPORTS.items()}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(MODULES)


def test_only_the_compiled_package_has_a_leading_underscore():
    parts = {part for module in MODULES for part in module.split(".")}
    assert set(filter(is_private, parts)) == {"_core"}


def is_private(name):
    return re.match("_[A-Za-z]", name) and name not in ("_replace", "_make", "_asdict", "_fields")


def defined(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.keyword):
            yield getattr(node, "name", None) or node.arg
        elif isinstance(getattr(node, "ctx", None), ast.Store):
            yield getattr(node, "id", None) or getattr(node, "attr", None)


def used(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute):
            yield node.attr
        elif isinstance(node, ast.Call) and getattr(node.func, "id", "") == "getattr":
            yield str(getattr(node.args[1], "value", ""))


def test_no_package_uses_the_underscore_names_of_another():
    own = {(package(module), name) for module, tree in MODULES.items() for name in defined(tree)}
    foreign = {
        (module, name)
        for module, tree in MODULES.items()
        for name in [*used(tree), *(name for _, name in IMPORTS[module])]
        if is_private(name) and (package(module), name) not in own
    }
    assert foreign == set()


CSRC = Path(__file__).resolve().parents[1] / "csrc"
# The folders of the C, from the bottom up. Each may include only those of earlier layers.
C_LAYERS = [
    ["base"],
    ["simd"],
    ["families"],
    ["kernels"],
    ["demand"],
    ["certificate"],
    ["interface"],
    ["general"],
    ["flat", "tree", "blocks", "mesh"],
    ["solve"],
]
C_LAYER = {name: index for index, names in enumerate(C_LAYERS) for name in names}
SOURCES = {
    path.relative_to(CSRC).as_posix(): path.read_text("utf-8") for path in CSRC.rglob("*.[ch]")
}
INCLUDES = {name: re.findall(r'#\s*include\s+"(.*)"', text) for name, text in SOURCES.items()}


def folder(name):
    return name.partition("/")[0]


def test_every_c_file_is_in_a_layer_and_names_its_headers_by_folder():
    assert set(map(folder, SOURCES)) == set(C_LAYER)
    assert {header for headers in INCLUDES.values() for header in headers} <= set(SOURCES)


def test_no_include_runs_upwards_or_from_one_solver_to_another():
    across = {(folder(name), folder(header)) for name in INCLUDES for header in INCLUDES[name]}
    assert {(a, b) for a, b in across if a != b and C_LAYER[a] <= C_LAYER[b]} == set()


def test_no_include_runs_in_a_circle():
    assert len(list(graphlib.TopologicalSorter(INCLUDES).static_order())) == len(SOURCES)


def test_the_certificate_serves_nobody():
    serving = re.compile(r"\w*serve\(")
    assert any(serving.search(text) for name, text in SOURCES.items() if folder(name) == "flat")
    assert not [n for n in SOURCES if folder(n) == "certificate" and serving.search(SOURCES[n])]
