"""One step of a method as statements, and the functions that they call."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from sympy import Expr, Symbol

from solvers.engine.stepping.instructions import EVERY_STEP, NEW_INPUT
from solvers.engine.stepping.linearised import linearisation
from solvers.engine.stepping.reuse import evaluation_plan, held_variables
from solvers.methods.families import Copy, Method, Slot, Stage
from solvers.methods.schemes import scheme_for
from solvers.methods.stability import NAMED, StabilityFunction
from solvers.steppers.formulas import Body, Output, Vocabulary
from solvers.steppers.language import Lines, words_in
from solvers.steppers.rules import phi_factor, rule_function, share_of_step
from solvers.system.model import Model

_ARRAY_NAMES = {
    Slot.STATE: "state",
    Slot.TRIAL: "trial",
    Slot.SUM: "work",
    Slot.HELD: "held",
    Slot.PAST: "past",
}
_ARRAY_NOTES = {
    Slot.TRIAL: "a state at which a and b are taken",
    Slot.SUM: "a further state to work in",
    Slot.HELD: "the state before this step",
    Slot.PAST: "the state a step ago",
}
_RULE_NAMES = {r: name.replace("-", "_") for name, r in NAMED.items()}
_MAX_LISTED = 8  # names in a comment, so that it stays about one line long


class Evaluator(NamedTuple):
    """A function of the program that works out some formulas at a state."""

    name: str
    inputs: list[str]  # its arguments after the state

    def call(self, state: str) -> str:
        return f"{self.name}({', '.join([state, *self.inputs])})"


class StepWriter:
    """Writes the step as it is constructed, into `functions` and `storage`.

    The evaluations are those that the engine plans, so the program reuses the same ones.
    """

    def __init__(self, model: Model, method: Method, vocabulary: Vocabulary) -> None:
        self._model = model
        self._method = method
        self._words = vocabulary
        self._language = vocabulary.language
        self._scheme = scheme_for(model, method)
        # Each of these is defined in the program when it is first used.
        self._rules: dict[StabilityFunction, str] = {}
        self._index_tables: dict[tuple[int, ...], str] = {}
        self._slots: set[Slot] = set()

        self.formulas: list[Expr] = []  # all that the program evaluates
        self.functions: list[str] = []
        self.storage: Lines = []  # the declarations of its arrays
        self.is_coupled = self._scheme.stages[0].is_coupled

        body = self._coupled_body() if self.is_coupled else self._staged_body()
        if model.equations.events:
            self._define_advance_and_restart(body)
        else:
            self._define_take_step(body)

    def define_evaluator(
        self, name: str, about: str, outputs: Sequence[Output], takes_all_inputs: bool = False
    ) -> Evaluator:
        """Add a function that sets the outputs. It takes t and the stimulus if it uses them."""
        lines = Body(self._words, outputs).lines
        used = words_in("\n".join(lines))
        inputs = [x for x in ("t", "stimulus") if takes_all_inputs or x in used]
        self.formulas += [output.formula for output in outputs]
        self.functions.append(self._language.function(name, ["at", *inputs], about, lines))
        return Evaluator(name, inputs)

    def _define_take_step(self, body: Lines) -> None:
        language = self._language
        used = words_in("\n".join(body))
        inputs = []
        if "t" in used:
            inputs += language.let("t", language.real("(k + 0.5)*dt"))
        if "stimulus" in used:
            inputs += language.let("stimulus", "stimulus_mean(k)")
        if inputs:
            body = [*inputs, "", *body]
        about = "From the time k dt to (k + 1) dt."
        self.functions.append(language.function("take_step", ["k"], about, body))

    def _define_advance_and_restart(self, body: Lines) -> None:
        """Add the two functions that the language's `resetting` needs to cut a step in two."""
        language = self._language
        about = "One move of the method, by a time dt whose middle is t."
        self.functions.append(language.function("advance", ["t", "dt", "stimulus"], about, body))
        copies = []
        for slot in sorted(self._slots):
            copies += self._copy_of_state(slot)
        about = "Forget all that came before a reset."
        self.functions.append(language.function("restart", [], about, copies))

    def _coupled_body(self) -> Lines:
        """Return a step that moves all variables together, by the whole Jacobian."""
        language = self._language
        powers_of_two = 2 ** np.round(np.log2(self._model.widths))  # scaling by these is exact
        scales = [language.number(scale) for scale in powers_of_two]
        self.storage += [
            *language.zeros("F"),
            *language.zeros("J", 2),
            *language.noted(language.table("SCALE", "numbers", scales), "the usual ranges"),
        ]
        about = "The rates F, and their Jacobian J."
        linearise = self.define_evaluator("linearise", about, self._rates_and_jacobian())
        return [
            *language.statement(linearise.call("state")),
            *language.statement("move_together(dt)"),
        ]

    def _rates_and_jacobian(self) -> list[Output]:
        """Return the entries of F and J that are not 0."""
        size = len(self._model.names)
        formulas = linearisation(self._model, [1] * size)  # J row by row, and then F
        outputs = []
        for i in range(size):
            x = self._identifier(i)
            rate = formulas.get(size * size + i)
            if rate is not None:
                outputs.append(Output(f"F[{i}]", rate, f"{x}'"))
            for j in range(size):
                slope = formulas.get(i * size + j)
                if slope is not None:
                    outputs.append(Output(f"J[{i}][{j}]", slope, f"d{x}'/d{self._identifier(j)}"))
        return outputs

    def _staged_body(self) -> Lines:
        """Return a step that moves the variables stage by stage, each by its own a and b."""
        language = self._language
        held = [
            frozenset(map(Symbol, names)) for names in held_variables(self._model, self._method)
        ]
        evaluators = [
            self._define_coefficients(f"evaluate_{number}", group, held)
            for number, group in enumerate(self._scheme.groups, start=1)
        ]
        body: Lines = []
        if any(held):
            body += language.comment("Each partition sees the others as they were before the step.")
            body += self._copy_of_state(Slot.HELD)
        plan = evaluation_plan(self._model, self._method)
        for stage, evaluations in zip(self._scheme.stages, plan, strict=True):
            if body:
                body.append("")
            body += self._stage(stage, evaluations, evaluators)
        self.storage += [*language.zeros("A"), *language.zeros("B")]
        return body

    def _define_coefficients(
        self, name: str, group: Sequence[int], held: list[frozenset[Symbol]]
    ) -> Evaluator:
        """Add the function that sets A and B for one group of variables."""
        forms = self._scheme.forms
        outputs = []
        for i in group:
            note = self._identifier(i) if len(group) > 1 else ""
            outputs.append(Output(f"A[{i}]", forms[i].a, note, held[i]))
            outputs.append(Output(f"B[{i}]", forms[i].b, "", held[i]))
        about = f"The a and b of {self._listed(group)}."
        has_tangent = any(forms[i] is not self._model.equations.finite_forms[i] for i in group)
        if has_tangent:
            about += " They give the line through its rate here and a nudge above."
        return self.define_evaluator(name, about, outputs)

    def _stage(
        self, stage: Stage, evaluations: Mapping[int, int], evaluators: list[Evaluator]
    ) -> Lines:
        """Return one stage. `evaluations` says in which steps each group needs a new a and b."""
        language = self._language
        groups = self._scheme.groups
        into = "" if stage.target == Slot.STATE else f", into {_ARRAY_NAMES[stage.target]}"
        lines = language.comment(f"Move {self._listed(self._scheme.moved_by(stage))}{into}.")
        for copy in stage.copies:
            lines += self._copy(copy, groups[copy.group])
        for group, needed_in in evaluations.items():
            call = language.statement(evaluators[group].call(self._array(stage.read)))
            lines += self._only_if_needed(call, needed_in)
        moved_by_rule: dict[StabilityFunction, list[int]] = {}
        for group, r in stage.moves:
            moved_by_rule.setdefault(r, []).extend(groups[group])
        for r, variables in moved_by_rule.items():
            lines += self._move(stage, r, sorted(variables))
        return lines

    def _only_if_needed(self, call: Lines, needed_in: int) -> Lines:
        """Return the call, under a condition if the last step's a and b may serve again."""
        if needed_in == EVERY_STEP or self._model.equations.events:
            return call
        condition = "k == 0"
        if needed_in == NEW_INPUT and self._words.stimulated:
            condition += f" {self._language.either} stimulus != stimulus_mean(k - 1)"
        why = "otherwise the last step's a and b still hold"
        return self._language.noted(self._language.when(condition, call), why)

    def _copy_of_state(self, target: Slot) -> Lines:
        everything = range(len(self._model.names))
        return self._for_each(everything, f"{self._array(target)}[i]", "state[i]")

    def _copy(self, copy: Copy, variables: Sequence[int]) -> Lines:
        origin = f"{self._array(copy.origin)}[i]"
        value = origin
        if copy.by:
            by = self._language.number(copy.by)
            value = f"{origin} + {by}*({origin} - {self._array(copy.away_from)}[i])"
        return self._for_each(variables, f"{self._array(copy.target)}[i]", value)

    def _move(self, stage: Stage, r: StabilityFunction, variables: Sequence[int]) -> Lines:
        origin = f"{self._array(stage.origin)}[i]"
        tau = share_of_step(stage.fraction, self._language)
        if stage.slope_at_read and not r.is_exact:
            phi = phi_factor(r, f"({tau}*A[i])", self._language)
            value = f"{origin} + {tau}*(A[i]*{self._array(stage.read)}[i] + B[i]){phi}"
        else:
            value = f"{self._rule(r)}({origin}, A[i], B[i], {tau})"
        return self._for_each(variables, f"{self._array(stage.target)}[i]", value)

    def _for_each(self, variables: Sequence[int], target: str, value: str) -> Lines:
        """Return the assignment for each of these variables, whose index is written [i]."""
        language = self._language
        first = variables[0]
        count = len(variables)
        if count == 1:
            index = f"[{first}]"
            return language.assign(target.replace("[i]", index), value.replace("[i]", index))
        body = language.assign(target, value)
        if list(variables) == list(range(first, first + count)):
            return language.for_range(first, first + count, body)
        return language.for_listed(self._index_table(tuple(variables)), count, body)

    def _index_table(self, variables: tuple[int, ...]) -> str:
        """Return the name of a table of these indices, and declare it if it is new."""
        if variables not in self._index_tables:
            name = f"GROUP_{len(self._index_tables) + 1}"
            self._index_tables[variables] = name
            self.storage += self._language.table(name, "indices", [str(i) for i in variables])
        return self._index_tables[variables]

    def _array(self, slot: Slot) -> str:
        """Return the name of a copy of the state, and declare it if it is new."""
        name = _ARRAY_NAMES[slot]
        if slot != Slot.STATE and slot not in self._slots:
            self._slots.add(slot)
            self.storage += self._language.noted(self._language.started(name), _ARRAY_NOTES[slot])
        return name

    def _rule(self, r: StabilityFunction) -> str:
        """Return the name of the function that moves a variable by r, and define it if it is new."""
        if r not in self._rules:
            name = _RULE_NAMES.get(r, f"rational_{len(self._rules) + 1}")
            self._rules[r] = name
            if not r.is_exact:  # the exact flow is among the language's own helpers
                self.functions.append(rule_function(name, r, self._language))
        return self._rules[r]

    def _identifier(self, variable: int) -> str:
        return self._words.identifiers[self._model.names[variable]]

    def _listed(self, variables: Sequence[int]) -> str:
        """Return the variables' names for a comment, as in "n, m and h"."""
        names = [self._identifier(i) for i in variables]
        if len(names) > _MAX_LISTED:
            shown = names[: _MAX_LISTED - 1]
            names = [*shown, f"{len(names) - len(shown)} more"]
        if len(names) == 1:
            return names[0]
        return f"{', '.join(names[:-1])} and {names[-1]}"
