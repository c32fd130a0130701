import pytest

from zonealloc.io import ReadOptions, read_network


@pytest.fixture
def save(tmp_path):
    """Write text or bytes to a file of the given name, and return its path."""

    def write(content, name="users.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def read(save):
    """Read a network from the content of its files, or from any other source."""

    def read(users, zones=None, capacity=100.0, **options):
        users = save(users) if isinstance(users, str | bytes) else users
        zones = save(zones, "zones.csv") if isinstance(zones, str | bytes) else zones
        return read_network(users, zones, capacity=capacity, options=ReadOptions(**options))

    return read
