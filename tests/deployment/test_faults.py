"""What benchmarks/faults.py has found, and that it can still make its requests."""

import pytest

from benchmarks.malformed import request_number
from callbacks.fields.links import packed_source
from tests.cardiac.cells import mmt

RUNAWAY = """par i=3.25
v'=y-v^3+3*v^2-z+i
y'=1-5*v^2-y
z'=0.005*(4*(v+1.6)-y)
init v=-1,y=-4,z=3
@ total=8000"""


def test_equal_cost_for_a_model_that_needs_no_evaluations(frame):
    source = packed_source("v'=-(v+45)/8\ninit v=-70")
    assert "verdict" in frame(model="custom", source=source, **{"equal-cost": "1"})


@pytest.mark.parametrize("text", [RUNAWAY, mmt().replace("g = 0.1", "g = 0")], ids=["ode", "mmt"])
def test_a_model_that_rises_without_a_peak(client, text):
    fields = {"model": "custom", "source": packed_source(text)}
    assert client.post("/api/model", json=fields).status_code == 200


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_model_that_starts_at_the_end_of_the_numbers(client):
    fields = {"model": "custom", "source": packed_source(mmt().replace("V = -80", "V = 1e308"))}
    assert "too large" in client.post("/api/model", json=fields).json["problems"]["source"]


def test_a_malformed_request_can_be_made_again_from_its_number():
    made = [request_number(number, 1) for number in range(100)]
    assert made == [request_number(number, 1) for number in range(100)]
    assert len({kind for kind, _ in made}) == 6
