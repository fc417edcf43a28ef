"""The ways in which people write the same rate. Each gives only plain operations."""

from random import Random

from tests.generated.cells import Cell, Pulses
from tests.generated.formulas import TIME, Formula, below, call, exp, ms, number

_GUARD = 1e-6  # of an exponent, within which an author writes the limit of a 0/0


def spellings(formula: Formula) -> list[Formula]:
    """Formulas that equal this one, the most usual first. Its arguments are left as they are."""
    match formula.op, formula.args:
        case "sigmoid", (x,):
            return [1 / (1 + exp(-x)), 0.5 * (1 + call("tanh", x / 2)), exp(x) / (1 + exp(x))]
        case "linoid", (u, k):
            usual = u / (1 - exp(-u / k))
            return [
                usual,
                -u / (exp(-u / k) - 1),
                u * exp(u / k) / (exp(u / k) - 1),
                0.5 * u * (1 + 1 / call("tanh", 0.5 * u / k)),
                below(call("abs", u / k), _GUARD, k + u / 2, usual),
            ]
        case "ghk", (v, k, inner, outer):
            return [
                v * (inner - outer * exp(-v / k)) / (1 - exp(-v / k)),
                v * (inner * exp(v / k) - outer) / (exp(v / k) - 1),
                inner * v / (1 - exp(-v / k)) - outer * v / (exp(v / k) - 1),
            ]
        case "gate", (x, alpha, beta):
            return [
                alpha * (1 - x) - beta * x,
                alpha - (alpha + beta) * x,
                (alpha / (alpha + beta) - x) / (1 / (alpha + beta)),
            ]
        case "relax", (x, level, tau):
            return [(level - x) / tau, -(x - level) / tau, level / tau - x / tau]
        case "run_down", (timer,):
            return [below(ms(0), timer, -1, 0)]
        case "cosh", (x,):
            return [formula, (exp(x) + exp(-x)) / 2]
        case "^", (x, power) if x.op == "name":
            product = x
            for _ in range(int(power.value) - 1):
                product *= x
            return [formula, product]
    return [formula]


def spelled(formula: Formula, random: Random | None) -> Formula:
    """The formula in plain operations and `table`. With no `random`, in the most usual ones."""
    return formula.rewritten(lambda node: _one_of(spellings(node), random))


def pulse_formula(pulses: Pulses, random: Random | None) -> Formula:
    """1 during each pulse, and else 0."""
    start, width, period = map(ms, pulses)
    since = TIME - start
    if pulses.period:
        phases = [call("mod", since, period), since - period * call("floor", since / period)]
        phase = _one_of(phases, random)
        forms = [
            below(TIME, start, 0, below(phase, width, 1, 0)),
            call("heav", since) * (1 - call("heav", phase - width)),
        ]
        return _one_of(forms, random)
    stop = ms(pulses.start + pulses.width)
    forms = [
        below(TIME, start, 0, below(TIME, stop, 1, 0)),
        call("heav", since) - call("heav", TIME - stop),
        call("heav", since) * call("heav", stop - TIME),
    ]
    return _one_of(forms, random)


def table_formula(cell: Cell) -> Formula:
    """The cell's table as straight lines in time, for a format that has no tables."""
    spacing = cell.duration / (len(cell.table) - 1)
    formula = number(cell.table[-1])
    for k in reversed(range(len(cell.table) - 1)):
        rise = cell.table[k + 1] - cell.table[k]
        line = cell.table[k] + rise * (TIME - ms(k * spacing)) / ms(spacing)
        formula = below(TIME, ms((k + 1) * spacing), line, formula)
    return formula


def _one_of(formulas: list[Formula], random: Random | None) -> Formula:
    return random.choice(formulas) if random else formulas[0]
