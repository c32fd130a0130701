import pytest
from regional import local_client


@pytest.fixture(scope="session")
def client():
    """Two worker processes. One that a test kills is started again by its nanny."""
    with local_client() as client:
        yield client
