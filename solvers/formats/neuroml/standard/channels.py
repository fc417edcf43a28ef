"""Rates, gates, kinetic schemes, and the channels that they make up."""

from solvers.formats.neuroml.kinds import Scheme, selection
from solvers.formats.neuroml.standard.notation import Formulas, define, dynamics

_U = "((v - midpoint)/scale)"
_SHAPES = {
    "Exp": f"rate*exp({_U})",
    "Sigmoid": f"rate/(1 + exp(-{_U}))",
    "ExpLinear": f"rate*{_U}/(1 - exp(-{_U}))",
}

for _what in ("Rate", "Variable", "Time"):
    define(f"baseVoltageDep{_what}", needs="v")
    define(f"baseVoltageConcDep{_what}", f"baseVoltageDep{_what}", needs="caConc")
for _what, _result, _dimension in (("Rate", "r", "per_time"), ("Variable", "x", "none")):
    _base = f"baseHH{_what}"
    define(_base, f"baseVoltageDep{_what}", f"rate:{_dimension} midpoint:voltage scale:voltage")
    for _shape, _formula in _SHAPES.items():
        define(f"HH{_shape}{_what}", _base, "", dynamics({f"{_result}:{_dimension}": _formula}))
define("fixedTimeCourse", "baseVoltageDepTime", "tau:time", dynamics({"t:time": "tau"}))

_Q10 = "q10Factor experimentalTemp:temperature"
_WARMING = "q10Factor^((temperature - experimentalTemp)/10)"
define("baseQ10Settings", needs="temperature")
define("q10Fixed", "baseQ10Settings", "fixedQ10", dynamics({"q10": "fixedQ10"}))
define("q10ExpTemp", "baseQ10Settings", _Q10, dynamics({"q10": _WARMING}))
define("baseConductanceScaling", needs="temperature")
define("baseConductanceScalingCaDependent", "baseConductanceScaling", needs="caConc")
define("q10ConductanceScaling", "baseConductanceScaling", _Q10, dynamics({"factor": _WARMING}))

_GATE: Formulas = {
    "rateScale": selection("q10Settings[*]/q10", "multiply"),
    "fcond": "q^instances",
}
_RATES: Formulas = {
    "alpha:per_time": selection("forwardRate/r"),
    "beta:per_time": selection("reverseRate/r"),
    "inf": "alpha/(alpha + beta)",
    "tau:time": "1/(rateScale*(alpha + beta))",
}
_TIME: Formulas = {
    "tauUnscaled:time": selection("timeCourse/t"),
    "tau:time": "tauUnscaled/rateScale",
}
_LEVEL: Formulas = {"inf": selection("steadyState/x")}
_HAS_RATES = "forwardRate:baseVoltageDepRate reverseRate:baseVoltageDepRate"
_HAS_TIME, _HAS_LEVEL = "timeCourse:baseVoltageDepTime", "steadyState:baseVoltageDepVariable"
_RELAXES = "(inf - q)/tau"

define("baseGate", "", "instances", children="q10Settings:baseQ10Settings")
define("gate", "baseGate")
for _name, _derived, _rate, _child in (
    ("rates", _RATES, "rateScale*(alpha*(1 - q) - beta*q)", _HAS_RATES),
    ("tauInf", {**_TIME, **_LEVEL}, _RELAXES, f"{_HAS_TIME} {_HAS_LEVEL}"),
    ("ratesTau", {**_RATES, **_TIME}, _RELAXES, f"{_HAS_RATES} {_HAS_TIME}"),
    ("ratesInf", {**_RATES, **_LEVEL}, _RELAXES, f"{_HAS_RATES} {_HAS_LEVEL}"),
    (
        "ratesTauInf",
        {**_RATES, **_TIME, **_LEVEL},
        _RELAXES,
        f"{_HAS_RATES} {_HAS_TIME} {_HAS_LEVEL}",
    ),
):
    _does = dynamics({**_GATE, **_derived}, {"q": _rate}, {"q": "inf"})
    define(f"gateHH{_name}", "gate", "", _does, child=_child)
_does = dynamics({**_GATE, **_LEVEL, "q": "inf", "tau:time": "0"})
define("gateHHInstantaneous", "gate", "", _does, child=_HAS_LEVEL)
_does = dynamics({**_GATE, "q": selection("subGate[*]/qfrac", "add")})
define("gateFractional", "gate", "", _does, children="subGate:subGate")
define(
    "subGate",
    "",
    "fractionalConductance",
    dynamics(
        {**_TIME, **_LEVEL, "qfrac": "fractionalConductance*q"}, {"q": _RELAXES}, {"q": "inf"}
    ),
    needs="rateScale",
    child=f"{_HAS_TIME} {_HAS_LEVEL}",
)

_does = dynamics({"q": "relativeConductance*occupancy"}, still="occupancy")
define("KSState", "", "relativeConductance", _does)
define("closedState", "KSState", constants={"relativeConductance": "0"})
define("openState", "KSState", constants={"relativeConductance": "1"})
define("KSTransition")
for _name, _used, _unused in (("forward", "rf", "rr"), ("reverse", "rr", "rf")):
    _does = dynamics({f"{_used}:per_time": selection("rate/r"), f"{_unused}:per_time": "0"})
    define(f"{_name}Transition", "KSTransition", "", _does, child="rate:baseVoltageDepRate")
define(
    "vHalfTransition",
    "KSTransition",
    "vHalf:voltage z gamma tau:time tauMin:time",
    dynamics(
        {
            "_u": "z*(v - vHalf)/kte",
            "rf:per_time": "1/(tauMin + tau*exp(-gamma*_u))",
            "rr:per_time": "1/(tauMin + tau*exp((1 - gamma)*_u))",
        }
    ),
    needs="v",
    constants={"kte": "25.3 mV"},
)
_does = dynamics(
    {
        **_LEVEL,
        "tau:time": selection("timeCourse/t"),
        "rf:per_time": "inf/tau",
        "rr:per_time": "(1 - inf)/tau",
    }
)
define("tauInfTransition", "KSTransition", "", _does, child=f"{_HAS_TIME} {_HAS_LEVEL}")
_does = dynamics(
    {**_GATE, "q": selection("states[*]/q", "add")},
    scheme=Scheme("states", "occupancy", "transitions", "from", "to", "rf", "rr"),
)
define("gateKS", "baseGate", "", _does, children="states:KSState transitions:KSTransition")

_OPEN: Formulas = {
    "fopen0": selection("gates[*]/fcond", "multiply"),
    "conductanceScale": selection("conductanceScaling[*]/factor", "multiply"),
    "g:conductance": "conductance*fopen",
}
_HAS_GATES = "gates:baseGate conductanceScaling:baseConductanceScaling"
define("baseIonChannel", "", "conductance:conductance", needs="v")
_does = dynamics({**_OPEN, "fopen": "conductanceScale*fopen0"})
define("ionChannelHH", "baseIonChannel", "", _does, children=_HAS_GATES)
define("ionChannel", "ionChannelHH")
define("ionChannelVShift", "ionChannel", "vShift:voltage")
_does = dynamics({**_OPEN, "fopen": "fopen0"})
define("ionChannelKS", "baseIonChannel", "", _does, children=_HAS_GATES)
_does = dynamics({"fopen": "1", "g:conductance": "conductance"})
define("ionChannelPassive", "baseIonChannel", "", _does)
