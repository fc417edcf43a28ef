"""Links are a stored format: these must open the same way in every later release."""

from urllib.parse import parse_qsl

import pytest

import solvers
from callbacks import compare
from callbacks.reading import Reader
from layouts.settings import link

VERSION_1 = (
    "v=1&model=hodgkin-huxley&h=0.123456789012&methods=euler,strang&duration=120&stimulus=train"
    "&amplitude=-7.5&start=10&stop=90&period=25&width=4&par.g_Na=100&init.V=-60&threshold=-10"
    "&equal-cost=1&overlay=1&gates=1&show-stimulus=1&from=20&to=60&frame=-80,0,0.2,0.6"
)


def opened(query):
    reader = Reader(dict(parse_qsl(query, keep_blank_values=True)))
    return compare.read(reader), reader.finish()


def test_a_version_1_link_opens_whole():
    settings, problems = opened(VERSION_1)
    assert problems == {}
    assert settings.problem.stimulus == solvers.PulseTrain(-7.5, 10, 90, period=25, width=4)
    assert settings.problem.parameters == {
        "C": 1, "g_Na": 100, "g_K": 36, "g_L": 0.3, "E_Na": 55, "E_K": -77, "E_L": -61
    }  # fmt: skip
    assert link(settings.fields()) == f"?{VERSION_1}"


@pytest.mark.parametrize("model", solvers.MODELS)
def test_every_model_survives_its_link(model):
    settings, _ = opened(f"model={model}&h=0.00031")
    assert opened(link(settings.fields())[1:]) == (settings, {})


def test_a_damaged_link_loads_what_it_can():
    settings, problems = opened("v=7&h=1e-9&methods=strang,rk9&amplitude=6&stop=1&par.C=0&x=1")
    assert set(problems) == {"v", "h", "methods", "stop", "par.C", "x"}
    assert [method.name for method in settings.methods] == ["strang"]
    assert (settings.h, settings.problem.stimulus) == (0.4, solvers.Pulse(6))
