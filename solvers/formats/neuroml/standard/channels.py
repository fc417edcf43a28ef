"""Rates, gates, kinetic schemes, and the channels that they make up."""

from solvers.formats.neuroml.component_types import KineticScheme, Selection
from solvers.formats.neuroml.standard.notation import Formulas, define, equations

# Functions of the voltage: a rate r, a steady state x, or a time constant t.

for _quantity in ("Rate", "Variable", "Time"):
    define(f"baseVoltageDep{_quantity}", requires="v")
    define(f"baseVoltageConcDep{_quantity}", f"baseVoltageDep{_quantity}", requires="caConc")
define(
    "baseHHRate", "baseVoltageDepRate", parameters="rate:per_time midpoint:voltage scale:voltage"
)
define("baseHHVariable", "baseVoltageDepVariable", parameters="rate midpoint:voltage scale:voltage")

_U = "((v - midpoint)/scale)"
_SHAPES = {
    "Exp": f"rate*exp({_U})",
    "Sigmoid": f"rate/(1 + exp(-{_U}))",
    "ExpLinear": f"rate*{_U}/(1 - exp(-{_U}))",
}
for _shape, _formula in _SHAPES.items():
    define(f"HH{_shape}Rate", "baseHHRate", dynamics=equations({"r:per_time": _formula}))
    define(f"HH{_shape}Variable", "baseHHVariable", dynamics=equations({"x": _formula}))
define(
    "fixedTimeCourse",
    "baseVoltageDepTime",
    parameters="tau:time",
    dynamics=equations({"t:time": "tau"}),
)

# The effect of temperature.

_Q10_PARAMETERS = "q10Factor experimentalTemp:temperature"
_Q10_FACTOR = "q10Factor^((temperature - experimentalTemp)/10)"
define("baseQ10Settings", requires="temperature")
define(
    "q10Fixed", "baseQ10Settings", parameters="fixedQ10", dynamics=equations({"q10": "fixedQ10"})
)
define(
    "q10ExpTemp",
    "baseQ10Settings",
    parameters=_Q10_PARAMETERS,
    dynamics=equations({"q10": _Q10_FACTOR}),
)
define("baseConductanceScaling", requires="temperature")
define("baseConductanceScalingCaDependent", "baseConductanceScaling", requires="caConc")
define(
    "q10ConductanceScaling",
    "baseConductanceScaling",
    parameters=_Q10_PARAMETERS,
    dynamics=equations({"factor": _Q10_FACTOR}),
)

# Gates, whose open fraction is q. Each has some of these children, and derives values from them.

_RATE_CHILDREN = "forwardRate:baseVoltageDepRate reverseRate:baseVoltageDepRate"
_TAU_CHILD = "timeCourse:baseVoltageDepTime"
_INF_CHILD = "steadyState:baseVoltageDepVariable"
_GATE: Formulas = {
    "rateScale": Selection("q10Settings[*]/q10", "multiply"),
    "fcond": "q^instances",
}
_RATES: Formulas = {
    "alpha:per_time": Selection("forwardRate/r"),
    "beta:per_time": Selection("reverseRate/r"),
    "inf": "alpha/(alpha + beta)",
    "tau:time": "1/(rateScale*(alpha + beta))",
}
_TAU: Formulas = {
    "tauUnscaled:time": Selection("timeCourse/t"),
    "tau:time": "tauUnscaled/rateScale",
}
_INF: Formulas = {"inf": Selection("steadyState/x")}
_RELAXATION = "(inf - q)/tau"


def _define_gate(name: str, child: str, derived: Formulas, rate: str = _RELAXATION) -> None:
    dynamics = equations(derived={**_GATE, **derived}, rates={"q": rate}, starts={"q": "inf"})
    define(name, "gate", child=child, dynamics=dynamics)


