"""Currents through channels, pools of calcium, and the cells that are made of them."""

from solvers.formats.neuroml.component_types import Selection
from solvers.formats.neuroml.standard import inputs  # noqa: F401  (a population extends an input)
from solvers.formats.neuroml.standard.cells import INJECTED, SYNAPSES
from solvers.formats.neuroml.standard.notation import Formulas, define, equations, when

_PHYSICS = {"R": "8.3144621 J_per_K_per_mol", "F": "96485.3 C_per_mol", "zCa": "2"}
_UNSHIFTED = {"vShift": "0 mV"}
_CALCIUM = "temperature caConc caConcExt"
_CHANNEL = "ionChannel:baseIonChannel"
_OPEN: Formulas = {"channelf": Selection("ionChannel/fopen")}
_OHMIC: Formulas = {
    **_OPEN,
    "gDensity:conductanceDensity": "condDensity*channelf",
    "iDensity:currentDensity": "gDensity*(erev - v)",
}


def _nernst(pool: str = "") -> Formulas:
    """Return the reversal potential of calcium. The second pool's names end in 2."""
    return {"erev:voltage": f"R/(zCa*F)*temperature*ln(caConcExt{pool}/caConc{pool})"}


define("baseChannelDensity", requires="v", references=_CHANNEL)
define("baseChannelDensityCond", "baseChannelDensity", parameters="condDensity:conductanceDensity")
define(
    "channelDensity",
    "baseChannelDensityCond",
    parameters="erev:voltage",
    dynamics=equations(_OHMIC),
    constants=_UNSHIFTED,
)
define("channelDensityVShift", "channelDensity", parameters="vShift:voltage")
for _name, _pool in (("channelDensityNernst", ""), ("channelDensityNernstCa2", "2")):
    define(
        _name,
        "baseChannelDensityCond",
        dynamics=equations({**_OHMIC, **_nernst(_pool)}),
        requires=f"temperature caConc{_pool} caConcExt{_pool}",
        constants=_PHYSICS,
    )
define(
    "channelDensityGHK",
    "baseChannelDensity",
    parameters="permeability:permeability",
    dynamics=equations(
        {
            **_OPEN,
            "_u": "zCa*F/R*v/temperature",
            "iDensity:currentDensity": "permeability*channelf*zCa*F"
            "*(caConcExt*exp(-_u) - caConc)*_u/(1 - exp(-_u))",
        }
    ),
    requires=_CALCIUM,
    constants=_PHYSICS,
)
define(
    "channelDensityGHK2",
    "baseChannelDensityCond",
    dynamics=equations(
        {
            **_OPEN,
            "_thermal:voltage": "_at20*temperature/293.15",
            "_u": "v/_thermal",
            "iDensity:currentDensity": "condDensity*channelf*_thermal"
            "*(1 - caConc/caConcExt*exp(_u))*_u/(exp(_u) - 1)",
        }
    ),
    requires=_CALCIUM,
    constants={"_at20": "12.5 mV"},
)

_COUNTED: Formulas = {
    "_each:conductance": Selection("ionChannel/g"),
    "i:current": "number*_each*(erev - v)",
}
define("baseChannelPopulation", "baseVoltageDepPointCurrent", references=_CHANNEL)
define(
    "channelPopulation",
    "baseChannelPopulation",
    parameters="number erev:voltage",
    dynamics=equations(_COUNTED),
    constants=_UNSHIFTED,
)
define(
    "channelPopulationNernst",
    "baseChannelPopulation",
    parameters="number",
    dynamics=equations({**_COUNTED, **_nernst()}),
    requires=_CALCIUM,
    constants=_PHYSICS | _UNSHIFTED,
)

_POOL_STARTS = {
    "concentration": "initialConcentration",
    "extConcentration": "initialExtConcentration",
}
_EXCESS = "(concentration - restingConc)"


