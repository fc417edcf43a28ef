"""Currents that are injected, in amperes or, for the kinds that end in DL, as bare numbers."""

from solvers.formats.neuroml.kinds import selection
from solvers.formats.neuroml.standard.notation import define, dynamics

_ON = "heav(t - delay)*(1 - heav(t - delay - duration))"
_TIMES, _UNWEIGHTED = "weight delay:time duration:time", {"weight": "1"}
_RISE = "(finishAmplitude - startAmplitude)*(t - delay)/duration"

for _end, _i, _of in (("", "i", "current"), ("DL", "I", "none")):
    _base = f"basePointCurrent{_end}"
    define(_base, "baseStandalone")
    define(f"baseVoltageDepPointCurrent{_end}", _base, needs="V" if _end else "v")
    for _name, _parameters, _formula in (
        ("pulse", f"amplitude:{_of}", f"amplitude*{_ON}"),
        (
            "sine",
            f"amplitude:{_of} period:time phase",
            f"amplitude*{_ON}*sin(phase + 6.283185307179586*(t - delay)/period)",
        ),
        (
            "ramp",
            f"startAmplitude:{_of} finishAmplitude:{_of} baselineAmplitude:{_of}",
            f"baselineAmplitude + {_ON}*(startAmplitude - baselineAmplitude + {_RISE})",
        ),
    ):
        _does = dynamics({f"{_i}:{_of}": f"weight*({_formula})"})
        _all = f"{_TIMES} {_parameters}"
        define(f"{_name}Generator{_end}", _base, _all, _does, defaults=_UNWEIGHTED)
    define(
        f"compoundInput{_end}",
        _base,
        "weight",
        dynamics(
            {f"_all:{_of}": selection(f"currents[*]/{_i}", "add"), f"{_i}:{_of}": "weight*_all"}
        ),
        defaults=_UNWEIGHTED,
        children=f"currents:{_base}",
    )

_CLAMP = f"{_TIMES} simpleSeriesResistance:resistance"
define(
    "voltageClamp",
    "baseVoltageDepPointCurrent",
    f"{_CLAMP} targetVoltage:voltage",
    dynamics({"i:current": f"weight*{_ON}*(targetVoltage - v)/simpleSeriesResistance"}),
    defaults=_UNWEIGHTED,
)
define(
    "voltageClampTriple",
    "baseVoltageDepPointCurrent",
    f"{_CLAMP} active conditioningVoltage:voltage testingVoltage:voltage returnVoltage:voltage",
    dynamics(
        {
            "_command:voltage": f"conditioningVoltage*(1 - heav(t - delay)) + testingVoltage*{_ON}"
            " + returnVoltage*heav(t - delay - duration)",
            "i:current": "weight*(active .eq. 1)*(_command - v)/simpleSeriesResistance",
        }
    ),
    defaults=_UNWEIGHTED,
)
