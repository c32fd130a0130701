"""Runs the tutorial with the oldest versions that pyproject.toml allows.

    python3 .ci/minimums.py WHEEL

The tests of the command line's help, of workbooks and of polygons run too, as the tutorial needs
less of those libraries than the package does.
"""

import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
EXTRAS = ("plot", "excel", "geo")
TOOLS = ("pytest", "openpyxl", "xlwt")
TESTS = (
    "tests/test_docs.py::test_the_examples_run[tutorial.md]",
    "tests/cli/test_messages.py::test_help",
    "tests/io/test_workbooks.py",
    "tests/io/test_network.py",
)


def oldest() -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    extras = (need for extra in EXTRAS for need in project["optional-dependencies"][extra])
    return [need.replace(">=", "==") for need in (*project["dependencies"], *extras)]


def main(wheel: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        python = Path(folder, "bin", "python")
        subprocess.run([sys.executable, "-m", "venv", "--without-pip", folder], check=True)
        print(*oldest(), sep="\n", flush=True)
        pip = [sys.executable, "-m", "pip", "--python", python]
        pip += ["install", "--quiet", "--only-binary", ":all:"]
        subprocess.run([*pip, wheel, *oldest(), *TOOLS], check=True)
        subprocess.run(
            [python, "-m", "pytest", "-q", "--disable-warnings", *TESTS], check=True, cwd=ROOT
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
