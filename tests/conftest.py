import gc
import json
import os

import pytest

from tests.servers import free_port, running, spikestep

# As in app.py: idle BLAS threads would spin on the core that the other tests need.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# SymPy and Numba keep a million objects alive, which Python would otherwise walk again and again.
gc.set_threshold(50_000, 20, 100)


@pytest.fixture(scope="session")
def site():
    """The address of the real command's server."""
    port = free_port()
    url = f"http://127.0.0.1:{port}/"
    with running(spikestep(port, "--workers", "2"), url):
        yield url


@pytest.fixture(scope="session")
def client():
    import app  # only the tests that ask for it pay for building the server

    return app.server.test_client()


@pytest.fixture(scope="session")
def frames(client):
    def ask(page="compare", **fields):
        with client.post(f"/api/{page}", json=fields) as response:
            return [json.loads(line) for line in response.data.splitlines()]

    return ask


@pytest.fixture(scope="session")
def frame(frames):
    return lambda page="compare", **fields: frames(page, **fields)[-1]


@pytest.fixture(scope="session")
def export(client):
    def ask(kind, page="compare", **fields):
        with client.post(f"/api/{page}/{kind}", json=fields) as response:
            assert response.status_code == 200
            return response.data.decode("utf-8-sig")

    return ask
