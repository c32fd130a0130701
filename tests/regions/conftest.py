import pytest
from regional import local_client


@pytest.fixture(scope="module")
def client():
    """Two worker processes. One that a test kills is started again by its nanny.

    An idle cluster keeps polling, so it does not outlive the file that needs it.
    """
    with local_client() as client:
        yield client
