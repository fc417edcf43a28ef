"""A model's equations and a method's update rule, as LaTeX derived from their definitions."""

import re
from fractions import Fraction
from typing import Any

from sympy import Expr, Rational, Symbol
from sympy.printing.latex import LatexPrinter

from solvers.methods import NAMED, Method, Slot, StabilityFunction, Stage, scheme_for
from solvers.symbolic import Definitions, LinearForm, as_quotient, factored, terms_in_order
from solvers.system import Event, Model

_MOST_NODES, _DEEPEST, _MOST_JUMPS = 300, 30, 6
_OPERATORS = {"<": r"\lt", "<=": r"\le", ">": r"\gt", ">=": r"\ge", "==": "=", "!=": r"\ne"}
_OPERATORS |= {"&": r"\wedge", "|": r"\vee"}
_SHAPES = {
    "sqrt": r"\sqrt{{{}}}",
    "frozen": r"\left({{{}}}\right)",
    "bernoulli": r"\frac{{{0}}}{{\text{{exp}}({{{0}}}) - 1}}",
    "choose": r"\left({{\text{{if}}\;{}\;\text{{then}}\;{{{}}}\;\text{{else}}\;{{{}}}}}\right)",
}

_GREEK = "alpha beta gamma delta epsilon eta theta kappa lambda mu nu rho sigma tau phi psi omega"
_WORDS = {name: rf"\{name} " for name in _GREEK.split()}
_WORDS |= {"epsilon": r"\varepsilon ", "inf": r"\infty "}


def name(identifier: str) -> str:
    """g_Na with a subscript, alpha as α. Only letters and digits get through."""

    def word(part: str) -> str:
        part = re.sub(r"[^A-Za-z0-9]", "", part)
        return _WORDS.get(part) or (part if len(part) == 1 else rf"\text{{{part or '.'}}}")

    if call := re.fullmatch(r"(\w+)\((.*)\)", identifier):
        return f"{name(call[1])}({', '.join(map(name, call[2].split(',')))})"
    head, *subscripts = re.sub(r"^([A-Za-z])(\d+)$", r"\1_\2", identifier.strip("_")).split("_")
    return word(head) + (f"_{{{','.join(map(word, subscripts))}}}" if subscripts else "")


def _decimal(value: Expr) -> str:
    mantissa, _, exponent = f"{float(value):.8g}".partition("e")
    return rf"{mantissa} \cdot 10^{{{int(exponent)}}}" if exponent else mantissa


class _Textbook(LatexPrinter):
    """SymPy holds (V + 40)/10 as V/10 + 4. This prints it the way it was written."""

    def _print_Symbol(self, symbol: Symbol, style: str = "plain") -> str:
        return name(symbol.name)

    def _print_Rational(self, value: Rational) -> str:
        if value.q == 1 or value.q > 99 or len(_decimal(abs(value))) < 10:
            return _decimal(value)
        return "-" * bool(value < 0) + rf"\frac{{{abs(value.p)}}}{{{value.q}}}"

    def _print_Add(self, total: Expr, order: Any = None) -> str:
        if factored(total):
            return self._print_Mul(total)
        parts = list(map(self._print, terms_in_order(total)))
        return " ".join([parts[0], *(p if p.startswith("-") else f"+ {p}" for p in parts[1:])])

    def _print_Mul(self, product: Expr) -> str:
        negative, above, below = as_quotient(product)
        if not below:
            return "-" * negative + self._factors(above, bare=False)
        return "-" * negative + rf"\frac{{{self._factors(above)}}}{{{self._factors(below)}}}"

    def _print_Pow(self, node: Expr) -> str:
        base, exponent = node.args
        if node.is_Pow and exponent < 0:
            return self._print_Mul(node)
        bare = base.is_Symbol or (base.is_Integer and base > 0)
        shown = self._print(base) if bare else _bracketed(self._print(base))
        return f"{{{shown}}}^{{{self._print(exponent)}}}"

    def _factors(self, factors: list[Expr], bare: bool = True) -> str:
        if bare and len(factors) == 1:
            return self._print(factors[0])
        first, *others = (
            _bracketed(self._print(f)) if f.is_Add else self._print(f) for f in factors
        )
        return first + "".join((r" \cdot " if re.match(r"\{?\d", f) else r"\,") + f for f in others)

    def _print_AppliedUndef(self, call: Expr) -> str:
        kind, arguments = type(call).__name__, list(map(self._print, call.args))
        if kind == "power":
            return self._print_Pow(call)
        if kind in _OPERATORS:
            return _bracketed(f" {_OPERATORS[kind]} ".join(arguments))
        if kind in _SHAPES:
            return _SHAPES[kind].format(*arguments)
        return rf"\text{{{kind}}}{_bracketed(', '.join(arguments))}"

    def _print(self, node: Expr, **options: Any) -> str:
        """SymPy would take our exp, for its name, to be its own."""
        return self._print_AppliedUndef(node) if node.is_Function else super()._print(node)


def _bracketed(inner: str) -> str:
    """The inner braces make a leading minus a sign, without the space of a subtraction."""
    return rf"\left({{{inner}}}\right)" if r"\frac" in inner else f"({{{inner}}})"


def expression(formula: Expr) -> str:
    size, depth = Definitions().bulk(formula)
    if size > _MOST_NODES or depth > _DEEPEST:
        return rf"\text{{a formula of {size:,} parts}}"
    return _Textbook().doprint(formula)


def equation(variable: str, rate: Expr) -> str:
    return rf"\frac{{d{name(variable)}}}{{dt}} = {{{expression(rate)}}}"


def definition(symbol: Symbol, formula: Expr) -> str:
    return f"{name(symbol.name)} = {{{expression(formula)}}}"


def event(_: int, reset: Event) -> str:
    jumps = r",\quad ".join(
        rf"{name(x)} \leftarrow {{{expression(to)}}}" for x, to in reset.assignments[:_MOST_JUMPS]
    )
    way = {1: "rises", -1: "falls", 0: "passes"}[reset.direction]
    more = r",\;\ldots" * (len(reset.assignments) > _MOST_JUMPS)
    return rf"\text{{when}}\;{{{expression(reset.condition)}}}\;\text{{{way} through 0:}}\quad {jumps}{more}"


def coefficients(variable: str, form: LinearForm) -> str:
    x = name(variable)
    return rf"a_{{{x}}} = {{{expression(form.a)}}}, \qquad b_{{{x}}} = {{{expression(form.b)}}}"


def update_rule(method: Method, blocks: int) -> list[str]:
    """One line for each stage. Δt is the step, since h may be a gate."""
    return list(method.rule) or [
        line for stage in method.stages(blocks) for line in _stage(stage, blocks)
    ]


def stage_rule(method: Method, model: Model, stage: Stage) -> list[str]:
    """With the variable's own name where a stage moves only one."""
    if stage.is_coupled:
        return list(method.rule[:1])
    blocks = [scheme_for(model, method).groups[block] for block, _ in stage.moves]
    is_single = len(blocks) == len(blocks[0]) == 1
    lines = [_move(stage, "i", function) for function in dict.fromkeys(r for _, r in stage.moves)]
    if not is_single:
        return [line.replace("_{i}", "") for line in lines]
    own = "{" + name(model.names[blocks[0][0]]) + "}"
    return [line.replace("x_{i}", own).replace("_{i}", "") for line in lines]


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
    if stage.slope_at_read:
        return rf"{target} \leftarrow {x} + {dt}\,f({letters[stage.read]})"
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
