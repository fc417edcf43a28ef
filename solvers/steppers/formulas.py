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
from solvers.steppers.names import Names
from solvers.symbolic.definitions import Definitions
from solvers.symbolic.functions import bernoulli, bernoulli_given_exp, choose, frozen, lookup
from solvers.symbolic.printing import as_quotient, factored, terms_in_order

_HELPER_NAMES = {"!=": "differ", "&": "both", "|": "either", "max": "larger", "min": "smaller"}
_OPERATORS = ("<", "<=", ">", ">=", "==")
_CAPPED_NAME = re.compile(r"capped\((1\.0/)?(\w+)\)")
_LONGEST_PART = 80  # characters; this also bounds how deeply brackets nest
_SHORTEST_SHARED = 16  # characters, below which arithmetic reads better repeated than named
_MOST_TERMS = 100  # in one statement, since Python's compiler recurses over them

Held = frozenset[Symbol]


class Binding(IntEnum):
    SUM = 0
    PRODUCT = 1
    POWER = 2
    ATOM = 3


class Text(NamedTuple):
    code: str
    binding: Binding = Binding.ATOM

    def within(self, least: Binding) -> str:
        is_loose = self.binding < least or (least > Binding.SUM and self.code[0] == "-")
        return f"({self.code})" if is_loose else self.code


class Output(NamedTuple):
    target: str
    formula: Expr
    note: str = ""
    held: Held = frozenset()  # the variables that it sees as they were before the step


class Vocabulary(NamedTuple):
    """What the functions of one program share."""

    language: Language
    names: Names
    identifiers: Mapping[str, str]  # for the model's names
    variables: Mapping[Symbol, int]
    definitions: Definitions
    stimulated: Symbol | None  # the parameter to which the stimulus is added


