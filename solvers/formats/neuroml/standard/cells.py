"""Cells without channels: integrate-and-fire, and other small systems."""

from dataclasses import replace

from solvers.formats.neuroml.expressions import tree_of
from solvers.formats.neuroml.kinds import Dynamics, Regime, Trigger, selection
from solvers.formats.neuroml.standard.notation import (
    Formulas,
    assignments,
    cases,
    define,
    dynamics,
)

SYNAPSES = "synapses:basePointCurrent"
INJECTED: Formulas = {"iSyn:current": selection("synapses[*]/i", "add")}
_UNITS = {"MSEC": "1 ms", "MVOLT": "1 mV", "NFARAD": "1 nF"}


def _pausing(name: str, base: str, parameters: str, plain: Dynamics, pause: str) -> None:
    """A cell whose voltage is held after each reset, for as long as the last parameter says."""
    rates, (reset,) = dict(plain.always.rates), plain.always.triggers
    paused = replace(
        plain,
        states={**plain.states, "lastSpikeTime": "time"},
        always=Regime({x: rate for x, rate in rates.items() if x != "v"}),
        regimes={
            "integrating": Regime({"v": rates["v"]}, (reset._replace(next_regime="refractory"),)),
            "refractory": Regime(
                {},
                (Trigger(tree_of(f"t .gt. lastSpikeTime + {pause}"), (), "integrating"),),
                assignments({"lastSpikeTime": "t"}),
            ),
        },
    )
    inputs = SYNAPSES if "iSyn" in plain.derived else ""
    length = parameters.split()[-1].partition(":")[0]
    define(name, base, parameters, paused, attachments=inputs, when_zero=(length, plain))


define("baseCell", "baseStandalone")
define("baseSpikingCell", "baseCell")
define("baseCellMembPot", "baseSpikingCell")
define("baseCellMembPotDL", "baseSpikingCell")
define("baseCellMembPotCap", "baseCellMembPot", "C:capacitance")
define("baseIaf", "baseCellMembPot", "thresh:voltage reset:voltage")
define("baseIafCapCell", "baseCellMembPotCap", "thresh:voltage reset:voltage")

_FIRES, _AT_REST = ("v .gt. thresh", {"v": "reset"}), {"v": "leakReversal"}
_does = dynamics({}, {"v:voltage": "(leakReversal - v)/tau"}, _AT_REST, when=_FIRES)
define("iafTauCell", "baseIaf", "leakReversal:voltage tau:time", _does)
_pausing("iafTauRefCell", "iafTauCell", "refract:time", _does, "refract")
_does = dynamics(
    INJECTED, {"v:voltage": "(iSyn - leakConductance*(v - leakReversal))/C"}, _AT_REST, when=_FIRES
)
_LEAK = "leakConductance:conductance leakReversal:voltage"
define("iafCell", "baseIafCapCell", _LEAK, _does, attachments=SYNAPSES)
_pausing("iafRefCell", "iafCell", "refract:time", _does, "refract")
_pausing(
    "adExIaFCell",
    "baseCellMembPotCap",
    "gL:conductance EL:voltage VT:voltage delT:voltage thresh:voltage reset:voltage "
    "a:conductance b:current tauw:time refract:time",
    dynamics(
        INJECTED,
        {
            "v:voltage": "(iSyn - w + gL*(EL - v + delT*exp((v - VT)/delT)))/C",
            "w:current": "(a*(v - EL) - w)/tauw",
        },
        {"v": "EL"},
        when=("v .gt. thresh", {"v": "reset", "w": "w + b"}),
    ),
    "refract",
)
define(
    "izhikevichCell",
    "baseCellMembPot",
    "a b c d thresh:voltage v0:voltage",
    dynamics(
        {"ISyn": selection("synapses[*]/I", "add"), "_x": "v/MVOLT"},
        {"v:voltage": "(0.04*_x^2 + 5*_x + 140 - U + ISyn)*MVOLT/MSEC", "U": "a*(b*_x - U)/MSEC"},
        {"v": "v0", "U": "b*v0/MVOLT"},
        when=("v .gt. thresh", {"v": "c*MVOLT", "U": "U + d"}),
    ),
    constants=_UNITS,
    attachments="synapses:basePointCurrentDL",
)
define(
    "izhikevich2007Cell",
    "baseCellMembPotCap",
    "k:conductance_per_voltage vr:voltage vt:voltage vpeak:voltage v0:voltage "
    "a:per_time b:conductance c:voltage d:current",
    dynamics(
        INJECTED,
        {"v:voltage": "(iSyn - u + k*(v - vr)*(v - vt))/C", "u:current": "a*(b*(v - vr) - u)"},
        {"v": "v0"},
        when=("v .gt. vpeak", {"v": "c", "u": "u + d"}),
    ),
    attachments=SYNAPSES,
)

