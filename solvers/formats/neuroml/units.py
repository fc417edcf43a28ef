"""The units that files may use, and the one in which we show each dimension."""

import re
from typing import NamedTuple

from sympy import Expr, Rational, S

from solvers.core.checks import quoted, suggestion
from solvers.formats.exact import decimal
from solvers.formats.neuroml.elements import Element
from solvers.formats.neuroml.values import Value

ZERO_CELSIUS = Rational(27315, 100)  # K
MILLISECOND = Rational(1, 1000)  # s
# Together these keep a quantity far from overflowing a float, in any unit.
_MAX_NUMBER = 1e100
_MAX_POWER = 60
_QUANTITY = re.compile(
    r"(?P<number>[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?)\s*(?P<symbol>\w*)", re.ASCII
)


class DisplayUnit(NamedTuple):
    label: str
    scale: Expr  # its size in SI


class _Unit(NamedTuple):
    """A number in this unit is number·scale + offset in SI."""

    dimension: str
    scale: Expr
    offset: Expr = S.Zero


class _Dimension(NamedTuple):
    """Each power is the power of ten that takes a unit to SI."""

    display_label: str
    display_power: int
    powers: dict[str, int]  # of the units that a file may use; messages suggest the last


def _ten_to(power: int) -> Expr:
    return Rational(10) ** power


_DIMENSIONS = {
    "none": _Dimension("", 0, {"": 0}),
    "time": _Dimension("ms", -3, {"s": 0, "ms": -3}),
    "per_time": _Dimension("1/ms", 3, {"per_s": 0, "Hz": 0, "per_ms": 3}),
    "voltage": _Dimension("mV", -3, {"V": 0, "mV": -3}),
    "per_voltage": _Dimension("1/mV", 3, {"per_V": 0, "per_mV": 3}),
    "current": _Dimension("nA", -9, {"A": 0, "uA": -6, "nA": -9, "pA": -12}),
    "conductance": _Dimension("µS", -6, {"S": 0, "mS": -3, "uS": -6, "nS": -9, "pS": -12}),
    "capacitance": _Dimension("nF", -9, {"F": 0, "uF": -6, "nF": -9, "pF": -12}),
    "resistance": _Dimension("MΩ", 6, {"ohm": 0, "kohm": 3, "Mohm": 6}),
    "conductance_per_voltage": _Dimension("µS/mV", -3, {"S_per_V": 0, "nS_per_mV": -6}),
    "currentDensity": _Dimension("µA/cm²", -2, {"A_per_m2": 0, "uA_per_cm2": -2, "mA_per_cm2": 1}),
    "conductanceDensity": _Dimension(
        "mS/cm²",
        1,
        {"S_per_m2": 0, "uS_per_cm2": -2, "mS_per_cm2": 1, "S_per_cm2": 4},
    ),
    "specificCapacitance": _Dimension("µF/cm²", -2, {"F_per_m2": 0, "uF_per_cm2": -2}),
    "resistivity": _Dimension("Ω cm", -2, {"ohm_m": 0, "ohm_cm": -2, "kohm_cm": 1}),
    "length": _Dimension("µm", -6, {"m": 0, "cm": -2, "um": -6}),
    "area": _Dimension("µm²", -12, {"m2": 0, "cm2": -4, "um2": -12}),
    "volume": _Dimension("µm³", -18, {"m3": 0, "litre": -3, "cm3": -6, "um3": -18}),
    "concentration": _Dimension("mM", 0, {"mol_per_m3": 0, "mM": 0, "M": 3, "mol_per_cm3": 6}),
    "substance": _Dimension("mol", 0, {"mol": 0}),
    "charge": _Dimension("pC", -12, {"C": 0}),
    "charge_per_mole": _Dimension(
        "C/mol", 0, {"C_per_mol": 0, "nA_ms_per_amol": 6, "pC_per_umol": -6}
    ),
    "permeability": _Dimension(
        "cm/s", -2, {"m_per_s": 0, "cm_per_s": -2, "um_per_ms": -3, "cm_per_ms": 1}
    ),
    "temperature": _Dimension("K", 0, {"K": 0}),
    "idealGasConstantDims": _Dimension(
        "J/(K mol)", 0, {"J_per_K_per_mol": 0, "fJ_per_K_per_umol": -9}
    ),
    "rho_factor": _Dimension(
        "mol/(m A s)",
        0,
        {
            "mol_per_m_per_A_per_s": 0,
            "umol_per_cm_per_nA_per_ms": 8,
            "mol_per_cm_per_uA_per_ms": 11,
        },
    ),
}
_STANDARD_UNITS = {
    symbol: _Unit(name, _ten_to(power))
    for name, dimension in _DIMENSIONS.items()
    for symbol, power in dimension.powers.items()
}
_STANDARD_UNITS |= {
    "min": _Unit("time", Rational(60)),
    "hour": _Unit("time", Rational(3600)),
    "per_min": _Unit("per_time", Rational(1, 60)),
    "per_hour": _Unit("per_time", Rational(1, 3600)),
    "e": _Unit("charge", decimal(1.602176634e-19)),
    "degC": _Unit("temperature", S.One, ZERO_CELSIUS),
}