def _define_pool(name: str, parameters: str, rate: str, derived: Formulas | None = None) -> None:
    define(
        name,
        "concentrationModel",
        parameters=f"restingConc:concentration {parameters}",
        constants={"Faraday": _PHYSICS["F"]},
        requires="iCa",
        dynamics=equations(
            derived=derived,
            rates={"concentration:concentration": rate},
            starts=_POOL_STARTS,
            other_states="extConcentration:concentration",
            reset=when("concentration .lt. 0", {"concentration": "0"}),
        ),
    )


define(
    "concentrationModel",
    requires="surfaceArea initialConcentration initialExtConcentration",
    dynamics=equations(
        starts=_POOL_STARTS,
        other_states="concentration:concentration extConcentration:concentration",
    ),
)
_define_pool(
    "decayingPoolConcentrationModel",
    parameters="decayConstant:time shellThickness:length",
    rate=f"iCa/(2*Faraday*shellVolume) - {_EXCESS}/decayConstant",
    derived={
        "_radius:length": "sqrt(surfaceArea/(4*3.14159))",
        "shellVolume:volume": "4*3.14159/3*(_radius^3 - (_radius - shellThickness)^3)",
    },
)
_define_pool(
    "fixedFactorConcentrationModel",
    parameters="decayConstant:time rho:rho_factor",
    rate=f"rho*iCa/surfaceArea - {_EXCESS}/decayConstant",
)
_define_pool(
    "fixedFactorConcentrationModelTraub",
    parameters="beta:per_time phi:rho_factor",
    rate=f"1e-9*phi*iCa/surfaceArea - beta*{_EXCESS}",
)
define(
    "species",
    parameters="initialConcentration:concentration initialExtConcentration:concentration",
    dynamics=equations(
        {
            "concentration:concentration": Selection("concentrationModel/concentration"),
            "extConcentration:concentration": Selection("concentrationModel/extConcentration"),
        }
    ),
    references="concentrationModel:concentrationModel",
)


def _calcium(pool: str) -> Formulas:
    """Return what a cell tells its components of one pool: "" is the first, and "2" the second."""
    ion = f"[ion='ca{pool}']"
    return {
        f"caConc{pool}:concentration": Selection(f"species{ion}/concentration"),
        f"caConcExt{pool}:concentration": Selection(f"species{ion}/extConcentration"),
        f"_spread{pool}:currentDensity": Selection(f"densities{ion}/iDensity", "add"),
        f"_counted{pool}:current": Selection(f"populations{ion}/i", "add"),
        f"iCa{pool}:current": f"surfaceArea*(_spread{pool} + _counted{pool}/surfaceArea)",
    }


_POPULATIONS: Formulas = {**INJECTED, "_channels:current": Selection("populations[*]/i", "add")}
# The standard nests these parameters deep in a <cell>. `compartments.flatten_cell` lifts them out.
define(
    "cell",
    "baseCellMembPot",
    parameters="surfaceArea:area totSpecCap:specificCapacitance initMembPot:voltage thresh:voltage",
    dynamics=equations(
        derived={
            **_POPULATIONS,
            **_calcium(""),
            **_calcium("2"),
            "_ionic:currentDensity": Selection("densities[*]/iDensity", "add"),
        },
        rates={"v:voltage": "(_ionic + (iSyn + _channels)/surfaceArea)/totSpecCap"},
        starts={"v": "initMembPot"},
    ),
    children="densities:baseChannelDensity populations:baseChannelPopulation species:species",
    attachments=SYNAPSES,
)
define("cell2CaPools", "cell")
define(
    "pointCellCondBased",
    "baseCellMembPotCap",
    parameters="v0:voltage thresh:voltage",
    dynamics=equations(
        derived=_POPULATIONS, rates={"v:voltage": "(_channels + iSyn)/C"}, starts={"v": "v0"}
    ),
    children="populations:baseChannelPopulation",
    attachments=SYNAPSES,
)
