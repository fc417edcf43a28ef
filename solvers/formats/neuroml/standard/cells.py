"""Cells without channels: integrate-and-fire, and other small systems."""

from dataclasses import replace

from solvers.formats.neuroml.component_types import (
    Dynamics,
    OnCondition,
    Regime,
    Selection,
    WhenZero,
)
from solvers.formats.neuroml.standard.notation import (
    Formulas,
    assignments,
    define,
    equations,
    if_else,
    when,
)

SYNAPSES = "synapses:basePointCurrent"
INJECTED: Formulas = {"iSyn:current": Selection("synapses[*]/i", "add")}
UNITS = {"MSEC": "1 ms", "MVOLT": "1 mV", "NFARAD": "1 nF"}


def refractory(plain: Dynamics, period: str) -> Dynamics:
    """Return the same dynamics, but with the voltage held for this period after each reset."""
    [reset] = plain.always.conditions
    other_rates = dict(plain.always.rates)
    voltage_rate = other_rates.pop("v")
    integrating = Regime({"v": voltage_rate}, (reset._replace(next_regime="refractory"),))
    held = Regime(
        rates={},
        conditions=(OnCondition(f"t .gt. lastSpikeTime + {period}", next_regime="integrating"),),
        on_entry=assignments({"lastSpikeTime": "t"}),
    )
    return replace(
        plain,
        states={**plain.states, "lastSpikeTime": "time"},
        always=Regime(other_rates),
        regimes={"integrating": integrating, "refractory": held},
    )


def gate_rates(*gates: str) -> Formulas:
    """Return the rate of each gate x, from alpha_x and beta_x."""
    return {x: f"(alpha_{x}*(1 - {x}) - beta_{x}*{x})/MSEC" for x in gates}


def exp_linear(factor: float, distance: str, width: int) -> str:
    """Return a rate that is linear in the distance on one side, and exponential on the other."""
    return f"{factor}*({distance})/(exp(({distance})/{width}) - 1)"


define("baseCell", "baseStandalone")
define("baseSpikingCell", "baseCell")
define("baseCellMembPot", "baseSpikingCell")
define("baseCellMembPotDL", "baseSpikingCell")
define("baseCellMembPotCap", "baseCellMembPot", parameters="C:capacitance")
define("baseIaf", "baseCellMembPot", parameters="thresh:voltage reset:voltage")
define("baseIafCapCell", "baseCellMembPotCap", parameters="thresh:voltage reset:voltage")

_IAF_TAU = equations(
    rates={"v:voltage": "(leakReversal - v)/tau"},
    starts={"v": "leakReversal"},
    reset=when("v .gt. thresh", {"v": "reset"}),
)
define("iafTauCell", "baseIaf", parameters="leakReversal:voltage tau:time", dynamics=_IAF_TAU)
define(
    "iafTauRefCell",
    "iafTauCell",
    parameters="refract:time",
    dynamics=refractory(_IAF_TAU, "refract"),
    when_zero=WhenZero("refract", _IAF_TAU),
)

_IAF = equations(
    derived=INJECTED,
    rates={"v:voltage": "(iSyn - leakConductance*(v - leakReversal))/C"},
    starts={"v": "leakReversal"},
    reset=when("v .gt. thresh", {"v": "reset"}),
)
define(
    "iafCell",
    "baseIafCapCell",
    parameters="leakConductance:conductance leakReversal:voltage",
    attachments=SYNAPSES,
    dynamics=_IAF,
)
define(
    "iafRefCell",
    "iafCell",
    parameters="refract:time",
    dynamics=refractory(_IAF, "refract"),
    when_zero=WhenZero("refract", _IAF),
)

_ADAPTIVE = equations(
    derived=INJECTED,
    rates={
        "v:voltage": "(iSyn - w + gL*(EL - v + delT*exp((v - VT)/delT)))/C",
        "w:current": "(a*(v - EL) - w)/tauw",
    },
    starts={"v": "EL"},
    reset=when("v .gt. thresh", {"v": "reset", "w": "w + b"}),
)
define(
    "adExIaFCell",
    "baseCellMembPotCap",
    parameters="gL:conductance EL:voltage VT:voltage delT:voltage thresh:voltage reset:voltage "
    "a:conductance b:current tauw:time refract:time",
    attachments=SYNAPSES,
    dynamics=refractory(_ADAPTIVE, "refract"),
    when_zero=WhenZero("refract", _ADAPTIVE),
)

