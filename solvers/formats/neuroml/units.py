"""The units that files may use, and the one in which we show each dimension."""

import re
from typing import NamedTuple

from sympy import Expr, Rational, S

from solvers.core.checks import quoted, suggestion
from solvers.formats.neuroml.elements import Element
from solvers.formats.neuroml.values import Value, decimal

ZERO_CELSIUS = Rational(27315, 100)
_LARGEST, _HIGHEST_POWER = 1e100, 60
_QUANTITY = re.compile(r"([-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?)\s*(\w*)", re.A)


class Shown(NamedTuple):
    label: str
    scale: Expr


class _Unit(NamedTuple):
    dimension: str
    scale: Expr
    offset: Expr = S.Zero


def _ten_to(power: int) -> Expr:
    return Rational(10) ** power


# For each dimension: our label and its power of ten, and the power of each unit that a file may use.
_DIMENSIONS: dict[str, tuple[str, int, dict[str, int]]] = {
    "none": ("", 0, {"": 0}),
    "time": ("ms", -3, {"s": 0, "ms": -3}),
    "per_time": ("1/ms", 3, {"per_s": 0, "Hz": 0, "per_ms": 3}),
    "voltage": ("mV", -3, {"V": 0, "mV": -3}),
    "per_voltage": ("1/mV", 3, {"per_V": 0, "per_mV": 3}),
    "current": ("nA", -9, {"A": 0, "uA": -6, "nA": -9, "pA": -12}),
    "conductance": ("µS", -6, {"S": 0, "mS": -3, "uS": -6, "nS": -9, "pS": -12}),
    "capacitance": ("nF", -9, {"F": 0, "uF": -6, "nF": -9, "pF": -12}),
    "resistance": ("MΩ", 6, {"ohm": 0, "kohm": 3, "Mohm": 6}),
    "conductance_per_voltage": ("µS/mV", -3, {"S_per_V": 0, "nS_per_mV": -6}),
    "currentDensity": ("µA/cm²", -2, {"A_per_m2": 0, "uA_per_cm2": -2, "mA_per_cm2": 1}),
    "conductanceDensity": (
        "mS/cm²",
        1,
        {"S_per_m2": 0, "uS_per_cm2": -2, "mS_per_cm2": 1, "S_per_cm2": 4},
    ),
    "specificCapacitance": ("µF/cm²", -2, {"F_per_m2": 0, "uF_per_cm2": -2}),
    "resistivity": ("Ω cm", -2, {"ohm_m": 0, "ohm_cm": -2, "kohm_cm": 1}),
    "length": ("µm", -6, {"m": 0, "cm": -2, "um": -6}),
    "area": ("µm²", -12, {"m2": 0, "cm2": -4, "um2": -12}),
    "volume": ("µm³", -18, {"m3": 0, "litre": -3, "cm3": -6, "um3": -18}),
    "concentration": ("mM", 0, {"mol_per_m3": 0, "mM": 0, "M": 3, "mol_per_cm3": 6}),
    "substance": ("mol", 0, {"mol": 0}),
    "charge": ("pC", -12, {"C": 0}),
    "charge_per_mole": ("C/mol", 0, {"C_per_mol": 0, "nA_ms_per_amol": 6, "pC_per_umol": -6}),
    "permeability": ("cm/s", -2, {"m_per_s": 0, "cm_per_s": -2, "um_per_ms": -3, "cm_per_ms": 1}),
    "temperature": ("K", 0, {"K": 0}),
    "idealGasConstantDims": ("J/(K mol)", 0, {"J_per_K_per_mol": 0, "fJ_per_K_per_umol": -9}),
    "rho_factor": (
        "mol/(m A s)",
        0,
        {
            "mol_per_m_per_A_per_s": 0,
            "umol_per_cm_per_nA_per_ms": 8,
            "mol_per_cm_per_uA_per_ms": 11,
        },
    ),
}
_STANDARD = {
    symbol: _Unit(dimension, _ten_to(power))
    for dimension, (_, _, powers) in _DIMENSIONS.items()
    for symbol, power in powers.items()
} | {
    "min": _Unit("time", Rational(60)),
    "hour": _Unit("time", Rational(3600)),
    "per_min": _Unit("per_time", Rational(1, 60)),
    "per_hour": _Unit("per_time", Rational(1, 3600)),
    "e": _Unit("charge", decimal(1.602176634e-19)),
    "degC": _Unit("temperature", S.One, ZERO_CELSIUS),
}


def shown(dimension: str) -> Shown:
    """A dimension that a file defines stays in SI."""
    label, power, _ = _DIMENSIONS.get(dimension, ("" if dimension == "*" else "SI", 0, {}))
    return Shown(label, _ten_to(power))


class Units:
    def __init__(self, definitions: list[Element]) -> None:
        self._own = {element.get("symbol"): element for element in definitions}

    def of(self, element: Element, attribute: str, dimension: str) -> Value:
        return self.quantity(element.need(attribute), dimension, element)

    def number(self, element: Element, attribute: str, dimension: str = "none") -> float:
        """In the unit that we show."""
        return float(self.of(element, attribute, dimension).formula)

    def quantity(self, text: str, dimension: str, place: Element) -> Value:
        """The dimension * admits any unit."""
        number, symbol = _split(text, place)
        unit = self._unit(symbol, place)
        is_known = dimension in _DIMENSIONS and unit.dimension in _DIMENSIONS
        if is_known and unit.dimension != dimension and (symbol or number != 0):
            usual = next(reversed(_DIMENSIONS[dimension][2]))
            wanted = f"a unit of {dimension}, such as {usual}" if usual else "no unit"
            raise place.error(f"In {place}, {quoted(text)} should have {wanted}.")
        scale = shown(unit.dimension if dimension == "*" else dimension).scale
        return Value((number * unit.scale + unit.offset) / scale, scale)

    def _unit(self, symbol: str, place: Element) -> _Unit:
        if symbol and (own := self._own.get(symbol)):
            power, scale, offset = (
                _split(own.get(key, usual), own)[0]
                for key, usual in (("power", "0"), ("scale", "1"), ("offset", "0"))
            )
            if not power.is_Integer or abs(power) > _HIGHEST_POWER:
                raise own.error(f"A unit's power must be whole, and at most {_HIGHEST_POWER}.")
            return _Unit(own.need("dimension"), scale * _ten_to(power), offset)
        if symbol not in _STANDARD:
            raise place.error(f"Unknown unit {quoted(symbol)}.{suggestion(symbol, _STANDARD)}")
        return _STANDARD[symbol]


def _split(text: str, place: Element) -> tuple[Expr, str]:
    if not (match := _QUANTITY.fullmatch(text.strip())):
        raise place.error(f"In {place}, {quoted(text)} is not a number with or without a unit.")
    if abs(number := float(match[1])) > _LARGEST:
        raise place.error(f"In {place}, {quoted(text)} is too large to compute with.")
    return decimal(number), match[2]
