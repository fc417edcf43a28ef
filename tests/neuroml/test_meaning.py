"""That a file means here what it means elsewhere."""

import json
import math

import numpy as np
import pytest

from solvers import Pulse, Ramp, Sine, load_model, reference, simulate
from solvers.formats import neuroml
from solvers.formats.source import Source
from tests.neuroml import cells
from tests.neuroml.cells import CELLS
from tests.neuroml.record import RECORDED, TIMES

JNEUROML = json.loads(RECORDED.read_text())


def read(text, **files):
    return neuroml.read(Source(text, find=files.get))


def values(model):
    return {parameter.name: parameter.value for parameter in model.parameters}


@pytest.mark.parametrize("name", CELLS)
def test_the_voltage_is_that_of_jneuroml(name):
    model = read(CELLS[name])
    # jNeuroML starts a scheme in its first state, and its Euler steps make spikes drift.
    initial = {"c": 1, "d": 0, "o": 0} if name == "scheme" else {}
    is_drifting = name == "hindmarsh"
    run = simulate(model, "euler", 0.002) if is_drifting else reference(model, initial=initial)
    assert run.status == "ok"
    allowed = 0.5 if model.equations.events or is_drifting else 0.03
    assert np.interp(TIMES, run.t, run["V"]) == pytest.approx(JNEUROML[name], abs=allowed)


def test_a_standard_cell_has_short_names_and_units():
    model = read(CELLS["rates"])
    assert [(v.name, v.unit) for v in model.variables] == [("V", "mV"), ("n", "")]
    assert {p.name: (p.value, p.unit) for p in model.parameters} == {
        "g_leak": (0.3, "mS/cm²"),
        "E_leak": (-60, "mV"),
        "g_K": (4, "mS/cm²"),
        "E_K": (-85, "mV"),
        "celsius": (30, "°C"),
        "area": (pytest.approx(400 * math.pi), "µm²"),
        "C": (1.5, "µF/cm²"),
    }
    assert list(model.equations.constants) == [*values(model), "I"]
    assert (model.duration, model.origin.stated_step, model.time_unit) == (40, 0.025, "ms")
    assert (model.experiment.input.unit, model.origin.notes) == ("nA", ())


@pytest.mark.parametrize("name", ["rates", "rates, tau and inf", "fractional", "scheme", "cases"])
def test_gates_are_conditionally_linear(name):
    assert read(CELLS[name]).conditionally_linear


def test_a_floor_is_kept_only_where_a_pool_can_reach_it():
    assert not read(CELLS["shell"]).equations.forms["Ca"].frozen
    outward = read(CELLS["floor"].replace("-52mV", "-90mV"))
    assert reference(outward)["Ca"].min() == pytest.approx(0, abs=1e-8)


def test_gates_and_schemes_start_at_their_steady_state():
    # At −55 mV the opening rate is 0/0.
    steady = 0.1 / (0.1 + 0.125 * math.exp(-10 / 80))
    assert read(CELLS["rates"].replace("-68mV", "-55mV")).variables[1].start == pytest.approx(
        steady
    )
    model = read(CELLS["scheme"])
    held = reference(model, parameters={"C": 1e12}, duration=5)
    assert held.states[1:, -1] == pytest.approx(held.states[1:, 0])
    assert held.states[1:, 0].sum() == pytest.approx(1)


@pytest.mark.parametrize(
    ("name", "stimulus"),
    [
        ("rates", Pulse(0.2, 5, 35)),
        ("ramp", Ramp(0.1, 5, 35)),
        ("sine", Sine(0.09, 5, 35, 13)),
        ("raised ramp", None),
        ("cosine", None),
    ],
)
def test_a_plain_input_is_the_stimulus(name, stimulus):
    assert read(CELLS[name]).experiment.stimulus == stimulus


def test_further_inputs_add_with_their_weights():
    hold = '<pulseGenerator id="hold" delay="0ms" duration="1s" amplitude="-10pA"/>'
    more = """<inputList id="l" component="hold" population="p">
      <inputW id="0" target="../p/0/c" weight="3"/></inputList>"""
    model = read(cells.simulation(cells.cell() + hold, network=more))
    assert model.experiment.stimulus == Pulse(0.2, 5, 35)
    final = reference(model, duration=300)["V"][-1]
    assert final == pytest.approx(-60 - 0.03 / (0.3e-5 * 400 * math.pi), abs=1e-4)


