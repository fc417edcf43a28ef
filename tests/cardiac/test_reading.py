"""Both formats give the equations that their files mean."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import solvers
from solvers.engine.evaluation import slopes
from tests.cardiac.cells import (
    MS,
    apply,
    cellml,
    component,
    connection,
    draft,
    in_volts,
    loaded,
    mmt,
    slope,
)


def rates(model, t=0.0):
    start = np.array([[v.start] for v in model.variables])
    constants = np.array([[c.value] for c in model.constants]).reshape(-1, 1)
    return dict(zip(model.names, slopes(model.equations, start, constants, t)[:, 0], strict=True))


def voltage_by_scipy(times):
    """Return the test cell's V at times after its first pulse, without using our reader."""

    def rate(t, y, current):
        v, h = y
        inward = 1.5 * h * (v - 30) / (1 + np.exp(-(v + 45) / 3))
        return current - inward - 0.1 * (v + 80), (1 / (1 + np.exp((v + 60) / 2)) - h) / 80

    options = {"method": "LSODA", "dense_output": True, "rtol": 1e-10, "atol": 1e-10}
    state = -80, 0.99
    for begin, end, current in ((0, 20, 0), (20, 21, 40), (21, 600, 0)):
        found = solve_ivp(rate, (begin, end), state, args=[current], **options)
        state = found.y[:, -1]
    return found.sol(times)[0]


@pytest.mark.parametrize(
    "text", [mmt(), *(in_volts(version=v) for v in ("1.0", "2.0"))], ids=["mmt", "1.0", "2.0"]
)
def test_a_cell_is_in_ms_and_millivolts_whatever_its_file_uses(text):
    model = loaded(text)
    truth = solvers.reference(model)
    late = truth.t > 21
    assert truth["V"][late] == pytest.approx(voltage_by_scipy(truth.t[late]), abs=1e-3)
    assert (model.time_unit, model.watched.unit, model.duration) == ("ms", "mV", 600)
    found = {p.name: (p.value, p.unit) for p in model.parameters}
    assert (found["E"], found["tau"]) == ((-80, "mV"), (80, "ms"))
    assert model.behaviour == "beating"
    assert model.variables[1].gate


def test_names_are_short_and_unique():
    model = draft(
        mmt(more="t = 2\nI_stim = 3\ndot(x) = t + I_stim").replace(
            "inward.h", "inward.x = 0\ninward.h"
        )
    )
    names = {p.name for p in model.parameters}
    assert names == {"g_membrane", "g_inward", "E", "tau", "t_inward", "I_stim_inward"}
    assert rates(model)["x"] == 5


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("-7 // a", -4),
        ("-7 % a", 1),
        ("7 % -a", -1),
        ("log(8, a) + log10(50 * a)", 5),
        ("(-3)^a + a^-2 + (8 * a)^0.5", 13.25),
        ("piecewise(a < 1, 10, a <= 2, 20, a < 3, 30, 40)", 20),
        ("if(not (a == 2) or a != 2 and a > 1, 1, 5)", 5),
        ("floor(-a / 4) + ceil(a / 4) + abs(-a)", 2),
        ("asin(sin(a / 4)) + acos(cos(a)) + atan(tan(a / 4))", 3),
    ],
)
def test_operators_mean_what_they_do_in_myokit(formula, value):
    text = f"[[model]]\nc.x = 0\n[c]\ntime = 0 bind time\na = 2\ndot(x) = {formula}"
    assert rates(draft(text))["x"] == pytest.approx(value)


def test_a_derivative_on_the_right_and_the_time_are_in_the_files_units():
    text = (
        "[[model]]\nc.V = 2 * c.a\nc.q = 0\n[c]\ntime = 0 in [s] bind time\na = 0.01\n"
        "dot(V) = 3 + time in [V]\ndot(q) = 5 * dot(V)"
    )
    model = draft(text)
    assert model.watched.start == 20
    assert rates(model, t=1000) == pytest.approx({"V": 4, "q": 0.02})


def decay(unit, version="1.1"):
    way = 'interface="public"' if version == "2.0" else 'public_interface="in"'
    variables = [("time", unit, way), ("x", "dimensionless", 'initial_value="2"')]
    return component("decay", variables, (slope("x"), apply("minus", "x")))


def clock(version="1.1"):
    way = 'interface="public"' if version == "2.0" else 'public_interface="out"'
    return component("clock", [("time", "second", way)])


@pytest.mark.parametrize("version", ["1.1", "2.0"])
def test_a_component_may_count_time_in_its_own_unit(version):
    link = connection("clock", "decay", "time", version=version)
    text = cellml(MS, clock(version), decay("ms", version), link, version=version)
    assert rates(draft(text)) == pytest.approx({"x": -2})


@pytest.mark.parametrize("version", ["1.1", "2.0"])
def test_imports_bring_their_own_units_and_children(tmp_path, version):
    ways = 'public_interface="in" private_interface="out"'
    family = '<component_ref component="shell"><component_ref component="decay"/></component_ref>'
    group = f'<group><relationship_ref relationship="encapsulation"/>{family}</group>'
    if version == "2.0":
        ways = 'interface="public_and_private"'
        group = f"<encapsulation>{family}</encapsulation>"
    parts = [MS, component("shell", [("time", "ms", ways)]), decay("ms", version), group]
    link = connection("shell", "decay", "time", version=version)
    (tmp_path / "part.cellml").write_text(cellml(*parts, link, version=version))
    wanted = "".join(f'<component name="{name}" component_ref="shell"/>' for name in "ab")
    main = cellml(
        f'<import xlink:href="part.cellml">{wanted}<units name="tick" units_ref="ms"/></import>',
        '<units name="ms"><unit units="metre"/></units>',
        clock(version).replace("second", "tick"),
        *(connection("clock", name, "time", version=version) for name in "ab"),
        version=version,
    )
    (tmp_path / "main.cellml").write_text(main)
    with pytest.warns(UserWarning, match="membrane potential"):
        model = solvers.load_model(tmp_path / "main.cellml")
    assert rates(model) == pytest.approx({"x_a_decay": -2, "x_b_decay": -2})
    assert rates(draft(model.origin.text)) == rates(model)


@pytest.mark.parametrize("chosen", ["", "g_inward"])
def test_another_input_can_be_chosen(chosen):
    model = loaded(mmt(), input=chosen)
    assert solvers.reference(model).spike_count == 0
