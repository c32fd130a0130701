"""Which vector kernels run."""

import os
import warnings

from zonealloc._core.engine import available_paths, choose_path, vector_path

__all__ = ["apply_environment", "available_paths", "vector_path"]


def apply_environment() -> None:
    """Take the CPU's best path, or a lower one that ZONEALLOC_PATH names."""
    wanted = os.environ.get("ZONEALLOC_PATH", "").strip().lower()
    if not choose_path(wanted or None):
        choose_path(None)
        warnings.warn(
            f"ZONEALLOC_PATH={wanted!r} is not avx512, avx2 or portable; using {vector_path()}",
            stacklevel=2,
        )
