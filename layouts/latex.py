"""A model's equations and a method's update rule, as LaTeX derived from their definitions."""

import re
from fractions import Fraction
from typing import Any

from sympy import Add, Expr, Mul, Rational, Symbol
from sympy.printing.latex import LatexPrinter

from solvers.families import Method, Slot, Stage
from solvers.model import Model
from solvers.stability import NAMED, StabilityFunction

_GREEK = "alpha beta gamma delta epsilon eta theta kappa lambda mu nu rho sigma tau phi psi omega"
_WORDS = {name: rf"\{name} " for name in _GREEK.split()}
_WORDS |= {"epsilon": r"\varepsilon ", "inf": r"\infty "}


def name(identifier: str) -> str:
    """g_Na with a subscript, alpha as α. Only letters and digits get through."""

    def word(part: str) -> str:
        part = re.sub(r"[^A-Za-z0-9]", "", part)
        return _WORDS.get(part) or (part if len(part) == 1 else rf"\text{{{part or '.'}}}")

    head, *subscripts = re.sub(r"^([A-Za-z])(\d+)$", r"\1_\2", identifier).split("_")
    return word(head) + (f"_{{{','.join(map(word, subscripts))}}}" if subscripts else "")


def _decimal(value: Expr) -> str:
    mantissa, _, exponent = f"{float(value):.8g}".partition("e")
    return rf"{mantissa} \cdot 10^{{{int(exponent)}}}" if exponent else mantissa


class _Textbook(LatexPrinter):
    """SymPy holds (V + 40)/10 as V/10 + 4. This prints it the way it was written."""

    def _print_Symbol(self, symbol: Symbol, style: str = "plain") -> str:
        return name(symbol.name)

    def _print_Rational(self, value: Rational) -> str:
        return (
            _decimal(value)
            if len(_decimal(abs(value))) < 10 or value.q > 99
            else super()._print_Rational(value)
        )

    def _print_Add(self, total: Expr, order: Any = None) -> str:
        if (factored := _factored(total)) is not None:
            return self._print(Mul(*factored, evaluate=False))
        terms = sorted(total.as_ordered_terms(), key=lambda term: bool(term.as_coeff_Mul()[0] < 0))
        parts = [self._print(term) for term in terms]
        return " ".join([parts[0], *(p if p.startswith("-") else f"+ {p}" for p in parts[1:])])

    def _print_Mul(self, product: Expr) -> str:
        coefficient, above, below = Rational(1), [], []
        for factor in Mul.make_args(product):
            if factor.is_Rational:
                coefficient *= factor
            elif factor.is_Pow and factor.exp.is_Rational and factor.exp < 0:
                below.append(factor.base**-factor.exp)
            elif factor.is_Add and (factored := _factored(factor)):
                coefficient *= factored[0]
                above.append(factored[1])
            else:
                above.append(factor)
        above.sort(key=_reading_order)
        size = abs(coefficient)
        if not below and size.p == 1 and size != 1 and [f.is_Add for f in above] == [True]:
            below.append(1 / size)
        elif size != 1 or not above:
            above.insert(0, size)
        sign = "-" if coefficient < 0 else ""
        if not below:
            return sign + self._factors(above, bare=False)
        return rf"{sign}\frac{{{self._factors(above)}}}{{{self._factors(below)}}}"

    def _factors(self, factors: list[Expr], bare: bool = True) -> str:
        if bare and len(factors) == 1:
            return self._print(factors[0])
        return r"\,".join(
            _bracketed(self._print(f)) if f.is_Add else self._print(f) for f in factors
        )

    def _print_Function(self, call: Expr, exp: str | None = None) -> str:
        arguments = ", ".join(map(self._print, call.args))
        text = rf"\text{{{type(call).__name__}}}{_bracketed(arguments)}"
        return text if exp is None else f"{{{text}}}^{{{exp}}}"

    _print_exp = _print_Function


def _bracketed(inner: str) -> str:
    """The inner braces make a leading minus a sign, without the space of a subtraction."""
    return rf"\left({{{inner}}}\right)" if r"\frac" in inner else f"({{{inner}}})"


def _reading_order(factor: Expr) -> tuple[int, bool]:
    """Conductances and rates, then gates, then brackets."""
    base = factor.as_base_exp()[0]
    if not base.is_Symbol:
        return 2, False
    return int(bool(re.fullmatch(r"[A-Za-z]\d?", base.name))), not factor.is_Pow


def _factored(total: Expr) -> tuple[Expr, Expr] | None:
    """c x + d as c and x + d/c, where c is a fraction."""
    constant, rest = total.as_coeff_Add()
    coefficient, symbol = rest.as_coeff_Mul()
    if constant == 0 or not symbol.is_Symbol or coefficient.is_Integer:
        return None
    if len(_decimal(abs(constant / coefficient))) > 7:
        return None
    return coefficient, Add(symbol, constant / coefficient)


def expression(formula: Expr) -> str:
    return _Textbook().doprint(formula)


def equations(model: Model) -> list[str]:
    return [rf"\frac{{d{name(x)}}}{{dt}} = {{{expression(f)}}}" for x, f in model.rates.items()]


def definitions(model: Model) -> list[str]:
    return [f"{expression(x)} = {{{expression(f)}}}" for x, f in model.formulas.formulas.items()]


def update_rule(method: Method, blocks: int) -> list[str]:
    """One line for each stage. Δt is the step, since h may be a gate."""
    return list(method.rule) or [
        line for stage in method.stages(blocks) for line in _stage(stage, blocks)
    ]


def _stage(stage: Stage, blocks: int) -> list[str]:
    functions = {function for _, function in stage.moves}
    if len(stage.moves) == blocks and len(functions) == 1:
        return [_move(stage, "i", functions.pop())]
    return [_move(stage, str(block + 1), function) for block, function in stage.moves]


def _move(stage: Stage, index: str, function: StabilityFunction) -> str:
    letters = {Slot.STATE: "x", Slot.TRIAL: "y", Slot.SUM: "s"}
    x, target = (f"{letters[slot]}_{{{index}}}" for slot in (stage.origin, stage.target))
    at = "" if stage.read == Slot.STATE else f"({letters[stage.read]})"
    a, b, dt = f"a_{{{index}}}{at}", f"b_{{{index}}}{at}", _step(stage.fraction)
    half = _step(stage.fraction / 2)
    forms = {
        NAMED["exact"]: rf"e^{{{dt}\,{a}}}\,{x} + \frac{{e^{{{dt}\,{a}}} - 1}}{{{a}}}\,{b}",
        NAMED["euler"]: rf"{x} + {dt}\,({a}\,{x} + {b})",
        NAMED["backward-euler"]: rf"\frac{{{x} + {dt}\,{b}}}{{1 - {dt}\,{a}}}",
        NAMED["trapezoid"]: rf"\frac{{(1 + {half}\,{a})\,{x} + {dt}\,{b}}}{{1 - {half}\,{a}}}",
    }
    general = rf"{x} + {dt}\,\varphi({dt}\,{a})\,({a}\,{x} + {b})"
    return rf"{target} \leftarrow {forms.get(function, general)}"


def _step(fraction: float) -> str:
    simple = Fraction(fraction).limit_denominator(12)
    if simple.numerator != 1 or abs(simple - fraction) > 1e-12:
        return rf"({fraction:.4f}\,\Delta t)"
    return r"\Delta t" if simple == 1 else rf"\frac{{\Delta t}}{{{simple.denominator}}}"
