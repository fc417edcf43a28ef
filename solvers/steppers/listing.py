"""A whole program, in the order in which it is read: settings, equations, the step, the loop."""

from sympy import Symbol

from solvers.engine.rest import start_of
from solvers.methods.families import Method
from solvers.steppers.formulas import Vocabulary
from solvers.steppers.language import Language, Lines, indented, words_in, wrapped
from solvers.steppers.names import Identifiers, label, unit
from solvers.steppers.resets import add_resets, reset_settings
from solvers.steppers.step import StepWriter
from solvers.steppers.stimuli import stimulus_constants, stimulus_function
from solvers.steppers.tables import table_function, table_values
from solvers.symbolic.functions import TIME
from solvers.system.problem import Problem


def listing(problem: Problem, method: Method, h: float, language: Language) -> str:
    """Return the text of the program."""
    equations = problem.model.equations
    words = _vocabulary(problem, language)
    step = StepWriter(problem.model, method, words)
    if equations.events:
        add_resets(step, problem, language)
    # C warns of a constant that nothing uses, and it would mislead a reader in any language.
    used: set[Symbol] = set()
    for formula in step.formulas:
        used |= words.definitions.leaves(formula)

    settings = [_parameters(problem, words, used)]
    functions = list(step.functions)
    stimulus_call = "0.0"
    if problem.stimulus and words.stimulated is not None and words.stimulated in used:
        constants = stimulus_constants(problem.stimulus, language)
        current = words.identifiers[words.stimulated.name]
        about = f"The stimulus, a {problem.stimulus.title.lower()}, is added to {current}."
        settings.append([*language.comment(about), *constants])
        functions.insert(0, stimulus_function(problem.stimulus, language))
        stimulus_call = "stimulus_mean(k)"
    settings.append(_times(problem, h, language))
    settings.append(_start(problem, words))
    settings.append([*_state(problem, language), *step.storage])
    if equations.events:
        settings.append(reset_settings(problem, language))
        functions.append(language.resetting.strip().replace("STIMULUS", stimulus_call))
    called = words_in("\n".join(functions))
    for number, table in enumerate(equations.tables):
        if f"lookup_{number}" in called:
            settings.append(table_values(number, table, language))
            functions.insert(0, table_function(number, table, language))
    functions.append(language.main.strip())
    return _assemble(_about(problem, method, step, language), settings, functions, language)


def _assemble(about: Lines, settings: list[Lines], functions: list[str], language: Language) -> str:
    """Join the parts, with the imports and the helpers that they need."""
    settings_text = "\n\n".join("\n".join(lines) for lines in settings if lines)
    helpers = language.helpers_for("\n".join(functions))
    code = language.gap.join([settings_text, *helpers, *functions])
    return f"{language.opening(about, code)}\n\n{code}\n"


def _vocabulary(problem: Problem, language: Language) -> Vocabulary:
    model = problem.model
    names = Identifiers(language.is_reserved)
    definitions = model.equations.regular.definitions
    current = model.experiment.input
    model_names = [*model.names, *(x.name for x in (*model.constants, *definitions.formulas))]
    return Vocabulary(
        language,
        names,
        {TIME.name: "t", **names.claim_all(model_names)},
        {Symbol(name): i for i, name in enumerate(model.names)},
        definitions,
        Symbol(current.name) if current and problem.stimulus else None,
    )


def _about(problem: Problem, method: Method, step: StepWriter, language: Language) -> Lines:
    """Return the text of the comment at the top."""
    model_name = label(problem.model.name)
    method_name = label(method.name)
    subject = f"The model {model_name}" if model_name else "A model"
    stepper = f"the method {method_name}" if method_name else "a custom method"
    if step.is_coupled:
        idea = "Each step solves the equations exactly, after linearising them at its start."
    else:
        idea = (
            "Each equation is written as x' = a x + b. A variable moves while its a and b, which "
            "the arrays A and B hold, are kept still."
        )
    return [
        *wrapped(f"{subject}, stepped by {stepper}. Written by Spikestep."),
        "",
        *wrapped(idea),
        "",
        "It prints the trace as CSV:",
        *indented(language.usage),
    ]


def _parameters(problem: Problem, words: Vocabulary, used: set[Symbol]) -> Lines:
    language = words.language
    lines = []
    for parameter, value in zip(problem.model.constants, problem.constants, strict=True):
        if Symbol(parameter.name) in used:
            name = words.identifiers[parameter.name]
            text = language.real(language.number(value))
            lines += language.noted(language.constant(name, text), unit(parameter.unit))
    if not lines:
        return []
    return [*language.comment("The parameters."), *lines]


def _times(problem: Problem, h: float, language: Language) -> Lines:
    time_unit = unit(problem.model.time_unit)
    lines = language.comment("The step, and the length of the run.")
    for name, value in (("dt", h), ("duration", problem.duration)):
        lines += language.noted(language.constant(name, language.number(value)), time_unit)
    return lines


def _start(problem: Problem, words: Vocabulary) -> Lines:
    model = problem.model
    language = words.language
    values = map(language.number, start_of(problem)[:, 0])
    about = "The state at t = 0."
    if model.experiment.starts_at_rest:
        about += " If you edit the parameters, the resting state is not found again."
    entries = [(value, words.identifiers[x]) for value, x in zip(values, model.names, strict=True)]
    return [*language.comment(about), *language.start(entries)]


def _state(problem: Problem, language: Language) -> Lines:
    # In the header a variable keeps even a name that the language has reserved.
    names = problem.model.names
    headings = Identifiers(lambda name: name == "t").claim_all(names)
    columns = [f'"{heading}"' for heading in ("t", *(headings[name] for name in names))]
    return [
        *language.size(len(names)),
        *language.table("COLUMNS", "texts", columns),
        *language.started("state"),
    ]