def display_unit(dimension: str) -> DisplayUnit:
    """Return the unit in which we show a dimension. One that a file defines stays in SI."""
    if dimension not in _DIMENSIONS:
        return DisplayUnit("" if dimension == "*" else "SI", S.One)
    known = _DIMENSIONS[dimension]
    return DisplayUnit(known.display_label, _ten_to(known.display_power))


class Units:
    """Reads quantities such as "-65 mV", in the standard's units and in the files' own <Unit>s."""

    def __init__(self, definitions: list[Element]) -> None:
        self._definitions = {element.get("symbol"): element for element in definitions}

    def number(self, element: Element, attribute: str, dimension: str = "none") -> float:
        """Return an attribute as a number in the dimension's display unit."""
        return float(self.quantity(element.need(attribute), dimension, element).formula)

    def quantity(self, text: str, dimension: str, place: Element) -> Value:
        """Return the exact value in the display unit. The dimension * admits any unit."""
        number, symbol = _number_and_symbol(text, place)
        unit = self._unit(symbol, place)
        is_checkable = dimension in _DIMENSIONS and unit.dimension in _DIMENSIONS
        is_bare_zero = number == 0 and not symbol
        if is_checkable and unit.dimension != dimension and not is_bare_zero:
            example = list(_DIMENSIONS[dimension].powers)[-1]
            wanted = f"a unit of {dimension}, such as {example}" if example else "no unit"
            raise place.error(f"In {place}, {quoted(text)} should have {wanted}.")
        scale = display_unit(unit.dimension if dimension == "*" else dimension).scale
        return Value((number * unit.scale + unit.offset) / scale, scale)

    def _unit(self, symbol: str, place: Element) -> _Unit:
        if symbol and symbol in self._definitions:
            return _read_unit(self._definitions[symbol])
        if symbol not in _STANDARD_UNITS:
            hint = suggestion(symbol, _STANDARD_UNITS)
            raise place.error(f"Unknown unit {quoted(symbol)}.{hint}")
        return _STANDARD_UNITS[symbol]


def _read_unit(element: Element) -> _Unit:
    power, _ = _number_and_symbol(element.get("power", "0"), element)
    scale, _ = _number_and_symbol(element.get("scale", "1"), element)
    offset, _ = _number_and_symbol(element.get("offset", "0"), element)
    if not power.is_Integer or abs(power) > _MAX_POWER:
        raise element.error(f"A unit's power must be whole, and at most {_MAX_POWER}.")
    return _Unit(element.need("dimension"), scale * _ten_to(power), offset)


def _number_and_symbol(text: str, place: Element) -> tuple[Expr, str]:
    match = _QUANTITY.fullmatch(text.strip())
    if not match:
        raise place.error(f"In {place}, {quoted(text)} is not a number with or without a unit.")
    number = float(match["number"])
    if abs(number) > _MAX_NUMBER:
        raise place.error(f"In {place}, {quoted(text)} is too large to compute with.")
    return decimal(number), match["symbol"]
