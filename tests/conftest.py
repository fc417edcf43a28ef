import pytest

from benchmarks.servers import free_port, running, spikestep


@pytest.fixture(scope="session")
def site():
    """The address of the real command's server."""
    port = free_port()
    url = f"http://127.0.0.1:{port}/"
    with running(spikestep(port, "--workers", "2"), url):
        yield url
