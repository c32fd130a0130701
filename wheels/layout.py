"""The folder in which an installed package is tested, and the tests that depend on that folder.

Its files are `test-sources` in pyproject.toml, which is what cibuildwheel copies.

    python wheels/layout.py SDIST

runs those tests, and a few of the binary, on the zonealloc that this Python has installed.
"""

import sys
import tarfile
import tempfile
import tomllib
from pathlib import Path

from environments import CHECKOUT, require, run_tests

_PROJECT = tomllib.loads((CHECKOUT / "pyproject.toml").read_text("utf-8"))
SOURCES: list[str] = _PROJECT["tool"]["cibuildwheel"]["test-sources"]
_BUILT = ["*.pyc", "*.so", "*.pyd", "*.egg-info", ".*"]

# Where the compiled modules meet the interpreter and the CPU.
BINARY_TESTS = ["tests/core", "tests/embedding"]
QUICK_BINARY_TESTS = ["tests/embedding/test_lengths.py", "tests/embedding/test_pickling.py"]


def source_files(top: Path, *names: str) -> set[Path]:
    """The files at or under these names, relative to `top`, less what builds and editors leave."""
    paths = [path for name in names for path in (top / name, *(top / name).rglob("*"))]
    files = [path.relative_to(top) for path in paths if path.is_file()]
    return {
        file
        for file in files
        if not any(part.match(built) for part in (file, *file.parents) for built in _BUILT)
    }


def unpack_tests(sdist: Path, folder: Path) -> Path:
    """Fills `folder` from the sdist, which must give all that cibuildwheel would copy."""
    folder.mkdir()
    with tempfile.TemporaryDirectory(dir=folder.parent) as whole, tarfile.open(sdist) as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        archive.extractall(whole)
        (top,) = Path(whole).iterdir()
        for name in SOURCES:
            require((top / name).exists(), f"test-sources names {name}, which the sdist lacks")
            (top / name).rename(folder / name)
    lacking = source_files(CHECKOUT, *SOURCES) - source_files(folder, *SOURCES)
    require(not lacking, f"MANIFEST.in leaves out {sorted(map(str, lacking))}")
    return folder


def dependent_tests(folder: Path) -> list[str]:
    """The test files that look for other files, beside themselves or in the installed package."""
    return [
        path.relative_to(folder).as_posix()
        for path in sorted(folder.glob("tests/**/test_*.py"))
        if "__file__" in path.read_text("utf-8")
    ]


def choose_tests(tests: Path, binary: list[str]) -> list[str]:
    others = [name for name in dependent_tests(tests) if not name.startswith(tuple(binary))]
    return [*binary, *others]


if __name__ == "__main__":
    (sdist,) = sys.argv[1:]
    with tempfile.TemporaryDirectory(prefix="zonealloc-") as work:
        tests = unpack_tests(Path(sdist), Path(work, "tests"))
        # For so few tests, more processes would spend longer on their imports than they save.
        run_tests(sys.executable, tests, "-n", "0", *choose_tests(tests, QUICK_BINARY_TESTS))
