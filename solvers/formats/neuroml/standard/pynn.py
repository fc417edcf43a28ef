"""PyNN's cells, which take bare numbers in mV, ms, nA, nF and µS."""

from solvers.formats.neuroml.component_types import Dynamics, WhenZero
from solvers.formats.neuroml.standard.cells import (
    INJECTED,
    SYNAPSES,
    UNITS,
    exp_linear,
    gate_rates,
    refractory,
)
from solvers.formats.neuroml.standard.notation import Formulas, define, equations, if_else, when

_DERIVED: Formulas = {**INJECTED, "_x": "v/MVOLT"}
_INPUT = "(i_offset*MVOLT/MSEC + iSyn/NFARAD)/cm"
_START = {"v": "v_init*MVOLT"}


def _define_integrate_and_fire(name: str, plain: Dynamics, parameters: str = "") -> None:
    define(
        name,
        "basePyNNIaFCell",
        parameters=parameters,
        attachments=SYNAPSES,
        dynamics=refractory(plain, "tau_refrac*MSEC"),
        when_zero=WhenZero("tau_refrac", plain),
    )


define("basePyNNCell", "baseCellMembPot", parameters="cm i_offset v_init", constants=UNITS)
define("basePyNNIaFCell", "basePyNNCell", parameters="tau_m v_rest v_thresh v_reset tau_refrac")
define("basePyNNIaFCondCell", "basePyNNIaFCell", parameters="e_rev_E e_rev_I")

# The cells of each group differ only in their synapses, which a cell on its own does not use.
_LEAKY = equations(
    derived=_DERIVED,
    rates={"v:voltage": f"(v_rest - _x)/tau_m*MVOLT/MSEC + {_INPUT}"},
    starts=_START,
    reset=when("_x .gt. v_thresh", {"v": "v_reset*MVOLT"}),
)
for _name in ("IF_curr_alpha", "IF_curr_exp", "IF_cond_alpha", "IF_cond_exp"):
    _define_integrate_and_fire(_name, _LEAKY)

_EXPONENTIAL = equations(
    derived={
        **_DERIVED,
        "upswing": if_else("delta_T .gt. 0", "delta_T*exp((_x - v_thresh)/delta_T)", "0"),
        "peak": if_else("delta_T .gt. 0", "v_spike", "v_thresh"),
    },
    rates={
        "v:voltage": f"((v_rest - _x + upswing)/tau_m - w/cm)*MVOLT/MSEC + {_INPUT}",
        "w": "(a*(_x - v_rest) - w)/(tau_w*MSEC)",
    },
    starts=_START,
    reset=when("_x .gt. peak", {"v": "v_reset*MVOLT", "w": "w + b"}),
)
for _name in ("EIF_cond_exp_isfa_ista", "EIF_cond_alpha_isfa_ista"):
    _define_integrate_and_fire(_name, _EXPONENTIAL, parameters="v_spike delta_T tau_w a b")

define(
    "HH_cond_exp",
    "basePyNNCell",
    parameters="gbar_Na gbar_K g_leak e_rev_Na e_rev_K e_rev_leak v_offset",
    dynamics=equations(
        derived={
            **_DERIVED,
            "_u": "_x - v_offset",
            "alpha_m": exp_linear(0.32, "13 - _u", 4),
            "beta_m": exp_linear(0.28, "_u - 40", 5),
            "alpha_h": "0.128*exp((17 - _u)/18)",
            "beta_h": "4/(1 + exp((40 - _u)/5))",
            "alpha_n": exp_linear(0.032, "15 - _u", 5),
            "beta_n": "0.5*exp((10 - _u)/40)",
        },
        rates={
            "v:voltage": "(gbar_Na*m^3*h*(e_rev_Na - _x) + gbar_K*n^4*(e_rev_K - _x)"
            f" + g_leak*(e_rev_leak - _x))/cm*MVOLT/MSEC + {_INPUT}",
            **gate_rates("m", "h", "n"),
        },
        starts=_START,
    ),
    attachments=SYNAPSES,
)
