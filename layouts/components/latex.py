"""A model's equations and a method's update rule, as LaTeX derived from their definitions."""

import re
from fractions import Fraction

import sympy
from sympy import Expr, Symbol

from solvers.functions import FUNCTIONS
from solvers.methods import NAMED, Method, Slot, StabilityFunction, Stage, scheme_for
from solvers.symbolic import Definitions, LinearForm, as_quotient, is_quotient, terms_in_order
from solvers.system import Event, Model

# A formula past either limit would fill the page, so only its size is shown.
_MAX_PARTS = 300
_MAX_DEPTH = 30
_MAX_JUMPS = 6  # assignments of one event that are shown, to keep it to a line
# A number is shown as a fraction only if its decimal is long and its denominator is short.
_MAX_DECIMAL_LENGTH = 9
_MAX_DENOMINATOR = 99
_MAX_STEP_DENOMINATOR = 12  # a finer share of the step is shown as a decimal
_ROUNDING = 1e-12  # how far a float may be from the fraction that it stands for

_GREEK = "alpha beta gamma delta epsilon eta theta kappa lambda mu nu rho sigma tau phi psi omega"
_WORDS = {name: rf"\{name} " for name in _GREEK.split()}
_WORDS |= {"epsilon": r"\varepsilon ", "inf": r"\infty "}
_DIRECTIONS = {1: "rises", -1: "falls", 0: "passes"}
_SLOT_LETTERS = {Slot.STATE: "x", Slot.TRIAL: "y", Slot.SUM: "s"}


def name(identifier: str) -> str:
    """Writes g_Na with a subscript, and alpha as α. Only letters and digits get through."""
    call = re.fullmatch(r"(\w+)\((.*)\)", identifier)
    if call:
        arguments = ", ".join(map(name, call[2].split(",")))
        return f"{name(call[1])}({arguments})"
    separated = re.sub(r"^([A-Za-z])(\d+)$", r"\1_\2", identifier.strip("_"))  # x1 as x_1
    head, *subscripts = map(_word, separated.split("_"))
    if not subscripts:
        return head
    return f"{head}_{{{','.join(subscripts)}}}"


def _word(text: str) -> str:
    letters = re.sub(r"[^A-Za-z0-9]", "", text)
    if letters in _WORDS:
        return _WORDS[letters]
    if len(letters) == 1:
        return letters
    return rf"\text{{{letters or '.'}}}"


def expression(formula: Expr) -> str:
    size, depth = Definitions().tree_size(formula)
    if size > _MAX_PARTS or depth > _MAX_DEPTH:
        return rf"\text{{a formula of {size:,} parts}}"
    return _latex(formula)


def _latex(node: Expr) -> str:
    """Prints a formula as it was written. SymPy's printer would turn (V + 40)/10 into V/10 + 4."""
    if node.is_Symbol:
        return name(node.name)
    if node.is_Rational:
        return _number(node)
    if node.is_Atom:
        return sympy.latex(node)
    if is_quotient(node):
        return _quotient(node)
    if node.is_Add:
        return _sum(node)
    if node.is_Pow or type(node).__name__ == "power":
        return _power(*node.args)
    return _call(node)


def _number(value: Expr) -> str:
    is_long = len(_decimal(abs(value))) > _MAX_DECIMAL_LENGTH
    if not is_long or value.q == 1 or value.q > _MAX_DENOMINATOR:
        return _decimal(value)
    sign = "-" if value < 0 else ""
    return rf"{sign}\frac{{{abs(value.p)}}}{{{value.q}}}"


def _decimal(value: Expr) -> str:
    mantissa, _, exponent = f"{float(value):.8g}".partition("e")
    return rf"{mantissa} \cdot 10^{{{int(exponent)}}}" if exponent else mantissa


def _sum(total: Expr) -> str:
    text, *others = map(_latex, terms_in_order(total))
    for term in others:
        text += f" {term}" if term.startswith("-") else f" + {term}"
    return text


def _quotient(product: Expr) -> str:
    negative, above, below = as_quotient(product)
    sign = "-" if negative else ""
    if not below:
        return sign + _product(above)
    return rf"{sign}\frac{{{_side_of_fraction(above)}}}{{{_side_of_fraction(below)}}}"


def _side_of_fraction(factors: list[Expr]) -> str:
    """A lone factor needs no brackets there."""
    return _latex(factors[0]) if len(factors) == 1 else _product(factors)


