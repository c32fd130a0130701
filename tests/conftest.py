import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data():
    """The folder of public data sets, which is not part of the project."""
    folder = os.environ.get("ZONEALLOC_DATA")
    if not folder:
        pytest.skip("set ZONEALLOC_DATA to the folder of public data sets")
    return Path(folder).resolve()
