"""Builds the Cython modules, and the C in csrc/ into the one that binds it."""

import os
import sysconfig
from glob import glob
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

# One wheel serves every Python from 3.11 on, except the free-threaded ones.
STABLE_ABI = not sysconfig.get_config_var("Py_GIL_DISABLED")
CHECKED = os.environ.get("ZONEALLOC_BOUNDS_CHECKS") == "1"

# Fused multiply-adds would make a user's response differ between the loop that sums it and the
# loop that writes it. Never add -ffast-math or -march=native: see docs/contributing.md.
GNU_FLAGS = ["-O2", "-g0", "-ffp-contract=off", "-fno-math-errno", "-fvisibility=hidden"]
MSVC_FLAGS = ["/O2", "/fp:precise"]


class BuildExt(build_ext):
    def build_extensions(self) -> None:
        msvc = self.compiler.compiler_type == "msvc"
        for extension in self.extensions:
            extension.extra_compile_args = MSVC_FLAGS if msvc else GNU_FLAGS
            extension.libraries = [] if msvc else ["m", "pthread"]
        super().build_extensions()


def extension(path: Path) -> Extension:
    native = sorted(glob("csrc/*.c")) if path.stem == "engine" else []
    return Extension(
        ".".join(path.with_suffix("").parts[1:]),
        [path.as_posix(), *native],
        include_dirs=["csrc"],
        depends=sorted(glob("csrc/*.h")),
        define_macros=[("Py_LIMITED_API", "0x030B0000")] if STABLE_ABI else [],
        py_limited_api=STABLE_ABI,
    )


setup(
    ext_modules=cythonize(
        [extension(path) for path in sorted(Path("src").rglob("*.pyx"))],
        build_dir="build/checked" if CHECKED else "build/cython",
        include_path=["src"],
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
        },
    ),
    cmdclass={"build_ext": BuildExt},
    options={
        "build_ext": {"parallel": os.cpu_count()},
        "bdist_wheel": {"py_limited_api": "cp311"} if STABLE_ABI else {},
    },
)
