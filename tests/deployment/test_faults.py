"""What benchmarks/faults.py has found, and that it can still make its requests."""

from benchmarks.malformed import request_number
from callbacks.fields.links import packed_source


def test_equal_cost_for_a_model_that_needs_no_evaluations(frame):
    source = packed_source("v'=-(v+45)/8\ninit v=-70")
    assert "verdict" in frame(model="custom", source=source, **{"equal-cost": "1"})


def test_a_malformed_request_can_be_made_again_from_its_number():
    made = [request_number(number, 1) for number in range(100)]
    assert made == [request_number(number, 1) for number in range(100)]
    assert len({kind for kind, _ in made}) == 6
