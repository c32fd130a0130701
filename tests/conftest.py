import gc
import os
from pathlib import Path

import pytest

# OpenBLAS's idle threads spin, in every process that loads it, on cores that other tests need.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_collection_finish():
    """The libraries that are loaded by now stay, so the collector need not go over them again."""
    gc.freeze()


@pytest.fixture(scope="session")
def data():
    """The folder of public data sets, which is not part of the project."""
    folder = os.environ.get("ZONEALLOC_DATA")
    if not folder:
        pytest.skip("set ZONEALLOC_DATA to the folder of public data sets")
    return Path(folder).resolve()
