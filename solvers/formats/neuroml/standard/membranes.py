"""Currents through channels, pools of calcium, and the cells that are made of them."""

from solvers.formats.neuroml.kinds import selection
from solvers.formats.neuroml.standard import inputs  # noqa: F401  (a population extends an input)
from solvers.formats.neuroml.standard.cells import INJECTED, SYNAPSES
from solvers.formats.neuroml.standard.notation import Formulas, define, dynamics

_PHYSICS = {"R": "8.3144621 J_per_K_per_mol", "F": "96485.3 C_per_mol", "zCa": "2"}
_UNSHIFTED, _CALCIUM = {"vShift": "0 mV"}, "temperature caConc caConcExt"
_CHANNEL = "ionChannel:baseIonChannel"
_OPEN: Formulas = {"channelf": selection("ionChannel/fopen")}
_OHMIC: Formulas = {
    **_OPEN,
    "gDensity:conductanceDensity": "condDensity*channelf",
    "iDensity:currentDensity": "gDensity*(erev - v)",
}


def _nernst(pool: str = "") -> Formulas:
    return {"erev:voltage": f"R/(zCa*F)*temperature*ln(caConcExt{pool}/caConc{pool})"}


define("baseChannelDensity", needs="v", references=_CHANNEL)
define("baseChannelDensityCond", "baseChannelDensity", "condDensity:conductanceDensity")
define(
    "channelDensity",
    "baseChannelDensityCond",
    "erev:voltage",
    dynamics(_OHMIC),
    constants=_UNSHIFTED,
)
define("channelDensityVShift", "channelDensity", "vShift:voltage")
for _name, _pool in (("channelDensityNernst", ""), ("channelDensityNernstCa2", "2")):
    define(
        _name,
        "baseChannelDensityCond",
        "",
        dynamics({**_OHMIC, **_nernst(_pool)}),
        needs=f"temperature caConc{_pool} caConcExt{_pool}",
        constants=_PHYSICS,
    )
define(
    "channelDensityGHK",
    "baseChannelDensity",
    "permeability:permeability",
    dynamics(
        {
            **_OPEN,
            "_u": "zCa*F/R*v/temperature",
            "iDensity:currentDensity": "permeability*channelf*zCa*F"
            "*(caConcExt*exp(-_u) - caConc)*_u/(1 - exp(-_u))",
        }
    ),
    needs=_CALCIUM,
    constants=_PHYSICS,
)
define(
    "channelDensityGHK2",
    "baseChannelDensityCond",
    "",
    dynamics(
        {
            **_OPEN,
            "_thermal:voltage": "_at20*temperature/293.15",
            "_u": "v/_thermal",
            "iDensity:currentDensity": "condDensity*channelf*_thermal"
            "*(1 - caConc/caConcExt*exp(_u))*_u/(exp(_u) - 1)",
        }
    ),
    needs=_CALCIUM,
    constants={"_at20": "12.5 mV"},
)

_COUNTED: Formulas = {
    "_each:conductance": selection("ionChannel/g"),
    "i:current": "number*_each*(erev - v)",
}
define("baseChannelPopulation", "baseVoltageDepPointCurrent", references=_CHANNEL)
define(
    "channelPopulation",
    "baseChannelPopulation",
    "number erev:voltage",
    dynamics(_COUNTED),
    constants=_UNSHIFTED,
)
define(
    "channelPopulationNernst",
    "baseChannelPopulation",
    "number",
    dynamics({**_COUNTED, **_nernst()}),
    needs=_CALCIUM,
    constants=_PHYSICS | _UNSHIFTED,
)

_FILLED = {"concentration": "initialConcentration", "extConcentration": "initialExtConcentration"}
_OUTSIDE, _EXCESS = "extConcentration:concentration", "(concentration - restingConc)"
_SHELL: Formulas = {
    "_radius:length": "sqrt(surfaceArea/(4*3.14159))",
    "shellVolume:volume": "4*3.14159/3*(_radius^3 - (_radius - shellThickness)^3)",
}
define(
    "concentrationModel",
    does=dynamics(starts=_FILLED, still=f"concentration:concentration {_OUTSIDE}"),
    needs="surfaceArea initialConcentration initialExtConcentration",
)
for _name, _parameters, _rate in (
    (
        "decayingPoolConcentrationModel",
        "decayConstant:time shellThickness:length",
        f"iCa/(2*Faraday*shellVolume) - {_EXCESS}/decayConstant",
    ),
    (
        "fixedFactorConcentrationModel",
        "decayConstant:time rho:rho_factor",
        f"rho*iCa/surfaceArea - {_EXCESS}/decayConstant",
    ),
    (
        "fixedFactorConcentrationModelTraub",
        "beta:per_time phi:rho_factor",
        f"1e-9*phi*iCa/surfaceArea - beta*{_EXCESS}",
    ),
):
    define(
        _name,
        "concentrationModel",
        f"restingConc:concentration {_parameters}",
        dynamics(
            _SHELL if "shell" in _parameters else {},
            {"concentration:concentration": _rate},
            _FILLED,
            still=_OUTSIDE,
            when=("concentration .lt. 0", {"concentration": "0"}),
        ),
        needs="iCa",
        constants={"Faraday": _PHYSICS["F"]},
    )
define(
    "species",
    "",
    "initialConcentration:concentration initialExtConcentration:concentration",
    dynamics(
        {f"{name}:concentration": selection(f"concentrationModel/{name}") for name in _FILLED}
    ),
    references="concentrationModel:concentrationModel",
)


def _calcium(pool: str) -> Formulas:
    ion = f"[ion='ca{pool}']"
    return {
        f"caConc{pool}:concentration": selection(f"species{ion}/concentration"),
        f"caConcExt{pool}:concentration": selection(f"species{ion}/extConcentration"),
        f"_spread{pool}:currentDensity": selection(f"densities{ion}/iDensity", "add"),
        f"_counted{pool}:current": selection(f"populations{ion}/i", "add"),
        f"iCa{pool}:current": f"surfaceArea*(_spread{pool} + _counted{pool}/surfaceArea)",
    }


# As `compartments.flattened` leaves it: with its shape and its properties boiled down to numbers.
_POPULATIONS: Formulas = {**INJECTED, "_channels:current": selection("populations[*]/i", "add")}
define(
    "cell",
    "baseCellMembPot",
    "surfaceArea:area totSpecCap:specificCapacitance initMembPot:voltage thresh:voltage",
    dynamics(
        {
            **_POPULATIONS,
            **_calcium(""),
            **_calcium("2"),
            "_ionic:currentDensity": selection("densities[*]/iDensity", "add"),
        },
        {"v:voltage": "(_ionic + (iSyn + _channels)/surfaceArea)/totSpecCap"},
        {"v": "initMembPot"},
    ),
    children="densities:baseChannelDensity populations:baseChannelPopulation species:species",
    attachments=SYNAPSES,
)
define("cell2CaPools", "cell")
define(
    "pointCellCondBased",
    "baseCellMembPotCap",
    "v0:voltage thresh:voltage",
    dynamics(_POPULATIONS, {"v:voltage": "(_channels + iSyn)/C"}, {"v": "v0"}),
    children="populations:baseChannelPopulation",
    attachments=SYNAPSES,
)
