import pytest
from regional import local_client


@pytest.fixture(scope="package")
def client():
    """Two worker processes. A test that kills one makes a cluster of its own."""
    with local_client() as client:
        yield client
