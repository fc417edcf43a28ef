import json

import pytest

import app


@pytest.fixture(scope="session")
def client():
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
