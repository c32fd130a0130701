"""Throwaway virtual environments, and the Pythons to make them from."""

import os
import shlex
import shutil
import subprocess
import sys
import time
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]
_STARTED = time.monotonic()
# Packages are installed without bytecode, so that only what is imported is compiled. Unless that is
# then written, every new process compiles NumPy and SciPy again.
_NOT_INHERITED = ("PYTHONPATH", "PYTHONDONTWRITEBYTECODE")


def step(title: str) -> None:
    print(f"\n-- {title} (at {time.monotonic() - _STARTED:.0f} s)", flush=True)


def require(holds: object, complaint: str) -> None:
    if not holds:
        sys.exit(f"FAILED: {complaint}")


def run(*command: str | Path, cwd: Path | None = None, show: bool = False, **variables: str) -> str:
    """A command's output, which is printed if it fails or if `show` is set."""
    inherited = {name: value for name, value in os.environ.items() if name not in _NOT_INHERITED}
    if inherited.get("ZONEALLOC_DATA"):
        inherited["ZONEALLOC_DATA"] = os.path.abspath(inherited["ZONEALLOC_DATA"])
    done = subprocess.run(
        command, cwd=cwd, env=inherited | variables, capture_output=not show, text=True
    )
    output = "" if show else f"\n{done.stdout}{done.stderr}"
    require(done.returncode == 0, shlex.join(map(str, command)) + output)
    return done.stdout or ""


def run_tests(python: str | Path, tests: Path, *arguments: str, **variables: str) -> None:
    """Runs pytest in the folder `tests`, with the compiler on the path."""
    pytest = [python, "-m", "pytest", "-q", "-rsfE", "-n", "auto"]
    run(*pytest, *arguments, cwd=tests, show=True, ZONEALLOC_REQUIRE_COMPILER="1", **variables)


class Environment:
    """A new virtual environment."""

    def __init__(self, folder: Path, python: str | Path = sys.executable) -> None:
        # Some distributions' Pythons come without pip, so this Python's pip does the installing.
        run(python, "-m", "venv", "--without-pip", folder)
        self.bin = folder / "bin"
        self.python = self.bin / "python"
        self.alone = {"PATH": str(self.bin)}  # no compiler, nor anything else of this machine's

    def install(self, *arguments: str | Path, **variables: str) -> None:
        pip = [sys.executable, "-m", "pip", "--python", str(self.python)]
        run(*pip, "install", "--no-compile", *arguments, **variables)

    def test(self, tests: Path, *arguments: str, **variables: str) -> None:
        run_tests(self.python, tests, *arguments, **variables)


def build_sdist(tools: Environment, folder: Path) -> Path:
    run(tools.python, "-m", "build", "--sdist", "--outdir", folder, CHECKOUT, cwd=tools.bin)
    (sdist,) = folder.glob("*.tar.gz")
    return sdist


# The stable ABI needs a build with the GIL.
_ASK = """
import platform, sys, sysconfig
if platform.python_implementation() == "CPython" and sys.version_info >= (3, 11):
    if not sysconfig.get_config_var("Py_GIL_DISABLED"):
        print("%d.%d" % sys.version_info[:2])
"""


def find_pythons() -> dict[str, Path]:
    """One CPython of each version from 3.11 on: this one, then the path's, pyenv's and uv's."""
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    folders = [
        *map(Path, os.get_exec_path()),
        *sorted(pyenv.glob("versions/*/bin")),
        *sorted(Path.home().glob(".local/share/uv/python/*/bin")),
    ]
    candidates = [path for folder in folders for path in sorted(folder.glob("python3.[1-9][0-9]"))]
    found: dict[str, Path] = {}
    for python in [Path(sys.executable), *candidates]:
        if python.name.removeprefix("python") not in found and shutil.which(python):
            answer = subprocess.run([python, "-c", _ASK], capture_output=True, text=True)
            if version := answer.stdout.strip():
                found.setdefault(version, python)
    return found