@pytest.mark.parametrize("pause", [0, 3])
def test_a_refractory_period_lengthens_each_interval(pause):
    model = read(CELLS["tau with pause"].replace('refract="3ms"', f'refract="{pause}ms"'))
    assert model.variables[0].start == -70  # since it would start past its threshold
    rise = 8 * math.log(25 / 10)
    times = reference(model).spike_times
    assert times == pytest.approx((rise + pause) * np.arange(1, len(times) + 1), abs=1e-4)
    assert len(times) == 40 // (rise + pause)


def test_a_file_s_own_regimes_assign_one_after_another():
    first = 5 + 10 * math.log(40 / 30)
    times = reference(read(cells.simulation(cells.OWN_CELL))).spike_times
    assert times[:2] == pytest.approx([first, first + 2 + 10 * math.log(43 / 28)], abs=1e-4)


def test_fitzhugh_and_nagumo_take_their_own_parameter_as_input():
    text = '<fitzHughNagumo1969Cell id="c" a="0.7" b="0.8" I="0" phi="0.08" V0="0" W0="0"/>'
    model = read(f"<neuroml>{text}</neuroml>")
    assert model.experiment.input in model.parameters
    assert reference(model).states[:, -1] == pytest.approx([-1.19941, -0.62426], abs=1e-4)


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("-3^2 + 10", 1),
        ("2^2^3", 64),
        ("12/3*2 - 1 - 1", 6),
        ("4*2^-2", 1),
        ("log(exp(2.)) + H(0) + H(-1)", 2.5),
        ("ceil(1.2) + floor(1.7) + abs(-1e0) + sqrt(.25)", 4.5),
        ("(v + 1)*10", 9.32),  # a bare number is in SI
    ],
)
def test_formulas(formula, value):
    model = read(cells.custom_rate(cells.derived(f"({formula})/MS")))
    closing = 0.125 * math.exp(3 / 80)
    assert model.variables[1].start == pytest.approx(value / (value + closing), rel=1e-12)


def test_a_tapering_segment_is_a_cut_cone():
    ends = '<proximal x="0" y="0" z="0" diameter="2"/><distal x="0" y="0" z="4" diameter="8"/>'
    model = read(f"<neuroml>{cells.cell(ends=ends)}</neuroml>")
    assert values(model)["area"] == pytest.approx(25 * math.pi)
    assert "tapers" in model.origin.notes[0]


def test_a_cell_alone_says_which_temperature_it_takes():
    body = cells.channel(cells.gate("gateHHrates", cells.Q10 + cells.RATES))
    model = read(f"<neuroml>{body}{cells.cell(cells.density())}</neuroml>")
    assert values(model)["celsius"] == 6.3
    assert "6.3 °C" in model.origin.notes[0]


def test_slips_in_prose_are_let_pass():
    prose = "<notes>Hodgkin & Huxley, V < 0</notes><!-- a -- b --><property tag='a & b'/>"
    assert read(f"\n <?xml version='1.0'?><neuroml>{prose}{cells.cell()}</neuroml>").names == ("V",)


def test_a_folder_opens_at_its_simulation(tmp_path):
    files = {
        "parts/k.nml": f"<neuroml>{cells.channel(cells.gate('gateHHrates', cells.RATES))}</neuroml>",
        "parts/c.nml": '<neuroml><include href="k.nml"/><include href="../parts/c.nml"/>'
        f"{cells.cell(cells.density())}</neuroml>",
        "run.xml": cells.simulation('<Include file="parts/c.nml"/><Include file="parts/k.nml"/>'),
    }
    assert [neuroml.entry_rank(text) for text in files.values()] == [0, 1, 3]
    (tmp_path / "parts").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    model = load_model(tmp_path)
    assert (model.names, model.duration, model.variables[1].gate) == (("V", "n"), 40, True)
