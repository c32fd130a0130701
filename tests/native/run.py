"""Compiles csrc/ and its checks with warnings as errors, for several targets, and runs them.

python tests/native/run.py [TARGET ...]

docs/building.md says what each target needs.
"""

import argparse
import os
import shlex
import subprocess
import sys
import tempfile
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).resolve().parent
CSRC = HERE.parents[1] / "csrc"

CC = os.environ.get("CC", "cc")
ZIG = f"{shlex.quote(sys.executable)} -m ziglang cc"
# Clang warns before it optimises, which takes nine tenths of its time. Zig adds sanitizers to -O0.
UNOPTIMISED = "-O1 -g0 -Xclang -disable-llvm-passes"
FLAGS = (
    "-std=c99 -D_POSIX_C_SOURCE=200809L -ffp-contract=off -fno-math-errno "
    "-pedantic -Wall -Wextra -Wshadow -Wvla -Wstrict-prototypes -Werror "
    "-Dmalloc=counted_malloc -Dcalloc=counted_calloc -Dfree=counted_free"
)


class Target(NamedTuple):
    """`runner` goes before the program's name. None means that the program is only built."""

    compiler: str
    runner: str | None = ""
    scalar: bool = False


class Failure(Exception):
    """A compiler or a check has refused the code."""


TARGETS = {
    "host": Target(f"{CC} -O2 -pthread"),
    # The portable path as MSVC sees it, without GNU vector types.
    "scalar": Target(f"{CC} -O2 -pthread", scalar=True),
    "arm64": Target("aarch64-linux-gnu-gcc -O2 -pthread -static", "qemu-aarch64"),
    # The compiler of macOS. Zig builds a C library first, which takes minutes once.
    "arm64-clang": Target(f"{ZIG} -O2 -g0 -target aarch64-linux-musl", "qemu-aarch64"),
    "windows": Target(f"{ZIG} {UNOPTIMISED} -target x86_64-windows-gnu", None, scalar=True),
    "address": Target(f"{CC} -O1 -g1 -fsanitize=address,undefined -fno-sanitize-recover=all"),
    "thread": Target(f"{CC} -O1 -g1 -fsanitize=thread"),
}
USUAL = ["host", "scalar", "arm64", "windows"]


def attempt(command: list[str | Path]) -> str:
    """What a command prints. It raises Failure with the reason if it does not succeed."""
    try:
        done = subprocess.run(command, capture_output=True, text=True)
    except FileNotFoundError:
        raise Failure(f"FAILED, as {command[0]} is not installed") from None
    if done.returncode:
        raise Failure(f"FAILED ({done.returncode})\n{done.stdout}{done.stderr}")
    return done.stdout


class Objects:
    """Compiles files side by side, and each only once for the targets that compile it alike."""

    def __init__(self, folder: Path, pool: ThreadPoolExecutor) -> None:
        self.folder, self.pool = folder, pool
        self.jobs: dict[tuple[str, Path, bool], Future[Path]] = {}
        headers = [*CSRC.rglob("*.h"), *HERE.glob("*.h")]
        self.all_may_differ = any(b"ZA_SCALAR" in header.read_bytes() for header in headers)

    def start(self, target: Target, source: Path) -> Future[Path]:
        scalar = target.scalar and (self.all_may_differ or b"ZA_SCALAR" in source.read_bytes())
        key = target.compiler, source, scalar
        if key not in self.jobs:
            command = [*shlex.split(f"{target.compiler} {FLAGS}"), f"-I{CSRC}", "-c"]
            command += ["-DZA_SCALAR"] * scalar
            header = None
            if source.suffix == ".h":
                command += ["-x", "c-header"]
            elif target.runner is None:
                # Python's extension modules include the headers that no C file does. This one
                # brings in <windows.h>, which takes ten times as long to read as a file of ours.
                header = self.start(target, CSRC / "base" / "clock.h")
            built = self.folder / f"{len(self.jobs)}.{'pch' if source.suffix == '.h' else 'o'}"
            self.jobs[key] = self.pool.submit(self._compile, [*command, source], built, header)
        return self.jobs[key]

    @staticmethod
    def _compile(command: list[str | Path], built: Path, header: Future[Path] | None) -> Path:
        """The header was queued before this job, so waiting for it cannot block the pool."""
        first = ["-include-pch", header.result()] if header else []
        attempt([*command, *first, "-o", built])
        return built


def sources(target: Target) -> list[Path]:
    checks = [] if target.runner is None else sorted(HERE.glob("*.c"))
    return [*sorted(CSRC.rglob("*.c")), *checks]


def finish(name: str, jobs: list[Future[Path]], folder: Path) -> bool:
    """Links and runs a target's checks once its files are compiled."""
    target, program = TARGETS[name], folder / name
    try:
        objects = [job.result() for job in jobs]
        outcome = "compiles (not run)"
        if target.runner is not None:
            attempt([*shlex.split(target.compiler), *objects, "-lm", "-o", program])
            # ZA_SCALAR changes no other path.
            paths = ["portable"] if target.scalar else []
            outcome = "; ".join(attempt([*target.runner.split(), program, *paths]).splitlines())
    except Failure as failure:
        print(f"{name}: {failure}", flush=True)
        return False
    print(f"{name}: {outcome}", flush=True)
    return True


def incomplete_families_fail() -> bool:
    """Take each part out of a fee and a cost in turn: the build must refuse that."""
    parts = [("fee_log.h", f"log_{part}") for part in ("shape", "value", "slope", "response")]
    parts += [
        ("cost_power.h", f"power_cost_{p}")
        for p in ("form", "value", "slope", "bend", "pole", "supply")
    ]
    compiled = []
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "families").mkdir()
        command = [*shlex.split(CC), "-fsyntax-only", "-Werror=implicit-function-declaration"]
        command += [f"-I{folder}", f"-I{CSRC}", CSRC / "flat" / "zone.c"]
        for header, part in [("fee_log.h", "nothing"), *parts]:
            copy = Path(folder, "families", header)
            copy.write_text((CSRC / "families" / header).read_text().replace(part, "forgotten"))
            if subprocess.run(command, capture_output=True).returncode == 0:
                compiled.append(part)
            copy.unlink()
    print(f"families: what may be left out: {', '.join(compiled)}", flush=True)
    return compiled == ["nothing"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("targets", nargs="*", default=USUAL, help=", ".join(TARGETS))
    names = parser.parse_args().targets
    if unknown := set(names) - set(TARGETS):
        parser.error(f"unknown target {min(unknown)!r}: choose from {', '.join(TARGETS)}")
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(os.cpu_count()) as pool:
        objects = Objects(Path(folder), pool)
        jobs = {n: [objects.start(TARGETS[n], c) for c in sources(TARGETS[n])] for n in names}
        passed = [finish(name, its_jobs, Path(folder)) for name, its_jobs in jobs.items()]
    sys.exit(not all([*passed, incomplete_families_fail()]))


if __name__ == "__main__":
    main()
