"""A cell as the files of XPPAUT, Myokit, CellML or LEMS."""

from pathlib import Path

from tests.generated.cells import Cell
from tests.generated.formulas import (
    MS,
    MV,
    NOISE,
    NONE,
    PACE,
    Dimension,
    Formula,
    below,
    call,
    digits,
    dimension_of,
    infix,
    named,
    number,
)
from tests.generated.quirks import QUIRKS
from tests.generated.styles import Style, restyled

Files = dict[str, str]  # texts by name; the first is the one to open


def files_of(cell: Cell, style: Style) -> Files:
    writer = {"ode": _ode, "mmt": _mmt, "cellml": _cellml, "lems": _lems}[style.format]
    written = restyled(cell, style)
    files = writer(written, style)
    if style.quirk:
        entry = next(iter(files))
        files[entry] = QUIRKS[style.format][style.quirk](files[entry], written)
    return files


def save(files: Files, folder: Path) -> Path:
    """Write the files, and return the path of the one to open."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        (folder / name).write_text(text)
    return folder / next(iter(files))


def _text(lines: list[str]) -> str:
    return "\n".join(lines) + "\n"


def _without_heav(cell: Cell) -> Cell:
    dimensions = cell.dimensions()

    def rule(node: Formula) -> Formula:
        if node.op != "heav":
            return node
        return below(node.args[0], number(0, dimension_of(node.args[0], dimensions)), 0, 1)

    return cell.mapped(lambda formula: formula.rewritten(rule))


def _ode(cell: Cell, style: Style) -> Files:
    forms = {"below": "(if({0}<{1})then({2})else({3}))", "floor": "flr({0})", "table": "wave({0})"}

    def text(formula: Formula) -> str:
        return infix(formula, forms, digits)

    lines = [f"par {name}={text(value)}" for name, value in cell.parameters.items()]
    if cell.table:
        lines.append("table wave wave.tab")
    if cell.has_noise:
        lines.append(f"wiener {NOISE.name}")
    lines += [f"{name}={text(formula)}" for name, formula in cell.definitions.items()]
    left_side = "d{}/dt" if style.respells else "{}'"
    lines += [f"{left_side.format(name)}={text(rate)}" for name, rate in cell.rates.items()]
    for event in cell.events:
        jumps = ";".join(f"{name}={text(value)}" for name, value in event.jumps.items())
        lines.append(f"global 1 {text(event.condition)} {{{jumps}}}")
    lines += [f"init {name}={state.start:.12g}" for name, state in cell.states.items()]
    lines += [f"@ total={cell.duration:.12g},dt={cell.step:.12g},bounds=1e12", "done"]
    files = {"cell.ode": _text(lines)}
    if cell.table:
        numbers = [len(cell.table), 0, cell.duration, *cell.table]
        files["wave.tab"] = _text([f"{value:.12g}" for value in numbers])
    return files


def _mmt(cell: Cell, style: Style) -> Files:
    cell = _without_heav(cell)
    dimensions = cell.dimensions()
    forms = {"below": "if({0} < {1}, {2}, {3})", "mod": "({0} % {1})"}
    forms["tanh"] = "(1 - 2 / (exp(2 * {0}) + 1))"  # Myokit has no hyperbolic functions
    forms["cosh"] = "((exp({0}) + exp(-{0})) / 2)"

    def unit(dimension: Dimension) -> str:
        powers = [(u, power) for u, power in zip(style.units, dimension, strict=True) if power]
        return "[" + ("*".join(u if p == 1 else f"{u}^{p:g}" for u, p in powers) or "1") + "]"

    def numeral(value: Formula) -> str:
        return (
            digits(value) if value.dimension == NONE else f"{digits(value)} {unit(value.dimension)}"
        )

    lines = ["[[model]]", "name: generated"]
    lines += [f"cell.{name} = {state.start:.12g}" for name, state in cell.states.items()]
    lines += ["", "[engine]", f"time = 0 {unit(MS)} in {unit(MS)} bind time"]
    uses = ["use engine.time as t"]
    if PACE.name in cell.used_names():
        lines.append("pace = 0 bind pace")
        uses.append("use engine.pace as pace")
    lines += ["", "[cell]", *uses]
    for name, formula in (cell.parameters | cell.definitions | cell.rates).items():
        left_side = f"dot({name})" if name in cell.states else name
        lines += [
            f"{left_side} = {infix(formula, forms, numeral)}",
            f"    in {unit(dimensions[name])}",
        ]
    if cell.pulses and style.has_protocol:
        start, width, period = cell.pulses
        lines += ["", "[[protocol]]", f"1 {start:.12g} {width:.12g} {period:.12g} 0"]
    return {"cell.mmt": _text(lines)}


_CELLML_UNITS = {
    "ms": 'units="second" prefix="milli"',
    "s": 'units="second"',
    "mV": 'units="volt" prefix="milli"',
    "V": 'units="volt"',
    "mM": 'units="molar" prefix="milli"',
    "uM": 'units="molar" prefix="micro"',
    "M": 'units="molar"',
    "uF": 'units="farad" prefix="micro"',
    "pF": 'units="farad" prefix="pico"',
    "F": 'units="farad"',
}
_MATHML = {"+": "plus", "-": "minus", "neg": "minus", "*": "times", "/": "divide", "^": "power"}
_MATHML |= {"log": "ln", "sqrt": "root", "mod": "rem"}


def _cellml(cell: Cell, style: Style) -> Files:
    cell = _without_heav(cell)
    dimensions = cell.dimensions()
    units = {"molar": '<unit units="mole"/><unit units="litre" exponent="-1"/>'}

    def unit(dimension: Dimension) -> str:
        powers = [(u, power) for u, power in zip(style.units, dimension, strict=True) if power]
        if not powers:
            return "dimensionless"
        name = "_".join(f"{u}{p:g}" if p > 0 else f"per_{u}{-p:g}" for u, p in powers)
        units[name] = "".join(f'<unit {_CELLML_UNITS[u]} exponent="{p:g}"/>' for u, p in powers)
        return name

    def mathml(formula: Formula) -> str:
        if formula.op == "name":
            return f"<ci>{formula.name}</ci>"
        if formula.op == "number":
            attributes = f'cellml:units="{unit(formula.dimension)}"'
            if "e" in digits(formula):
                attributes += ' type="e-notation"'
            return f"<cn {attributes}>{digits(formula).replace('e', '<sep/>')}</cn>"
        parts = [mathml(argument) for argument in formula.args]
        if formula.op == "below":
            piece = f"<piece>{parts[2]}<apply><lt/>{parts[0]}{parts[1]}</apply></piece>"
            return f"<piecewise>{piece}<otherwise>{parts[3]}</otherwise></piecewise>"
        return f"<apply><{_MATHML.get(formula.op, formula.op)}/>{''.join(parts)}</apply>"

    values = {name: value.value for name, value in cell.parameters.items()}
    values |= {name: state.start for name, state in cell.states.items()}
    body = []
    for name in ["t", *values, *cell.definitions]:
        start = f' initial_value="{values[name]:.12g}"' if name in values else ""
        body.append(f'<variable name="{name}" units="{unit(dimensions[name])}"{start}/>')
    body.append('<math xmlns="http://www.w3.org/1998/Math/MathML">')
    for name, formula in (cell.definitions | cell.rates).items():
        left_side = f"<ci>{name}</ci>"
        if name in cell.states:
            left_side = f"<apply><diff/><bvar><ci>t</ci></bvar>{left_side}</apply>"
        body.append(f"<apply><eq/>{left_side}{mathml(formula)}</apply>")
    version = "2.0" if style.seed % 2 else "1.0"
    space = f"http://www.cellml.org/cellml/{version}#"
    lines = [f'<model name="generated" xmlns="{space}" xmlns:cellml="{space}">']
    lines += [f'<units name="{name}">{parts}</units>' for name, parts in units.items()]
    lines += ['<component name="cell">', *body, "</math>", "</component>", "</model>"]
    return {"cell.cellml": _text(lines)}


def _lems(cell: Cell, style: Style) -> Files:
    """A type of its own. As in many published files, formulas divide t and V by their units."""
    time_unit, voltage_unit = style.units[:2]
    voltages = [name for name, state in cell.states.items() if state.dimension == MV]
    pure = {name: named(name) / named("VOLT") for name in voltages}
    pure["t"] = named("t") / named("TICK")
    derived: list[str] = []

    def plain(formula: Formula) -> str:
        return infix(formula, {}, digits)

    def hoisted(node: Formula) -> Formula:
        """LEMS has no remainder, and a choice must be a variable of its own."""
        if node.op == "mod":
            return node.args[0] - node.args[1] * call("floor", node.args[0] / node.args[1])
        if node.op == "heav":  # H(0) is a half, which matters only at t = 0
            node = below(node.args[0], 0, 0, 1)
        if node.op != "below":
            return node
        a, b, then, otherwise = map(plain, node.args)
        name = f"choice{len(derived)}"
        derived.append(
            f'<ConditionalDerivedVariable name="{name}" dimension="none">'
            f'<Case condition="({a}) .lt. ({b})" value="{then}"/><Case value="{otherwise}"/>'
            "</ConditionalDerivedVariable>"
        )
        return named(name)

    def text(formula: Formula) -> str:
        return plain(formula.substituted(pure).rewritten(hoisted))

    def in_unit(name: str, formula: Formula) -> str:
        return f"({text(formula)})*VOLT" if name in voltages else text(formula)

    def assignments(values: dict[str, Formula]) -> list[str]:
        return [
            f'<StateAssignment variable="{k}" value="{in_unit(k, x)}"/>' for k, x in values.items()
        ]

    dynamics = []
    for name in cell.states:
        dimension = "voltage" if name in voltages else "none"
        exposure = ' exposure="v"' if name == cell.voltage else ""
        dynamics.append(f'<StateVariable name="{name}" dimension="{dimension}"{exposure}/>')
    for name, formula in cell.definitions.items():
        value = text(formula)
        derived.append(f'<DerivedVariable name="{name}" dimension="none" value="{value}"/>')
    changes = [
        f'<TimeDerivative variable="{name}" value="({in_unit(name, rate)})/TICK"/>'
        for name, rate in cell.rates.items()
    ]
    starts = {name: number(state.start) for name, state in cell.states.items()}
    changes += ["<OnStart>", *assignments(starts), "</OnStart>"]
    for event in cell.events:
        changes.append(f'<OnCondition test="({text(event.condition)}) .gt. 0">')
        changes += [*assignments(event.jumps), '<EventOut port="spike"/>', "</OnCondition>"]
    base = "baseCellMembPot" if cell.voltage in cell.states else "baseCell"
    values = "".join(f' {name}="{digits(value)}"' for name, value in cell.parameters.items())
    times = f'length="{cell.duration:.12g}{time_unit}" step="{cell.step:.12g}{time_unit}"'
    lines = [
        "<Lems>",
        '<Target component="sim"/>',
        *(f'<Include file="{name}.xml"/>' for name in ("Cells", "Networks", "Simulation")),
        f'<ComponentType name="generatedCell" extends="{base}">',
        *(f'<Parameter name="{name}" dimension="none"/>' for name in cell.parameters),
        f'<Constant name="TICK" dimension="time" value="1{time_unit}"/>',
        f'<Constant name="VOLT" dimension="voltage" value="1{voltage_unit}"/>',
        *("<Dynamics>", *dynamics, *derived, *changes, "</Dynamics>"),
        "</ComponentType>",
        f'<generatedCell id="cell"{values}/>',
        '<network id="net"><population id="pop" component="cell" size="1"/></network>',
        f'<Simulation id="sim" {times} target="net"/>',
        "</Lems>",
    ]
    return {"cell.xml": _text(lines)}
