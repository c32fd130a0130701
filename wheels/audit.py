"""Checks what a wheel holds, and that its installed copy is as good as a local build."""

import platform
import shutil
import statistics
import zipfile
from pathlib import Path

from environments import CHECKOUT, Environment, require, run
from layout import source_files

PROBE = Path(__file__).with_name("probe.py")
ROUNDS = 5
# Two compilers never give the same times. A wheel that lost its kernels is far slower than this.
SLOWEST = 1.25


def check_contents(wheel: Path, policy: str, tools: Environment) -> None:
    """auditwheel has refused newer glibc symbols by now, but would bundle a foreign library."""
    require(wheel.name.endswith(f"-cp311-abi3-{policy}.whl"), f"{wheel.name} has the wrong tags")
    with zipfile.ZipFile(wheel) as archive:
        held = {
            name for name in archive.namelist() if name[-1] != "/" and ".dist-info/" not in name
        }
    wanted = set()
    for path in source_files(CHECKOUT / "src", "zonealloc"):
        if path.suffix == ".pyx":
            wanted |= {path.with_suffix(ending).as_posix() for ending in (".abi3.so", ".pyi")}
        # Of the declarations, only those at the top are for other people's Cython.
        elif path.suffix not in (".pxd", ".pxi") or path.match("zonealloc/*.pxd"):
            wanted.add(path.as_posix())
    require(not wanted - held, f"the wheel lacks {sorted(wanted - held)}")
    require(not held - wanted, f"the wheel should not hold {sorted(held - wanted)}")
    run(tools.bin / "abi3audit", "--strict", wheel)
    print(f"{len(held)} files in {wheel.stat().st_size / 1e6:.1f} MB; only the stable ABI is used")


def _best_path() -> str:
    """According to the kernel, and so independently of the wheel's own detection."""
    flags = Path("/proc/cpuinfo").read_text().split()
    return (
        "avx512" if "avx512f" in flags else "avx2" if {"avx2", "fma"} <= set(flags) else "portable"
    )


def check_vector_path(python: Path) -> None:
    """On this CPU, and on emulated older ones, where a stray instruction would be fatal."""
    cpus = {"this CPU": ([], _best_path())}
    if platform.machine() == "x86_64" and (qemu := shutil.which("qemu-x86_64")):
        cpus["an emulated Haswell"] = [qemu, "-cpu", "Haswell"], "avx2"
        cpus["an emulated Nehalem"] = [qemu, "-cpu", "Nehalem"], "portable"
    for cpu, (emulator, expected) in cpus.items():
        # A BLAS that was told this CPU's type would trip over the emulated one.
        chosen = run(*emulator, python, PROBE, "path", ZONEALLOC_PATH="", OPENBLAS_CORETYPE="")
        require(chosen.strip() == expected, f"on {cpu} the path is {chosen}, not {expected}")
        print(f"{cpu}: {expected}")


def check_speed(wheel: Path, local: Path) -> None:
    """Times the two Pythons in turns, and takes the median of the rounds' ratios."""
    ratios: dict[str, list[float]] = {}
    for _ in range(ROUNDS):
        ours, theirs = (run(python, PROBE, "speed").splitlines() for python in (wheel, local))
        for mine, other in zip(ours, theirs, strict=True):
            job, _, seconds = mine.rpartition(": ")
            ratios.setdefault(job, []).append(float(seconds) / float(other.rpartition(": ")[2]))
    print("| job | the wheel's time / the local build's |\n|---|---|")
    for job, rounds in ratios.items():
        print(f"| {job} | {statistics.median(rounds):.2f} |")
    slow = [job for job, rounds in ratios.items() if statistics.median(rounds) > SLOWEST]
    require(not slow, f"the wheel is slower than the local build at {slow}")