define("baseGate", parameters="instances", children="q10Settings:baseQ10Settings")
define("gate", "baseGate")
_define_gate("gateHHrates", _RATE_CHILDREN, _RATES, rate="rateScale*(alpha*(1 - q) - beta*q)")
_define_gate("gateHHtauInf", f"{_TAU_CHILD} {_INF_CHILD}", {**_TAU, **_INF})
_define_gate("gateHHratesTau", f"{_RATE_CHILDREN} {_TAU_CHILD}", {**_RATES, **_TAU})
_define_gate("gateHHratesInf", f"{_RATE_CHILDREN} {_INF_CHILD}", {**_RATES, **_INF})
_define_gate(
    "gateHHratesTauInf", f"{_RATE_CHILDREN} {_TAU_CHILD} {_INF_CHILD}", {**_RATES, **_TAU, **_INF}
)
define(
    "gateHHInstantaneous",
    "gate",
    child=_INF_CHILD,
    dynamics=equations({**_GATE, **_INF, "q": "inf", "tau:time": "0"}),
)
define(
    "gateFractional",
    "gate",
    children="subGate:subGate",
    dynamics=equations({**_GATE, "q": Selection("subGate[*]/qfrac", "add")}),
)
define(
    "subGate",
    parameters="fractionalConductance",
    requires="rateScale",
    child=f"{_TAU_CHILD} {_INF_CHILD}",
    dynamics=equations(
        derived={**_TAU, **_INF, "qfrac": "fractionalConductance*q"},
        rates={"q": _RELAXATION},
        starts={"q": "inf"},
    ),
)

# Kinetic schemes. A transition has a forward rate rf and a reverse rate rr.

define(
    "KSState",
    parameters="relativeConductance",
    dynamics=equations({"q": "relativeConductance*occupancy"}, other_states="occupancy"),
)
define("closedState", "KSState", constants={"relativeConductance": "0"})
define("openState", "KSState", constants={"relativeConductance": "1"})
define("KSTransition")
define(
    "forwardTransition",
    "KSTransition",
    child="rate:baseVoltageDepRate",
    dynamics=equations({"rf:per_time": Selection("rate/r"), "rr:per_time": "0"}),
)
define(
    "reverseTransition",
    "KSTransition",
    child="rate:baseVoltageDepRate",
    dynamics=equations({"rr:per_time": Selection("rate/r"), "rf:per_time": "0"}),
)
define(
    "vHalfTransition",
    "KSTransition",
    parameters="vHalf:voltage z gamma tau:time tauMin:time",
    constants={"kte": "25.3 mV"},
    requires="v",
    dynamics=equations(
        {
            "_u": "z*(v - vHalf)/kte",
            "rf:per_time": "1/(tauMin + tau*exp(-gamma*_u))",
            "rr:per_time": "1/(tauMin + tau*exp((1 - gamma)*_u))",
        }
    ),
)
define(
    "tauInfTransition",
    "KSTransition",
    child=f"{_TAU_CHILD} {_INF_CHILD}",
    dynamics=equations(
        {
            **_INF,
            "tau:time": Selection("timeCourse/t"),
            "rf:per_time": "inf/tau",
            "rr:per_time": "(1 - inf)/tau",
        }
    ),
)
define(
    "gateKS",
    "baseGate",
    children="states:KSState transitions:KSTransition",
    dynamics=equations(
        derived={**_GATE, "q": Selection("states[*]/q", "add")},
        scheme=KineticScheme(
            nodes="states",
            variable="occupancy",
            edges="transitions",
            source="from",
            target="to",
            forward_rate="rf",
            reverse_rate="rr",
        ),
    ),
)

# Channels, whose open fraction is fopen.

_GATED: Formulas = {
    "fopen0": Selection("gates[*]/fcond", "multiply"),
    "conductanceScale": Selection("conductanceScaling[*]/factor", "multiply"),
    "g:conductance": "conductance*fopen",
}
_CHANNEL_CHILDREN = "gates:baseGate conductanceScaling:baseConductanceScaling"
define("baseIonChannel", parameters="conductance:conductance", requires="v")
define(
    "ionChannelHH",
    "baseIonChannel",
    children=_CHANNEL_CHILDREN,
    dynamics=equations({**_GATED, "fopen": "conductanceScale*fopen0"}),
)
define("ionChannel", "ionChannelHH")
define("ionChannelVShift", "ionChannel", parameters="vShift:voltage")
define(
    "ionChannelKS",
    "baseIonChannel",
    children=_CHANNEL_CHILDREN,
    dynamics=equations({**_GATED, "fopen": "fopen0"}),
)
define(
    "ionChannelPassive",
    "baseIonChannel",
    dynamics=equations({"fopen": "1", "g:conductance": "conductance"}),
)