class Body:
    """The statements of one function, which reads the state from `at`."""

    def __init__(self, vocabulary: Vocabulary, outputs: Sequence[Output]) -> None:
        self._words, self._language = vocabulary, vocabulary.language
        self._names, self._definitions = vocabulary.names.inner(), vocabulary.definitions
        # Splitting an equation writes some named parts out. This finds their names again.
        formulas = reversed(self._definitions.formulas.items())
        self._named = {formula: symbol for symbol, formula in formulas if not formula.is_Atom}
        self._uses, self._parts = Counter[tuple[Expr, Held]](), 0
        self._known: dict[tuple[Expr, Held], Text] = {}
        self._reads: list[tuple[int, Lines]] = []
        self._statements: Lines = []
        for output in outputs:
            self._count(output.formula, output.held)
        for target, formula, note, held in outputs:
            assignment = self._language.assign(target, self._text(formula, held).code)
            self._statements += self._language.noted(assignment, note)

    @property
    def lines(self) -> Lines:
        return [line for _, lines in sorted(self._reads) for line in lines] + self._statements

    def _key(self, node: Expr, held: Held) -> tuple[Expr, Held]:
        while isinstance(node, frozen):
            node = node.args[0]
        if isinstance(node, bernoulli_given_exp):
            node = bernoulli(node.args[0])
        return self._named.get(node, node), held and held & self._definitions.leaves(node)

    def _count(self, node: Expr, held: Held) -> None:
        node, held = key = self._key(node, held)
        self._uses[key] += 1
        # A divisor is written into each product that has it.
        if self._uses[key] == 1 or (node.is_Pow and node.exp < 0):
            formula = self._definitions.formulas.get(node, node)
            for part in formula.args or [formula] * (formula is not node):
                self._count(part, held)

    def _text(self, node: Expr, held: Held) -> Text:
        node, held = key = self._key(node, held)
        if key not in self._known:
            deadline.check()
            self._known[key] = (
                self._symbol(node, held) if node.is_Symbol else self._unnamed(node, held)
            )
        return self._known[key]

    def _symbol(self, symbol: Symbol, held: Held) -> Text:
        words, language = self._words, self._language
        name = words.identifiers[symbol.name]
        if held:
            name = self._names.fresh(f"{name}_held")
        if symbol in self._definitions.formulas:
            formula = self._definitions.formulas[symbol]
            code = (self._text if formula.is_Symbol else self._written)(formula, held).code
            self._statements += language.let(
                name, language.real(code) if formula.is_Number else code
            )
        elif symbol in words.variables:
            i = words.variables[symbol]
            self._reads.append((i, language.let(name, f"{'held' if held else 'at'}[{i}]")))
        elif symbol == words.stimulated:
            base, name = name, self._names.fresh(f"{name}_total")
            self._reads.append((len(words.variables), language.let(name, f"{base} + stimulus")))
        return Text(name)

    def _unnamed(self, node: Expr, held: Held) -> Text:
        text = self._written(node, held)
        is_simple = node.is_Number or (node.is_Pow and node.base.is_Symbol)
        is_shared = self._uses[node, held] > 1 and not is_simple
        if is_shared and (node.is_Function or len(text.code) >= _SHORTEST_SHARED):
            of_name = _CAPPED_NAME.fullmatch(text.code)
            wish = of_name and (f"per_{of_name[2]}" if of_name[1] else f"{of_name[2]}_capped")
            return self._part(text, wish or "")
        return text

    def _operand(self, node: Expr, held: Held, least: Binding = Binding.SUM) -> str:
        text = self._text(node, held)
        if len(text.code) > _LONGEST_PART:
            text = self._known[self._key(node, held)] = self._part(text)
        return text.within(least)

    def _part(self, text: Text, wish: str = "") -> Text:
        self._parts += not wish
        name = self._names.fresh(wish or f"part{self._parts}")
        self._statements += self._language.let(name, text.code)
        return Text(name)

    def _written(self, node: Expr, held: Held) -> Text:
        if node.is_Number:
            return Text(self._language.number(float(node)))
        if node.is_Add and not factored(node):
            return self._sum(node, held)
        if node.is_Add or node.is_Mul or (node.is_Pow and node.exp < 0):
            return self._quotient(node, held)
        if node.is_Pow:
            base = self._operand(node.base, held, Binding.ATOM)
            code, is_product = self._language.raised(base, int(node.exp))
            return Text(code, Binding.PRODUCT if is_product else Binding.POWER)
        return self._call(node, held)

    def _sum(self, node: Expr, held: Held) -> Text:
        code = ""
        for count, term in enumerate(terms_in_order(node), 1):
            text = self._text(term, held)
            if not code:
                code = text.code
            elif text.code[0] == "-" and text.binding > Binding.SUM:
                code += f" - {text.code[1:]}"
            else:
                code += f" + {text.within(Binding.PRODUCT)}"
            if count % _MOST_TERMS == 0:
                code = self._part(Text(code)).code
        return Text(code, Binding.SUM)

    def _quotient(self, node: Expr, held: Held) -> Text:
        negative, above, below = as_quotient(node)
        product = "*".join(self._operand(factor, held, Binding.PRODUCT) for factor in above)
        divisors = [self._operand(factor, held, Binding.POWER) for factor in below]
        return Text("-" * negative + "/".join([product, *divisors]), Binding.PRODUCT)

    def _call(self, node: Expr, held: Held) -> Text:
        language, ours = self._language, type(node).__name__
        if isinstance(node, frozen):
            return self._text(node.args[0], held)
        if isinstance(node, lookup):
            return Text(f"lookup_{node.args[0]}({self._operand(node.args[1], held)})")
        if ours in _OPERATORS:
            return Text(language.real(self._comparison(node, held)))
        name = language.library.get(ours, _HELPER_NAMES.get(ours, ours))
        if ours not in language.library and name not in language.helpers:
            raise InputError(
                f"This model uses the function {quoted(ours)}, which a stand-alone program in "
                f"{language.title} does not have. Write it with other functions.",
                "language",
            )
        is_test = isinstance(node, choose) and type(node.args[0]).__name__ in _OPERATORS
        is_test = is_test and node.args[0] not in self._named
        arguments = [self._comparison(node.args[0], held)] if is_test else []
        arguments += [self._operand(part, held) for part in node.args[is_test:]]
        return Text(f"{name}({', '.join(arguments)})")

    def _comparison(self, node: Expr, held: Held) -> str:
        return f" {type(node).__name__} ".join(self._operand(side, held) for side in node.args)
