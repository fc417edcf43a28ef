"""Formulas as statements. A part that is named, used twice or long is computed once, by name."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from enum import IntEnum
from typing import NamedTuple

from sympy import Expr, Symbol

from solvers.core import deadline
from solvers.core.checks import InputError, quoted
from solvers.steppers.language import Language, Lines
from solvers.steppers.names import Identifiers
from solvers.symbolic.definitions import Definitions
from solvers.symbolic.functions import choose, frozen, lookup
from solvers.symbolic.printing import as_quotient, is_quotient, terms_in_order

_CAPPED_NAME = re.compile(r"capped\((?P<reciprocal>1\.0/)?(?P<name>\w+)\)")
_MAX_OPERAND_LENGTH = 80  # characters: about a line. It also bounds how deeply brackets nest.
_MIN_SHARED_LENGTH = 16  # characters, below which arithmetic reads better repeated than named
_MAX_TERMS = 100  # in one statement, since Python's compiler recurses over them

# The variables that a formula sees as they were before the step.
Held = frozenset[Symbol]


class Binding(IntEnum):
    """How tightly the outermost operator of a piece of code binds."""

    SUM = 0
    PRODUCT = 1
    POWER = 2
    ATOM = 3


class Text(NamedTuple):
    code: str
    binding: Binding = Binding.ATOM

    def as_operand(self, needed: Binding) -> str:
        """The code, in brackets if it binds less tightly than needed or its sign could mislead."""
        has_sign = needed > Binding.SUM and self.code.startswith("-")
        return f"({self.code})" if self.binding < needed or has_sign else self.code


class Output(NamedTuple):
    target: str
    formula: Expr
    note: str = ""
    held: Held = frozenset()


class Vocabulary(NamedTuple):
    """What the functions of one program share."""

    language: Language
    names: Identifiers
    identifiers: Mapping[str, str]  # for the model's names
    variables: Mapping[Symbol, int]
    definitions: Definitions
    stimulated: Symbol | None  # the parameter to which the stimulus is added


class Body:
    """The statements of one function, which reads the state from `at` and assigns the outputs."""

    def __init__(self, vocabulary: Vocabulary, outputs: Sequence[Output]) -> None:
        self._vocabulary = vocabulary
        self._language = vocabulary.language
        self._names = vocabulary.names.inner()
        self._definitions = vocabulary.definitions
        # Splitting an equation writes some named parts out. This finds their first names again.
        self._symbol_of = {
            formula: symbol
            for symbol, formula in reversed(self._definitions.formulas.items())
            if not formula.is_Atom
        }
        self._uses = Counter[tuple[Expr, Held]]()
        self._cache: dict[tuple[Expr, Held], Text] = {}
        self._numbered_parts = 0
        self._reads: list[tuple[int, Lines]] = []  # of variables, with their positions
        self._statements: Lines = []

        for output in outputs:
            self._count_uses(output.formula, output.held)
        for output in outputs:
            code = self._text(output.formula, output.held).code
            assignment = self._language.assign(output.target, code)
            self._statements += self._language.noted(assignment, output.note)

    @property
    def lines(self) -> Lines:
        reads = [line for _, lines in sorted(self._reads) for line in lines]
        return reads + self._statements

    def _key(self, node: Expr, held: Held) -> tuple[Expr, Held]:
        """What two parts have in common if the same code computes them."""
        while isinstance(node, frozen):
            node = node.args[0]
        if held:
            held = held & self._definitions.leaves(node)
        return self._symbol_of.get(node, node), held

    def _count_uses(self, node: Expr, held: Held) -> None:
        node, held = self._key(node, held)
        self._uses[node, held] += 1
        is_divisor = node.is_Pow and node.exp < 0  # which is written into each product that has it
        if self._uses[node, held] > 1 and not is_divisor:
            return
        formula = self._definitions.formulas.get(node, node)
        if formula is not node and formula.is_Atom:
            self._count_uses(formula, held)
        for part in formula.args:
            self._count_uses(part, held)

    def _text(self, node: Expr, held: Held) -> Text:
        """The code for a part. Any statements that it needs are added first."""
        node, held = self._key(node, held)
        if (node, held) not in self._cache:
            deadline.check()
            text = self._symbol(node, held) if node.is_Symbol else self._unnamed(node, held)
            self._cache[node, held] = text
        return self._cache[node, held]

    def _symbol(self, symbol: Symbol, held: Held) -> Text:
        variables = self._vocabulary.variables
        name = self._vocabulary.identifiers[symbol.name]
        if held:
            name = self._names.claim(f"{name}_held")
        if symbol in self._definitions.formulas:
            code = self._defining_code(self._definitions.formulas[symbol], held)
            self._statements += self._language.let(name, code)
        elif symbol in variables:
            i = variables[symbol]
            array = "held" if held else "at"
            self._reads.append((i, self._language.let(name, f"{array}[{i}]")))
        elif symbol == self._vocabulary.stimulated:
            total = self._names.claim(f"{name}_total")
            self._reads.append((len(variables), self._language.let(total, f"{name} + stimulus")))
            return Text(total)
        return Text(name)

    def _defining_code(self, formula: Expr, held: Held) -> str:
        if formula.is_Symbol:
            return self._text(formula, held).code
        code = self._written_out(formula, held).code
        return self._language.real(code) if formula.is_Number else code

    def _unnamed(self, node: Expr, held: Held) -> Text:
        """Writes out a part that has no name in the model, and names it if it is worth sharing."""
        text = self._written_out(node, held)
        is_trivial = node.is_Number or (node.is_Pow and node.base.is_Symbol)
        is_worth_a_name = node.is_Function or len(text.code) >= _MIN_SHARED_LENGTH
        if self._uses[node, held] > 1 and is_worth_a_name and not is_trivial:
            return self._local(text.code)
        return text

    def _operand(self, node: Expr, held: Held, needed: Binding = Binding.SUM) -> str:
        text = self._text(node, held)
        if len(text.code) > _MAX_OPERAND_LENGTH:
            text = self._local(text.code)
            self._cache[self._key(node, held)] = text
        return text.as_operand(needed)

    def _local(self, code: str) -> Text:
        """Adds a statement that computes the code into a new local, and returns that local."""
        name = self._names.claim(self._name_for(code))
        self._statements += self._language.let(name, code)
        return Text(name)

    def _name_for(self, code: str) -> str:
        """Return a name for a local: `part1` and so on, unless it is a rate that is kept finite.

        Then `capped(alpha)` is named `alpha_capped`, and `capped(1.0/tau)` is named `per_tau`.
        """
        capped = _CAPPED_NAME.fullmatch(code)
        if not capped:
            self._numbered_parts += 1
            return f"part{self._numbered_parts}"
        return f"per_{capped['name']}" if capped["reciprocal"] else f"{capped['name']}_capped"

    def _written_out(self, node: Expr, held: Held) -> Text:
        """The code for the node's own operation, even if the node has a name."""
        if node.is_Number:
            return Text(self._language.number(float(node)))
        if is_quotient(node):
            return self._quotient(node, held)
        if node.is_Add:
            return self._sum(node, held)
        if node.is_Pow:
            base = self._operand(node.base, held, Binding.ATOM)
            power = self._language.raised(base, int(node.exp))
            return Text(power.code, Binding.PRODUCT if power.is_product else Binding.POWER)
        if isinstance(node, frozen):
            return self._text(node.args[0], held)
        if isinstance(node, lookup):
            number, x = node.args
            return Text(f"lookup_{number}({self._operand(x, held)})")
        if self._is_comparison(node):
            return Text(self._language.real(self._comparison(node, held)))
        return self._call(node, held)

    def _sum(self, node: Expr, held: Held) -> Text:
        code = ""
        for count, term in enumerate(terms_in_order(node), 1):
            text = self._text(term, held)
            if not code:
                code = text.code
            elif text.code.startswith("-") and text.binding > Binding.SUM:
                code += f" - {text.code[1:]}"
            else:
                code += f" + {text.as_operand(Binding.PRODUCT)}"
            if count % _MAX_TERMS == 0:
                code = self._local(code).code
        return Text(code, Binding.SUM)

    def _quotient(self, node: Expr, held: Held) -> Text:
        negative, above, below = as_quotient(node)
        product = "*".join(self._operand(factor, held, Binding.PRODUCT) for factor in above)
        divisors = [self._operand(factor, held, Binding.POWER) for factor in below]
        code = "/".join([product, *divisors])
        return Text(f"-{code}" if negative else code, Binding.PRODUCT)

    def _call(self, node: Expr, held: Held) -> Text:
        name = type(node).__name__
        if name not in self._language.calls:
            raise InputError(
                f"This model uses the function {quoted(name)}, which a stand-alone program in "
                f"{self._language.title} does not have. Write it with other functions.",
                "language",
            )
        first, *others = node.args
        if isinstance(node, choose) and self._is_comparison(first) and first not in self._symbol_of:
            arguments = [self._comparison(first, held)]  # a test need not be made a number
        else:
            arguments = [self._operand(first, held)]
        arguments += [self._operand(part, held) for part in others]
        return Text(f"{self._language.calls[name].name}({', '.join(arguments)})")

    def _is_comparison(self, node: Expr) -> bool:
        code = self._language.calls.get(type(node).__name__)
        return code is not None and code.is_operator

    def _comparison(self, node: Expr, held: Held) -> str:
        left, right = (self._operand(side, held) for side in node.args)
        return f"{left} {self._language.calls[type(node).__name__].name} {right}"
