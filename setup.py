"""Builds the Cython modules, and the C in csrc/ into the one that binds it."""

import os
import sysconfig
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from glob import glob
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

# One wheel serves every Python from 3.11 on, except the free-threaded ones.
STABLE_ABI = not sysconfig.get_config_var("Py_GIL_DISABLED")
CHECKED = os.environ.get("ZONEALLOC_BOUNDS_CHECKS") == "1"

# Fused multiply-adds would make a user's response differ between the loop that sums it and the
# loop that writes it. Never add -ffast-math or -march=native: see docs/building.md.
GNU_FLAGS = ["-ffp-contract=off", "-fno-math-errno", "-fvisibility=hidden"]
GNU_FLAGS += ["-Werror=implicit-function-declaration"]  # a family that lacks a function
GNU_FLAGS += ["-O1", "-g1"] if CHECKED else ["-O2", "-g0"]
MSVC_FLAGS = ["/O2", "/fp:precise", "/we4013"]


def file_by_file(compile_all: Callable, pool: ThreadPoolExecutor) -> Callable:
    """setuptools builds modules side by side, but the files of one module one after another."""

    def compile_each(sources: list[str], **options: object) -> list[str]:
        slowest_first = sorted(sources, key=lambda source: "kernels_" not in source)
        jobs = {source: pool.submit(compile_all, [source], **options) for source in slowest_first}
        return [built for source in sources for built in jobs[source].result()]

    return compile_each


class BuildExt(build_ext):
    def build_extensions(self) -> None:
        # Translating here, and not on import, spares the sdist and the metadata the wait.
        translated = cythonize(
            self.extensions,
            build_dir="build/checked" if CHECKED else "build/cython",
            include_path=["src"],
            compiler_directives={
                "language_level": 3,
                "boundscheck": CHECKED,
                "initializedcheck": CHECKED,
                "wraparound": False,
                "cdivision": True,
            },
        )
        msvc = self.compiler.compiler_type == "msvc"
        if msvc and not self.compiler.initialized:
            self.compiler.initialize()  # or the parallel builds race to do it
        for extension, in_c in zip(self.extensions, translated, strict=True):
            extension.sources = in_c.sources
            extension.extra_compile_args = MSVC_FLAGS if msvc else GNU_FLAGS
            extension.libraries = [] if msvc else ["m", "pthread"]
        with ThreadPoolExecutor(self.parallel or 1) as pool:
            self.compiler.compile = file_by_file(self.compiler.compile, pool)
            super().build_extensions()


def extension(path: Path) -> Extension:
    native = sorted(glob("csrc/**/*.c", recursive=True)) if path.stem == "engine" else []
    return Extension(
        ".".join(path.with_suffix("").parts[1:]),
        [path.as_posix(), *native],
        include_dirs=["csrc"],
        depends=sorted(glob("csrc/**/*.h", recursive=True)),
        define_macros=[("Py_LIMITED_API", "0x030B0000")] if STABLE_ABI else [],
        py_limited_api=STABLE_ABI,
    )


# The longest build goes first, so that the others run beside it.
sources = sorted(Path("src").rglob("*.pyx"), key=lambda path: (path.stem != "engine", path))
setup(
    ext_modules=[extension(path) for path in sources],
    cmdclass={"build_ext": BuildExt},
    options={
        "build_ext": {"parallel": os.cpu_count()},
        "bdist_wheel": {"py_limited_api": "cp311"} if STABLE_ABI else {},
    },
)