def _product(factors: list[Expr]) -> str:
    text, *others = (_bracketed(_latex(f)) if f.is_Add else _latex(f) for f in factors)
    for factor in others:
        starts_with_digit = re.match(r"\{?\d", factor)
        text += rf" \cdot {factor}" if starts_with_digit else rf"\,{factor}"
    return text


def _power(base: Expr, exponent: Expr) -> str:
    is_bare = base.is_Symbol or (base.is_Integer and base > 0)
    shown = _latex(base) if is_bare else _bracketed(_latex(base))
    return f"{{{shown}}}^{{{_latex(exponent)}}}"


def _call(node: Expr) -> str:
    function = type(node).__name__
    arguments = [_latex(argument) for argument in node.args]
    entry = FUNCTIONS.get(function)
    if entry and entry.is_infix:
        return _bracketed(f" {entry.latex} ".join(arguments))
    if entry and entry.latex:
        return entry.latex.format(*arguments)
    return rf"\text{{{function}}}{_bracketed(', '.join(arguments))}"


def _bracketed(inner: str) -> str:
    # The inner braces make a leading minus a sign, without the space of a subtraction.
    return rf"\left({{{inner}}}\right)" if r"\frac" in inner else f"({{{inner}}})"


def equation(variable: str, rate: Expr) -> str:
    return rf"\frac{{d{name(variable)}}}{{dt}} = {{{expression(rate)}}}"


def definition(symbol: Symbol, formula: Expr) -> str:
    return f"{name(symbol.name)} = {{{expression(formula)}}}"


def event(_: int, reset: Event) -> str:
    jumps = r",\quad ".join(
        rf"{name(variable)} \leftarrow {{{expression(value)}}}"
        for variable, value in reset.assignments[:_MAX_JUMPS]
    )
    if len(reset.assignments) > _MAX_JUMPS:
        jumps += r",\;\ldots"
    condition = expression(reset.condition)
    direction = _DIRECTIONS[reset.direction]
    return rf"\text{{when}}\;{{{condition}}}\;\text{{{direction} through 0:}}\quad {jumps}"


def coefficients(variable: str, form: LinearForm) -> str:
    x = name(variable)
    return rf"a_{{{x}}} = {{{expression(form.a)}}}, \qquad b_{{{x}}} = {{{expression(form.b)}}}"


def update_rule(method: Method, blocks: int) -> list[str]:
    """The lines of a method's step. They call the step Δt, since h may be a gate."""
    if method.rule:
        return list(method.rule)
    return [line for stage in method.stages(blocks) for line in _stage(stage, blocks)]


def stage_rule(method: Method, model: Model, stage: Stage) -> list[str]:
    """The lines of one stage, with the variable's own name if the stage moves only one."""
    if stage.is_coupled:
        return list(method.rule[:1])
    groups = scheme_for(model, method).groups
    moved = [variable for block, _ in stage.moves for variable in groups[block]]
    functions = dict.fromkeys(function for _, function in stage.moves)
    lines = [_move(stage, "i", function) for function in functions]
    if len(moved) == 1:
        own_name = name(model.names[moved[0]])
        lines = [line.replace("x_{i}", f"{{{own_name}}}") for line in lines]
    return [line.replace("_{i}", "") for line in lines]


def _stage(stage: Stage, blocks: int) -> list[str]:
    """One line if all blocks move alike, and else a line for each block that moves."""
    functions = {function for _, function in stage.moves}
    if len(stage.moves) == blocks and len(functions) == 1:
        return [_move(stage, "i", functions.pop())]
    return [_move(stage, str(block + 1), function) for block, function in stage.moves]


def _move(stage: Stage, index: str, function: StabilityFunction) -> str:
    """The assignment by which a stage moves the block with this subscript."""
    x = f"{_SLOT_LETTERS[stage.origin]}_{{{index}}}"
    target = f"{_SLOT_LETTERS[stage.target]}_{{{index}}}"
    read = _SLOT_LETTERS[stage.read]
    dt = _step(stage.fraction)
    if stage.slope_at_read:
        return rf"{target} \leftarrow {x} + {dt}\,f({read})"
    at = "" if stage.read == Slot.STATE else f"({read})"
    a = f"a_{{{index}}}{at}"
    b = f"b_{{{index}}}{at}"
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
    """This share of Δt."""
    simple = Fraction(fraction).limit_denominator(_MAX_STEP_DENOMINATOR)
    if simple.numerator != 1 or abs(simple - fraction) > _ROUNDING:
        return rf"({fraction:.4f}\,\Delta t)"
    return r"\Delta t" if simple == 1 else rf"\frac{{\Delta t}}{{{simple.denominator}}}"
