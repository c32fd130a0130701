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
from pathlib import Path

import audit
from environments import (
    CHECKOUT,
    Environment,
    build_sdist,
    find_pythons,
    require,
    run,
    step,
    unpack_tests,
)

HERE = Path(__file__).resolve().parent
GLIBC = "2.28"
POLICY = f"manylinux_{GLIBC.replace('.', '_')}_{platform.machine()}"

NEEDS_COMPILER = "tests/embedding/test_capi.py"
# These need none of the package's extras, so a quick run installs little.
QUICK_TESTS = [f"tests/embedding/test_{name}.py" for name in ("import", "lengths", "pickling")]
QUICK_TOOLS = ["pytest", "psutil", "Cython", "setuptools"]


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


def run_main_job(installed: Environment, tests: Path) -> None:
    """The demo, and a solve from files, with nothing else on the path."""
    command = installed.bin / "zonealloc"
    run(command, "demo", cwd=tests, **installed.alone)
    job = ["solve", "examples/users.csv", "--zones", "examples/zones.csv", "--capacity", "300"]
    result = json.loads(run(command, *job, "--json", cwd=tests, **installed.alone))
    require(result["status"] == "optimal", f"the main job gave {result}")
    print(f"the main job is optimal, with a profit of {result['profit']:.12g}")


def try_wheel(wheel: Path, python: Path, tests: Path, folder: Path) -> Environment:
    installed = Environment(folder, python)
    installed.install("--only-binary=:all:", wheel, **installed.alone)
    run_main_job(installed, tests)
    return installed


def run_tests(wheel: Path, installed: Environment, tests: Path, quick: bool) -> None:
    tools = QUICK_TOOLS if quick else [f"{wheel}[test]"]
    installed.install("--only-binary=:all:", *tools, **installed.alone)
    pytest = [installed.python, "-m", "pytest", "-q", "-rsfE"]
    chosen = QUICK_TESTS if quick else ["-n", "auto", f"--ignore={NEEDS_COMPILER}"]
    run(*pytest, *chosen, cwd=tests, show=True, **installed.alone)
    print("A third party's extension, with the compiler back on the path:", flush=True)
    run(*pytest, NEEDS_COMPILER, cwd=tests, show=True, ZONEALLOC_REQUIRE_COMPILER="1")


def try_source(source: str | Path, tests: Path, folder: Path) -> Environment:
    installed = Environment(folder)
    installed.install(source)
    run_main_job(installed, tests)
    return installed


def make(work: Path, quick: bool) -> None:
    step("Building the sdist, and the wheel from it")
    tools = Environment(work / "tools")
    tools.install("--requirement", HERE / "requirements.txt")
    sdist = build_sdist(tools, work / "sdist")
    wheel = build_wheel(tools, sdist, work / "wheel")
    tests = unpack_tests(sdist, work / "tests")

    step(f"Auditing {wheel.name}")
    audit.check_contents(wheel, POLICY, tools)

    tried = {}
    for version, python in list(find_pythons().items())[: 1 if quick else None]:
        step(f"Installing the wheel on Python {version}")
        tried[version] = try_wheel(wheel, python, tests, work / version)
    require(tried, "no Python here can install a wheel of the stable ABI")

    step("Checking the wheel's vector path")
    first = next(iter(tried.values()))
    audit.check_vector_path(first.python)

    if not quick:
        step("Installing from the sdist, and comparing the wheel's speed with that build's")
        audit.check_speed(first.python, try_source(sdist, tests, work / "from-sdist").python)
        if (CHECKOUT / ".git").exists():
            step("Installing from the git URL of the last commit")
            try_source(f"git+{CHECKOUT.as_uri()}", tests, work / "from-git")

    for version, installed in tried.items():
        step(f"Testing the wheel on Python {version}")
        run_tests(wheel, installed, tests, quick)

    step("All checks passed")
    for built in sdist, wheel:
        print(shutil.copy(built, HERE))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a few tests, on this Python only")
    options = parser.parse_args()
    require(sys.platform == "linux", "this builds Linux wheels; cibuildwheel builds the others")
    with tempfile.TemporaryDirectory(prefix="zonealloc-") as work:
        make(Path(work), options.quick)


if __name__ == "__main__":
    main()
