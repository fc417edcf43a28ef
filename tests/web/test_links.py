"""Links are a stored format: these must open the same way in every later release."""

from urllib.parse import parse_qsl

import pytest

import solvers
from callbacks.fields import links
from callbacks.fields.experiment import read_experiment
from callbacks.fields.form import read_form

VERSION_1 = (
    "v=1&model=hodgkin-huxley&h=0.123456789012&methods=euler,strang&duration=120&stimulus=train"
    "&amplitude=-7.5&start=10&stop=90&period=25&width=4&par.g_Na=100&init.V=-60&threshold=-10"
    "&equal-cost=1&overlay=1&gates=1&show-stimulus=1&from=20&to=60&frame=-80,0,0.2,0.6"
)


def opened(query):
    settings, form = read_form(read_experiment, dict(parse_qsl(query, keep_blank_values=True)))
    return settings, form.problems


def test_a_version_1_link_opens_whole():
    settings, problems = opened(VERSION_1)
    assert problems == {}
    assert settings.problem.stimulus == solvers.PulseTrain(-7.5, 10, 90, period=25, width=4)
    assert settings.problem.parameters == {
        "C": 1, "g_Na": 100, "g_K": 36, "g_L": 0.3, "E_Na": 55, "E_K": -77, "E_L": -61
    }  # fmt: skip
    assert settings.link == f"?{VERSION_1}"


@pytest.mark.parametrize("model", solvers.MODELS)
def test_every_model_survives_its_link(model):
    settings, _ = opened(f"model={model}&h=0.00031")
    assert opened(settings.link[1:]) == (settings, {})


def test_a_damaged_link_loads_what_it_can():
    settings, problems = opened("v=7&h=1e-9&methods=strang,rk9&amplitude=6&stop=1&par.C=0&x=1")
    assert set(problems) == {"v", "h", "methods", "stop", "par.C", "x"}
    assert [method.name for method in settings.runs] == ["strang"]
    assert (settings.h, settings.problem.stimulus) == (0.4, solvers.Pulse(6))


def test_an_old_link_passes_through_each_later_migration(monkeypatch):
    def renamed(old, new):
        return lambda fields: {new if name == old else name: v for name, v in fields.items()}

    monkeypatch.setattr(links, "MIGRATIONS", [renamed("dt", "step"), renamed("step", "h")])
    for query in ("v=1&dt=0.25", "v=2&step=0.25", "v=3&h=0.25", "h=0.25"):
        settings, problems = opened(query)
        assert (settings.h, problems, settings.link[:5]) == (0.25, {}, "?v=3&")
    assert list(opened("v=2&dt=0.25")[1]) == ["dt"]


@pytest.mark.parametrize(("typed", "means"), [("1,25", 1.25), ("0,250", 0.25), ("12,5000", 12.5)])
def test_a_decimal_comma_is_read(typed, means):
    assert opened(f"duration={typed}")[0].problem.duration == means


@pytest.mark.parametrize("field", ["duration", "h", "amplitude", "par.g_K", "init.V", "to"])
@pytest.mark.parametrize("typed", ["1,250", "2,500", "1,000"])
def test_a_comma_that_may_mark_thousands_is_refused(field, typed):
    assert (
        f"is ambiguous: write {typed.replace(',', '')}, or" in opened(f"{field}={typed}")[1][field]
    )