_CUBIC = "(V - V^3/3 - W + I)"
define(
    "fitzHughNagumoCell",
    "baseCellMembPotDL",
    "I",
    dynamics({}, {"V": f"{_CUBIC}/SEC", "W": "0.08*(V + 0.7 - 0.8*W)/SEC"}),
    constants={"SEC": "1 s"},
)
define(
    "fitzHughNagumo1969Cell",
    "baseCellMembPotDL",
    "a b phi I V0 W0",
    dynamics({}, {"V": f"{_CUBIC}/TS", "W": "phi*(V + a - b*W)/TS"}, {"V": "V0", "W": "W0"}),
    constants={"TS": "1 ms"},
)
define(
    "hindmarshRose1984Cell",
    "baseCellMembPotCap",
    "a b c d r s x1 x0 y0 z0 v_scaling:voltage",
    dynamics(
        {**INJECTED, "_x": "v/v_scaling"},
        {
            "v:voltage": "v_scaling*(y - a*_x^3 + b*_x^2 - z)/MSEC + iSyn/C",
            "y": "(c - d*_x^2 - y)/MSEC",
            "z": "r*(s*(_x - x1) - z)/MSEC",
        },
        {"v": "x0*v_scaling", "y": "y0", "z": "z0"},
    ),
    constants=_UNITS,
    attachments=SYNAPSES,
)


def _gates(*names: str) -> Formulas:
    return {x: f"(alpha_{x}*(1 - {x}) - beta_{x}*{x})/MSEC" for x in names}


def _linear(factor: float, distance: str, width: int) -> str:
    return f"{factor}*({distance})/(exp(({distance})/{width}) - 1)"


# Its synaptic currents are left out, since the standard gives them no way to leave 0.
define(
    "pinskyRinzelCA3Cell",
    "baseCellMembPot",
    " ".join(f"g{x}:conductanceDensity" for x in ("Ls", "Ld", "Na", "Kdr", "Ca", "Kahp", "KC", "c"))
    + " eNa:voltage eCa:voltage eK:voltage eL:voltage iSoma:currentDensity iDend:currentDensity"
    + " pp cm:specificCapacitance qd0",
    dynamics(
        {
            "_s": "Vs/MVOLT",
            "_d": "Vd/MVOLT",
            "alpha_ms": _linear(0.32, "-46.9 - _s", 4),
            "beta_ms": _linear(0.28, "_s + 19.9", 5),
            "alpha_hs": "0.128*exp(-(_s + 43)/18)",
            "beta_hs": "4/(1 + exp(-(_s + 20)/5))",
            "alpha_ns": _linear(0.016, "-24.9 - _s", 5),
            "beta_ns": "0.25*exp(-1 - _s/40)",
            "alpha_sd": "1.6/(1 + exp(0.072*(5 - _d)))",
            "beta_sd": _linear(0.02, "_d + 8.9", 5),
            "rate_cd": "2*exp(-(_d + 53.5)/27)",
            "alpha_cd": cases(
                "_d .lt. -10", "exp((_d + 50)/11 - (_d + 53.5)/27)/18.975", "rate_cd"
            ),
            "beta_cd": "rate_cd - alpha_cd",
            "alpha_qd": cases("Cad .lt. 500", "Cad/50000", "0.01"),
            "beta_qd": "0.001",
            "chi": cases("Cad .lt. 250", "Cad/250", "1"),
            "ICad:currentDensity": "gCa*sd^2*(Vd - eCa)",
        },
        {
            "Vs:voltage": "((iSoma + gc*(Vd - Vs))/pp - gLs*(Vs - eL) - gKdr*ns*(Vs - eK)"
            " - gNa*(alpha_ms/(alpha_ms + beta_ms))^2*hs*(Vs - eNa))/cm",
            "Vd:voltage": "((iDend + gc*(Vs - Vd))/(1 - pp) - gLd*(Vd - eL) - ICad"
            " - (gKahp*qd + gKC*cd*chi)*(Vd - eK))/cm",
            "Cad": "-(0.13*ICad/_density + 0.075*Cad)/MSEC",
            **_gates("hs", "ns", "sd", "cd", "qd"),
        },
        {"Vs": "eL", "Vd": "eL", "qd": "qd0"},
    ),
    constants={**_UNITS, "_density": "1 uA_per_cm2"},
)

