"""Builds the sdist and, from it, a manylinux wheel, tries both, and puts them in this folder.

It needs Linux, Python 3.11+ with pip, git and a C compiler, but not Docker. See docs/building.md.
"""

import argparse
import json
import os
import platform
import shlex
import shutil
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import audit
from environments import CHECKOUT, Environment, build_sdist, find_pythons, require, run, step
from layout import BINARY_TESTS, QUICK_BINARY_TESTS, choose_tests, unpack_tests

HERE = Path(__file__).resolve().parent
GLIBC = "2.28"
POLICY = f"manylinux_{GLIBC.replace('.', '_')}_{platform.machine()}"

TABLES = ["users.csv", "zones.csv"]


def build_wheel(tools: Environment, sdist: Path, folder: Path) -> Path:
    """Zig's clang links against an old glibc's symbols, whatever this machine has."""
    target = f"{platform.machine()}-linux-gnu.{GLIBC}"
    binary = run(tools.python, "-c", "import ziglang; print(ziglang.__path__[0])").strip()
    zig = f"{shlex.quote(binary + '/zig')} cc -target {target}"
    # Setting the flags keeps out this Python's own, and any of the caller's.
    compiler = {"CC": zig, "LDSHARED": f"{zig} -shared -s", "CFLAGS": "-DNDEBUG", "LDFLAGS": ""}
    pip = [sys.executable, "-m", "pip", "wheel", "--no-deps", "--no-cache-dir"]
    run(*pip, "--wheel-dir", folder / "raw", sdist, **compiler)
    (raw,) = (folder / "raw").glob("*.whl")
    repair = ["repair", "--plat", POLICY, "--only-plat", "--wheel-dir", str(folder), str(raw)]
    run(tools.bin / "auditwheel", *repair, PATH=f"{tools.bin}{os.pathsep}{os.environ['PATH']}")
    (wheel,) = folder.glob("*.whl")
    return wheel


def solve(installed: Environment, tables: Path, capacity: float) -> str:
    """Solves a copy of the folder's tables in a new folder, with nothing else on the path."""
    job = ["solve", "users.csv", "--zones", "zones.csv", "--capacity", str(capacity), "--json"]
    with tempfile.TemporaryDirectory() as folder:
        for name in TABLES:
            shutil.copy(tables / name, folder)
        printed = run(installed.bin / "zonealloc", *job, cwd=Path(folder), **installed.alone)
    result = json.loads(printed)
    require(result["status"] == "optimal", f"{tables} gave {result}")
    return f"optimal, with a profit of {result['profit']:.15g} and a gap of {result['gap']:.1e}"


def try_install(
    source: str | Path, folder: Path, python: str | Path = sys.executable
) -> Environment:
    """A new environment, in which the demo and the example have run. A wheel gets no compiler."""
    installed = Environment(folder, python)
    if str(source).endswith(".whl"):
        installed.install("--only-binary=:all:", source, **installed.alone)
    else:
        installed.install(source)
    run(installed.bin / "zonealloc", "demo", cwd=folder, **installed.alone)
    print(f"{folder.name}: the example is {solve(installed, CHECKOUT / 'examples', 300)}")
    return installed


def make(work: Path, quick: bool, tested: bool) -> Path:
    """Returns the wheel, as it is left in this folder."""
    step("Building the sdist, and the wheel from it")
    pythons = dict(list(find_pythons().items())[: 1 if quick else None])
    require(pythons, "no Python here can install a wheel of the stable ABI")
    tools = Environment(work / "tools")
    tools.install("--requirement", HERE / "requirements.txt")
    sdist = build_sdist(tools, work / "sdist")
    tests = unpack_tests(sdist, work / "tests")

    sources: dict[str, str | Path] = {} if quick else {"from-sdist": sdist}
    if not quick and (CHECKOUT / ".git").exists():
        sources["from-git"] = f"git+{CHECKOUT.as_uri()}"
    # pip and Cython use one core each, so the builds and installs go side by side.
    with ThreadPoolExecutor() as pool:
        local = [pool.submit(try_install, source, work / name) for name, source in sources.items()]
        wheel = build_wheel(tools, sdist, work / "wheel")

        step(f"Auditing {wheel.name}")
        audit.check_contents(wheel, POLICY, tools)

        def prepare(version: str) -> Environment:
            installed = try_install(wheel, work / version, pythons[version])
            if tested:
                installed.install("--only-binary=:all:", f"{wheel}[test]", **installed.alone)
            return installed

        step(f"Installing the wheel on Python {', '.join(pythons)}")
        tried = dict(zip(pythons, pool.map(prepare, pythons), strict=True))
        local_builds = [future.result() for future in local]

    step("Checking the wheel's vector path")
    first = next(iter(tried.values()))
    audit.check_vector_path(first.python)

    if not quick:
        step("Comparing the wheel's speed with that of the sdist's local build")
        audit.check_speed(first.python, local_builds[0].python)

    # One binary serves them all, so one Python runs everything: the newest, which .ci/run lacks.
    for version in sorted(tried) if tested else []:
        whole = not quick and version == max(tried)
        step(
            f"Testing on Python {version}: {'everything' if whole else 'the binary and the layout'}"
        )
        chosen = choose_tests(tests, QUICK_BINARY_TESTS if quick else BINARY_TESTS)
        tried[version].test(tests, *([] if whole else chosen))

    step("All checks passed" if tested else "Built and audited, but the tests have not run")
    for built in sdist, wheel:
        print(shutil.copy(built, HERE))
    return HERE / wheel.name


def show_solve(wheel: Path, tables: Path, capacity: float, folder: Path) -> None:
    step(f"Solving {tables} with {wheel}")
    installed = try_install(wheel, folder)
    where = run(installed.python, "-c", "import zonealloc; print(zonealloc.__file__)", cwd=folder)
    print(f"zonealloc is {where.strip()}")
    print(f"{tables.name} at a capacity of {capacity:g} is {solve(installed, tables, capacity)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a few tests, on this Python only")
    parser.add_argument("--no-tests", action="store_true", help="leave the tests to layout.py")
    parser.add_argument(
        "--solve",
        type=Path,
        metavar="FOLDER",
        help="at the end, solve this folder's users.csv and zones.csv with the finished wheel",
    )
    parser.add_argument("--capacity", type=float, help="the capacity for --solve")
    options = parser.parse_args()
    if (options.solve is None) != (options.capacity is None):
        parser.error("--solve and --capacity go together")
    for name in TABLES if options.solve else []:
        require((options.solve / name).is_file(), f"{options.solve} has no {name}")
    require(sys.platform == "linux", "this builds Linux wheels; cibuildwheel builds the others")
    with tempfile.TemporaryDirectory(prefix="zonealloc-") as work:
        wheel = make(Path(work), options.quick, not options.no_tests)
        if options.solve:
            show_solve(wheel, options.solve.resolve(), options.capacity, Path(work, "finished"))


if __name__ == "__main__":
    main()
