"""A heart cell on the pages, and in their exports."""

from callbacks.fields.links import packed_source
from tests.cardiac.cells import mmt

CELL = {"model": "custom", "source": packed_source(mmt())}


def test_compare_shows_apd90_and_exports_it(client):
    for path in ("/api/compare", "/api/compare/table"):
        with client.post(path, json=CELL) as response:
            assert "apd90 (ms)" in response.text.lower()


def test_the_exported_script_paces_the_cell(client, capsys):
    with client.post("/api/compare/script", json=CELL) as response:
        exec(response.text, {})
    assert "spike_count = 1" in capsys.readouterr().out


def test_studies_advise_on_apd90(frame):
    fields = {"criterion": "apd", "apd-tolerance": "2"}
    assert frame("studies", **CELL, **fields)["verdict"].startswith("To keep APD90 within 2\xa0ms")
