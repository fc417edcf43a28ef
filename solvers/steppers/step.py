"""One step of a method as statements, and the functions that they call."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from sympy import Expr, Symbol

from solvers.engine.stepping.linearised import linearisation
from solvers.engine.stepping.program import EVERY_STEP, NEW_INPUT, evaluation_plan, held_variables
from solvers.methods.families import Copy, Method, Slot, Stage
from solvers.methods.schemes import scheme_for
from solvers.methods.stability import EULER, NAMED, Polynomial, StabilityFunction
from solvers.steppers.formulas import Body, Output, Vocabulary
from solvers.steppers.language import Lines, words_in
from solvers.system.model import Model

_ARRAYS = dict(zip(Slot, ("state", "trial", "work", "held", "past"), strict=False))
_PURPOSES = {
    Slot.TRIAL: "a state at which a and b are taken",
    Slot.SUM: "a further state to work in",
    Slot.HELD: "the state before this step",
    Slot.PAST: "the state a step ago",
}
_RULES = {r: name.replace("-", "_") for name, r in NAMED.items()}
_MOST_LISTED = 8  # names, in a comment
_LARGEST_DIVISOR = 12  # of a step, to be written as a fraction


class Step:
    """Its evaluations are those that the engine plans, so it reuses the same ones."""

    def __init__(self, model: Model, method: Method, vocabulary: Vocabulary) -> None:
        self._model, self._words, self._language = model, vocabulary, vocabulary.language
        self._scheme = scheme_for(model, method)
        self._rules: dict[StabilityFunction, str] = {}
        self._tables: dict[tuple[int, ...], str] = {}
        self._slots = set[Slot]()
        self.formulas: list[Expr] = []
        self.functions: list[str] = []
        self.storage: Lines = []
        self.is_coupled = self._scheme.stages[0].is_coupled
        body = self._coupled() if self.is_coupled else self._staged(method)
        self.functions += self._parts(body) if model.equations.events else [self._take_step(body)]

    def _parts(self, body: Lines) -> list[str]:
        """For a step that a reset may cut in two."""
        language, everything = self._language, range(len(self._model.names))
        copies = [Copy(0, slot, Slot.STATE) for slot in sorted(self._slots)]
        lines = [line for copy in copies for line in self._copy(copy, everything)]
        about = "One move of the method, by a time dt whose middle is t."
        return [
            language.function("advance", ["t", "dt", "stimulus"], about, body),
            language.function("restart", [], "Forget all that came before a reset.", lines),
        ]

    def _take_step(self, body: Lines) -> str:
        language, used = self._language, words_in("\n".join(body))
        inputs = {"t": language.real("(k + 0.5)*dt"), "stimulus": "stimulus_mean(k)"}
        first = [line for x in inputs if x in used for line in language.let(x, inputs[x])]
        about = "From the time k dt to (k + 1) dt."
        return language.function("take_step", ["k"], about, [*first, *[""] * bool(first), *body])

    def evaluator(
        self, name: str, about: str, outputs: Sequence[Output], takes_all: bool = False
    ) -> str:
        """Defines it. Returns its call, with a place for the state to read."""
        lines = Body(self._words, outputs).lines
        used = words_in("\n".join(lines))
        inputs = [x for x in ("t", "stimulus") if takes_all or x in used]
        self.formulas += [output.formula for output in outputs]
        self.functions.append(self._language.function(name, ["at", *inputs], about, lines))
        return f"{name}({', '.join(['{}', *inputs])})"

    def _coupled(self) -> Lines:
        language, size = self._language, len(self._model.names)
        rows, outputs = linearisation(self._model, [1] * size), []
        for i in range(size):
            x = self._listed([i])
            if (rate := rows.get(size * size + i)) is not None:
                outputs.append(Output(f"F[{i}]", rate, f"{x}'"))
            outputs += [
                Output(f"J[{i}][{j}]", rows[i * size + j], f"d{x}'/d{self._listed([j])}")
                for j in range(size)
                if i * size + j in rows
            ]
        scales = list(map(language.number, 2 ** np.round(np.log2(self._model.widths))))
        self.storage = [
            *language.zeros("F"),
            *language.zeros("J", 2),
            *language.noted(language.table("SCALE", "numbers", scales), "the usual ranges"),
        ]
        call = self.evaluator("linearise", "The rates F, and their Jacobian J.", outputs)
        return [*language.statement(call.format("state")), *language.statement("move_together(dt)")]

    def _staged(self, method: Method) -> Lines:
        model, language, (_, groups, stages, forms) = self._model, self._language, self._scheme
        held = [frozenset(map(Symbol, names)) for names in held_variables(model, method)]
        calls = []
        for number, group in enumerate(groups, 1):
            outputs = [
                Output(f"{array}[{i}]", formula, note, held[i])
                for i in group
                for array, formula, note in (
                    ("A", forms[i].a, self._listed([i]) if len(group) > 1 else ""),
                    ("B", forms[i].b, ""),
                )
            ]
            about = f"The a and b of {self._listed(group)}."
            if any(forms[i] is not model.equations.finite_forms[i] for i in group):
                about += " They give the line through its rate here and a nudge above."
            calls.append(self.evaluator(f"evaluate_{number}", about, outputs))

        body: Lines = []
        if any(held):
            body += language.comment("Each partition sees the others as they were before the step.")
            body += [*self._copy(Copy(0, Slot.HELD, Slot.STATE), range(len(forms))), ""]
        for stage, evaluations in zip(stages, evaluation_plan(model, method), strict=True):
            moved = sorted(i for group, _ in stage.moves for i in groups[group])
            into = "" if stage.target == Slot.STATE else f", into {_ARRAYS[stage.target]}"
            body += language.comment(f"Move {self._listed(moved)}{into}.")
            for copy in stage.copies:
                body += self._copy(copy, groups[copy.group])
            for number, needed_from in evaluations.items():
                call = language.statement(calls[number].format(self._array(stage.read)))
                body += self._only_if_needed(call, needed_from)
            for r in dict.fromkeys(r for _, r in stage.moves):
                alike = sorted(i for g, own in stage.moves if own == r for i in groups[g])
                body += self._move(stage, r, alike)
            body.append("")
        self.storage += [*language.zeros("A"), *language.zeros("B")]
        return body[:-1]

    def _only_if_needed(self, call: Lines, needed_from: int) -> Lines:
        if needed_from == EVERY_STEP or self._model.equations.events:
            return call
        condition = "k == 0"
        if needed_from == NEW_INPUT and self._words.stimulated:
            condition += f" {self._language.either} stimulus != stimulus_mean(k - 1)"
        why = "otherwise the last step's a and b still hold"
        return self._language.noted(self._language.when(condition, call), why)

    def _copy(self, copy: Copy, variables: Sequence[int]) -> Lines:
        value = origin = f"{self._array(copy.origin)}[i]"
        if copy.by:
            by = self._language.number(copy.by)
            value = f"{origin} + {by}*({origin} - {self._array(copy.away_from)}[i])"
        return self._for_each(variables, f"{self._array(copy.target)}[i]", value)

    def _move(self, stage: Stage, r: StabilityFunction, variables: Sequence[int]) -> Lines:
        origin, tau = f"{self._array(stage.origin)}[i]", self._share(stage.fraction)
        if stage.slope_at_read and not r.is_exact:
            phi = "" if r == EULER else f"*{self._phi(r, f'({tau}*A[i])')}"
            value = f"{origin} + {tau}*(A[i]*{self._array(stage.read)}[i] + B[i]){phi}"
        else:
            value = f"{self._rule(r)}({origin}, A[i], B[i], {tau})"
        return self._for_each(variables, f"{self._array(stage.target)}[i]", value)

    def _for_each(self, variables: Sequence[int], target: str, value: str) -> Lines:
        language, first, count = self._language, variables[0], len(variables)
        if count == 1:
            return language.assign(*(text.replace("[i]", f"[{first}]") for text in (target, value)))
        body, key = language.assign(target, value), tuple(variables)
        if key == tuple(range(first, first + count)):
            return language.for_range(first, first + count, body)
        if key not in self._tables:
            self._tables[key] = f"GROUP_{len(self._tables) + 1}"
            self.storage += language.table(self._tables[key], "indices", list(map(str, key)))
        return language.for_listed(self._tables[key], count, body)

    def _array(self, slot: Slot) -> str:
        name = _ARRAYS[slot]
        if slot != Slot.STATE and slot not in self._slots:
            self._slots.add(slot)
            self.storage += self._language.noted(self._language.started(name), _PURPOSES[slot])
        return name

    def _rule(self, r: StabilityFunction) -> str:
        if r not in self._rules:
            self._rules[r] = name = _RULES.get(r, f"rational_{len(self._rules) + 1}")
            if not r.is_exact:
                language, about = (
                    self._language,
                    "An approximate move of x' = a x + b, by a time tau.",
                )
                body = [] if r == EULER else language.let("z", "a*tau")
                result = "x + tau*(a*x + b)" + ("" if r == EULER else f"*{self._phi(r, 'z')}")
                arguments = ["x", "a", "b", "tau"]
                result = result.replace("*1.0/", "/")
                self.functions.append(language.function(name, arguments, about, body, result))
        return self._rules[r]

    def _phi(self, r: StabilityFunction, z: str) -> str:
        above, below = (self._polynomial(p, z) for p in (r.phi_numerator, r.denominator))
        return (
            above if below == "1.0" else f"1.0/{below}" if above == "1.0" else f"({above}/{below})"
        )

    def _polynomial(self, coefficients: Polynomial, z: str) -> str:
        """By Horner's rule."""
        first, *others = coefficients
        text = self._language.number(float(first))
        if not others:
            return text
        higher = self._polynomial(tuple(others), z)
        sign, size = ("-", higher[1:]) if higher[0] == "-" else ("+", higher)
        return f"({text} {sign} {z if size == '1.0' else f'{size}*{z}'})"

    def _share(self, fraction: float) -> str:
        ratio = Fraction(fraction).limit_denominator(_LARGEST_DIVISOR)
        if ratio.numerator == 1 and float(ratio) == fraction:
            return "dt" if ratio == 1 else f"dt/{ratio.denominator}"
        return f"{self._language.number(fraction)}*dt"

    def _listed(self, variables: Sequence[int]) -> str:
        *names, last = (self._words.identifiers[self._model.names[i]] for i in variables)
        if len(names) >= _MOST_LISTED:
            names, last = names[: _MOST_LISTED - 1], f"{len(variables) - _MOST_LISTED + 1} more"
        return f"{', '.join(names)} and {last}" if names else last
