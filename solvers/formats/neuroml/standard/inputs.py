"""Currents that are injected, in amperes or, for the types that end in DL, as bare numbers."""

from solvers.formats.neuroml.component_types import Selection
from solvers.formats.neuroml.standard.notation import define, equations

_IS_ON = "heav(t - delay)*(1 - heav(t - delay - duration))"
_RISE = "(finishAmplitude - startAmplitude)*(t - delay)/duration"
_WEIGHT_AND_TIMES = "weight delay:time duration:time"
_UNWEIGHTED = {"weight": "1"}


def _define_currents(suffix: str, current: str, dimension: str) -> None:
    """Define the generators and their sum, which each give `current` in this dimension."""
    base = f"basePointCurrent{suffix}"

    def define_generator(shape: str, parameters: str, formula: str) -> None:
        define(
            f"{shape}Generator{suffix}",
            base,
            parameters=f"{_WEIGHT_AND_TIMES} {parameters}",
            defaults=_UNWEIGHTED,
            dynamics=equations({f"{current}:{dimension}": f"weight*({formula})"}),
        )

    define(base, "baseStandalone")
    define_generator("pulse", f"amplitude:{dimension}", f"amplitude*{_IS_ON}")
    define_generator(
        "sine",
        f"amplitude:{dimension} period:time phase",
        f"amplitude*{_IS_ON}*sin(phase + 6.283185307179586*(t - delay)/period)",
    )
    define_generator(
        "ramp",
        f"startAmplitude:{dimension} finishAmplitude:{dimension} baselineAmplitude:{dimension}",
        f"baselineAmplitude + {_IS_ON}*(startAmplitude - baselineAmplitude + {_RISE})",
    )
    define(
        f"compoundInput{suffix}",
        base,
        parameters="weight",
        defaults=_UNWEIGHTED,
        children=f"currents:{base}",
        dynamics=equations(
            {
                f"_all:{dimension}": Selection(f"currents[*]/{current}", "add"),
                f"{current}:{dimension}": "weight*_all",
            }
        ),
    )


_define_currents(suffix="", current="i", dimension="current")
_define_currents(suffix="DL", current="I", dimension="none")
define("baseVoltageDepPointCurrent", "basePointCurrent", requires="v")
define("baseVoltageDepPointCurrentDL", "basePointCurrentDL", requires="V")

_CLAMP = f"{_WEIGHT_AND_TIMES} simpleSeriesResistance:resistance"
define(
    "voltageClamp",
    "baseVoltageDepPointCurrent",
    parameters=f"{_CLAMP} targetVoltage:voltage",
    defaults=_UNWEIGHTED,
    dynamics=equations(
        {"i:current": f"weight*{_IS_ON}*(targetVoltage - v)/simpleSeriesResistance"}
    ),
)
define(
    "voltageClampTriple",
    "baseVoltageDepPointCurrent",
    parameters=f"{_CLAMP} active conditioningVoltage:voltage testingVoltage:voltage "
    "returnVoltage:voltage",
    defaults=_UNWEIGHTED,
    dynamics=equations(
        {
            "_command:voltage": "conditioningVoltage*(1 - heav(t - delay))"
            f" + testingVoltage*{_IS_ON} + returnVoltage*heav(t - delay - duration)",
            "i:current": "weight*(active .eq. 1)*(_command - v)/simpleSeriesResistance",
        }
    ),
)
