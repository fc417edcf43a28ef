"""What the Studies page is sent."""

import csv
import io

import pytest

from callbacks.services import jobs
from solvers.studies import STUDIES
from tests.truths import REDUCED, VDP

QUICK = {"methods": "strang", "duration": "100"}


@pytest.mark.parametrize(
    ("fields", "sentence"),
    [
        ({}, "To keep every spike within 0.5 ms, Störmer/Verlet and Hanke cost least"),
        ({"tolerance": "1e-12"}, "No method keeps every spike"),
        ({"model": VDP}, "To keep period and amplitude within 1%"),
        (QUICK | {"study": "convergence"}, "Strang gets the error below 0.01 first"),
        (QUICK | {"study": "map"}, "of the 4,096 runs."),
        ({"study": "firing"}, "the onset of firing moves from the true"),
        ({"study": "firing", "model": REDUCED}, "Strang does not apply to this model."),
    ],
)
def test_each_study_reports_progress_and_ends_in_a_sentence(frames, fields, sentence):
    first, *_, last = frames("studies", **fields)
    assert first["progress"] == 0
    assert sentence in last["verdict"].replace("\xa0", " ")


@pytest.mark.parametrize("study", STUDIES)
def test_each_study_exports_a_table_and_a_script_that_runs(export, study, capsys):
    rows = list(csv.reader(io.StringIO(export("table", "studies", study=study, **QUICK))))
    assert rows[0][1] == "step (ms)"
    assert {len(row) for row in rows} == {len(rows[0])}
    assert "strang" in [row[0] for row in rows]
    exec(export("script", "studies", study=study, **QUICK), {})
    assert "strang" in capsys.readouterr().out


def test_a_study_stops_when_its_reader_leaves(client):
    with client.post("/api/studies", json={"study": "map"}) as response:
        next(response.iter_encoded())
        assert not jobs._RUNNING.acquire(blocking=False)
    assert jobs._RUNNING.acquire(blocking=False)
    jobs._RUNNING.release()