define(
    "izhikevichCell",
    "baseCellMembPot",
    parameters="a b c d thresh:voltage v0:voltage",
    dynamics=equations(
        derived={"ISyn": Selection("synapses[*]/I", "add"), "_x": "v/MVOLT"},
        rates={
            "v:voltage": "(0.04*_x^2 + 5*_x + 140 - U + ISyn)*MVOLT/MSEC",
            "U": "a*(b*_x - U)/MSEC",
        },
        starts={"v": "v0", "U": "b*v0/MVOLT"},
        reset=when("v .gt. thresh", {"v": "c*MVOLT", "U": "U + d"}),
    ),
    constants=UNITS,
    attachments="synapses:basePointCurrentDL",
)
define(
    "izhikevich2007Cell",
    "baseCellMembPotCap",
    parameters="k:conductance_per_voltage vr:voltage vt:voltage vpeak:voltage v0:voltage "
    "a:per_time b:conductance c:voltage d:current",
    dynamics=equations(
        derived=INJECTED,
        rates={
            "v:voltage": "(iSyn - u + k*(v - vr)*(v - vt))/C",
            "u:current": "a*(b*(v - vr) - u)",
        },
        starts={"v": "v0"},
        reset=when("v .gt. vpeak", {"v": "c", "u": "u + d"}),
    ),
    attachments=SYNAPSES,
)

_CUBIC = "(V - V^3/3 - W + I)"
define(
    "fitzHughNagumoCell",
    "baseCellMembPotDL",
    parameters="I",
    dynamics=equations(rates={"V": f"{_CUBIC}/SEC", "W": "0.08*(V + 0.7 - 0.8*W)/SEC"}),
    constants={"SEC": "1 s"},
)
define(
    "fitzHughNagumo1969Cell",
    "baseCellMembPotDL",
    parameters="a b phi I V0 W0",
    dynamics=equations(
        rates={"V": f"{_CUBIC}/TS", "W": "phi*(V + a - b*W)/TS"}, starts={"V": "V0", "W": "W0"}
    ),
    constants={"TS": "1 ms"},
)
define(
    "hindmarshRose1984Cell",
    "baseCellMembPotCap",
    parameters="a b c d r s x1 x0 y0 z0 v_scaling:voltage",
    dynamics=equations(
        derived={**INJECTED, "_x": "v/v_scaling"},
        rates={
            "v:voltage": "v_scaling*(y - a*_x^3 + b*_x^2 - z)/MSEC + iSyn/C",
            "y": "(c - d*_x^2 - y)/MSEC",
            "z": "r*(s*(_x - x1) - z)/MSEC",
        },
        starts={"v": "x0*v_scaling", "y": "y0", "z": "z0"},
    ),
    constants=UNITS,
    attachments=SYNAPSES,
)


# Its synaptic currents are left out, since the standard gives them no way to leave 0.
define(
    "pinskyRinzelCA3Cell",
    "baseCellMembPot",
    parameters="gLs:conductanceDensity gLd:conductanceDensity gNa:conductanceDensity "
    "gKdr:conductanceDensity gCa:conductanceDensity gKahp:conductanceDensity "
    "gKC:conductanceDensity gc:conductanceDensity eNa:voltage eCa:voltage eK:voltage eL:voltage "
    "iSoma:currentDensity iDend:currentDensity pp cm:specificCapacitance qd0",
    dynamics=equations(
        derived={
            "_s": "Vs/MVOLT",
            "_d": "Vd/MVOLT",
            "alpha_ms": exp_linear(0.32, "-46.9 - _s", 4),
            "beta_ms": exp_linear(0.28, "_s + 19.9", 5),
            "alpha_hs": "0.128*exp(-(_s + 43)/18)",
            "beta_hs": "4/(1 + exp(-(_s + 20)/5))",
            "alpha_ns": exp_linear(0.016, "-24.9 - _s", 5),
            "beta_ns": "0.25*exp(-1 - _s/40)",
            "alpha_sd": "1.6/(1 + exp(0.072*(5 - _d)))",
            "beta_sd": exp_linear(0.02, "_d + 8.9", 5),
            "rate_cd": "2*exp(-(_d + 53.5)/27)",
            "alpha_cd": if_else(
                "_d .lt. -10", "exp((_d + 50)/11 - (_d + 53.5)/27)/18.975", "rate_cd"
            ),
            "beta_cd": "rate_cd - alpha_cd",
            "alpha_qd": if_else("Cad .lt. 500", "Cad/50000", "0.01"),
            "beta_qd": "0.001",
            "chi": if_else("Cad .lt. 250", "Cad/250", "1"),
            "ICad:currentDensity": "gCa*sd^2*(Vd - eCa)",
        },
        rates={
            "Vs:voltage": "((iSoma + gc*(Vd - Vs))/pp - gLs*(Vs - eL) - gKdr*ns*(Vs - eK)"
            " - gNa*(alpha_ms/(alpha_ms + beta_ms))^2*hs*(Vs - eNa))/cm",
            "Vd:voltage": "((iDend + gc*(Vs - Vd))/(1 - pp) - gLd*(Vd - eL) - ICad"
            " - (gKahp*qd + gKC*cd*chi)*(Vd - eK))/cm",
            "Cad": "-(0.13*ICad/_density + 0.075*Cad)/MSEC",
            **gate_rates("hs", "ns", "sd", "cd", "qd"),
        },
        starts={"Vs": "eL", "Vd": "eL", "qd": "qd0"},
    ),
    constants={**UNITS, "_density": "1 uA_per_cm2"},
)