# PyNN's cells take bare numbers, in mV, ms, nA, nF and µS.
_PYNN: Formulas = {**INJECTED, "_x": "v/MVOLT"}
_INPUT, _START = "(i_offset*MVOLT/MSEC + iSyn/NFARAD)/cm", {"v": "v_init*MVOLT"}
_PAUSE = "tau_refrac*MSEC"
define("basePyNNCell", "baseCellMembPot", "cm i_offset v_init", constants=_UNITS)
define("basePyNNIaFCell", "basePyNNCell", "tau_m v_rest v_thresh v_reset tau_refrac")
define("basePyNNIaFCondCell", "basePyNNIaFCell", "e_rev_E e_rev_I")
_does = dynamics(
    _PYNN,
    {"v:voltage": f"(v_rest - _x)/tau_m*MVOLT/MSEC + {_INPUT}"},
    _START,
    when=("_x .gt. v_thresh", {"v": "v_reset*MVOLT"}),
)
for _name in ("IF_curr_alpha", "IF_curr_exp", "IF_cond_alpha", "IF_cond_exp"):
    _pausing(_name, "basePyNNIaFCell", "tau_refrac", _does, _PAUSE)
_does = dynamics(
    {
        **_PYNN,
        "upswing": cases("delta_T .gt. 0", "delta_T*exp((_x - v_thresh)/delta_T)", "0"),
        "peak": cases("delta_T .gt. 0", "v_spike", "v_thresh"),
    },
    {
        "v:voltage": f"((v_rest - _x + upswing)/tau_m - w/cm)*MVOLT/MSEC + {_INPUT}",
        "w": "(a*(_x - v_rest) - w)/(tau_w*MSEC)",
    },
    _START,
    when=("_x .gt. peak", {"v": "v_reset*MVOLT", "w": "w + b"}),
)
for _name in ("EIF_cond_exp_isfa_ista", "EIF_cond_alpha_isfa_ista"):
    _pausing(_name, "basePyNNIaFCell", "v_spike delta_T tau_w a b tau_refrac", _does, _PAUSE)
define(
    "HH_cond_exp",
    "basePyNNCell",
    "gbar_Na gbar_K g_leak e_rev_Na e_rev_K e_rev_leak v_offset",
    dynamics(
        {
            **_PYNN,
            "_u": "_x - v_offset",
            "alpha_m": _linear(0.32, "13 - _u", 4),
            "beta_m": _linear(0.28, "_u - 40", 5),
            "alpha_h": "0.128*exp((17 - _u)/18)",
            "beta_h": "4/(1 + exp((40 - _u)/5))",
            "alpha_n": _linear(0.032, "15 - _u", 5),
            "beta_n": "0.5*exp((10 - _u)/40)",
        },
        {
            "v:voltage": "(gbar_Na*m^3*h*(e_rev_Na - _x) + gbar_K*n^4*(e_rev_K - _x)"
            f" + g_leak*(e_rev_leak - _x))/cm*MVOLT/MSEC + {_INPUT}",
            **_gates("m", "h", "n"),
        },
        _START,
    ),
    attachments=SYNAPSES,
)
