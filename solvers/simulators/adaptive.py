"""Each simulator's adaptive solver, and the lines that set it up. Without a simulator, SciPy's."""

import math
from collections.abc import Callable, Iterator
from typing import Literal, NamedTuple

from solvers.core.arrays import Floats
from solvers.simulators.simulator import numeral
from solvers.system.model import BLOW_UP
from solvers.system.problem import Problem, step_count

# "bdf" is CVODE's method for stiff equations, "lsoda" changes between that and Adams's, and
# "runge-kutta" is an explicit pair that stops at each time of output.
Family = Literal["bdf", "lsoda", "runge-kutta"]

# Bounds on the size of the variable that sets a common absolute tolerance. The upper one serves a
# voltage that the simulator holds in volts. Below the lower one a variable may be mere rounding.
_LARGEST_SIZE = 1e-2
_SMALLEST_SIZE = 1e-6

# A wave of this many absolute tolerances holds CVODE's steps to about so many radians of it.
_WAVE_HEIGHT = 1000
_WAVE_STEP = 0.5
_SPARE_ROWS = 3  # for the start, and for rounding in XPPAUT's count of its rows
MAX_SUBSTEPS = 100_000  # within one dt of Brian's, whose own limit of 100 is soon reached


class Settings(NamedTuple):
    """All that an adaptive solver is told. Times are in the model's unit."""

    tolerance: float  # relative
    sizes: Floats  # of each variable in the true solution, as a power of ten
    max_step: float  # infinite if there is no input that could be stepped over
    spacing: float  # of the output

    @property
    def absolute(self) -> float:
        """One absolute tolerance for all variables, which is fine enough for the smallest."""
        return self.tolerance * float(self.sizes.min().clip(_SMALLEST_SIZE, _LARGEST_SIZE))

    @property
    def absolute_of_each(self) -> Floats:
        """For a solver that has no relative tolerance."""
        return self.tolerance * self.sizes.clip(min=_SMALLEST_SIZE)


class AdaptiveSolver(NamedTuple):
    title: str
    family: Family
    lines: Callable[[Problem, Settings], Iterator[str]]
    max_step_share: float = 1.0  # of the largest step that is asked for, which it really keeps to
    # Evaluations beside the solver's own, with which a simulator updates what it records.
    extra_per_step: int = 0
    extra_per_row: int = 0

    def recipe(self, problem: Problem, settings: Settings) -> str:
        """Return the lines to type. They quote only names of a file."""
        return "\n".join(self.lines(problem, settings))


def _scipy_lines(problem: Problem, settings: Settings) -> Iterator[str]:
    end = _in_file_time(problem, problem.duration)
    samples = step_count(problem.duration, settings.spacing) + 1
    options = f"rtol={settings.tolerance:g}, atol={settings.absolute:g}"
    if math.isfinite(settings.max_step):
        options += f", max_step={_in_file_time(problem, settings.max_step)}"
    yield "# f(t, x) gives the rates, and x0 is the start."
    yield from _note_on_file_time(problem)
    yield "solution = scipy.integrate.solve_ivp("
    yield f'    f, (0, {end}), x0, method="LSODA", t_eval=numpy.linspace(0, {end}, {samples}),'
    yield f"    {options},"
    yield ")"


def _myokit_lines(problem: Problem, settings: Settings) -> Iterator[str]:
    end = _in_file_time(problem, problem.duration)
    yield from _note_on_file_time(problem)
    yield "sim = myokit.Simulation(model, protocol)"
    yield f"sim.set_tolerance(abs_tol={settings.absolute:g}, rel_tol={settings.tolerance:g})"
    if math.isfinite(settings.max_step):
        max_step = _in_file_time(problem, settings.max_step)
        yield f"sim.set_max_step_size({max_step})  # for any input that is not in the protocol"
    yield f"log = sim.run({end}, log_interval={_in_file_time(problem, settings.spacing)})"


def _neuron_lines(problem: Problem, settings: Settings) -> Iterator[str]:
    if not problem.model.time_unit:
        yield "# The model's time has no unit, and NEURON takes it to be in ms."
    yield "# Put the states in DERIVATIVE or KINETIC blocks, and turn tables off, as in"
    yield "# h.usetable_hh = 0. The steps vary, so record h._ref_t beside each trace."
    yield 'h.load_file("stdrun.hoc")'
    yield "h.cvode_active(1)"
    yield "h.cvode.jacobian(1)  # the whole Jacobian, for states that act on one another"
    yield f"h.cvode.rtol({settings.tolerance:g})"
    yield f"h.cvode.atol({settings.absolute:g})"
    if math.isfinite(settings.max_step):
        yield f"h.cvode.maxstep({numeral(settings.max_step)})"
    yield "h.cvode.condition_order(2)  # so that a NetCon times a spike within its step"


def _xppaut_lines(problem: Problem, settings: Settings) -> Iterator[str]:
    model = problem.model
    steps = step_count(problem.duration, settings.spacing)
    dt = _in_file_time(problem, settings.spacing)
    total = _in_file_time(problem, steps * settings.spacing)
    largest_usual = max(abs(end) for variable in model.variables for end in variable.span)
    yield "# Put these lines after all other equations and @ lines, and before done."
    yield from _note_on_file_time(problem)
    if math.isfinite(settings.max_step):
        yield "# CVODE has no largest step here. This wave, which adds a column to the output,"
        yield "# keeps it from stepping over an input."
        radian = _in_file_time(problem, settings.max_step)
        height = _WAVE_HEIGHT * settings.absolute
        yield f"zz_wave' = {height:g}*cos(t/{radian})/{radian}"
    yield "# With cvode, XPPAUT takes toler as the absolute tolerance and atoler as the relative."
    yield f"@ meth=cvode, toler={settings.absolute:g}, atoler={settings.tolerance:g}"
    yield f"@ dt={dt}, total={total}"
    # By default it stops after 5,000 rows, or when a variable passes 100.
    yield f"@ nout=1, maxstor={steps + _SPARE_ROWS}, bound={BLOW_UP * max(1, largest_usual):.0e}"


def _brian_lines(problem: Problem, settings: Settings) -> Iterator[str]:
    model = problem.model
    if not model.time_unit:
        yield "# The model's time has no unit, so one unit is written as 1 ms."
    yield "# This needs the GSL library and a C++ compiler."
    if math.isfinite(settings.max_step):
        yield "# Write the input in t, which moves on within a step."
    yield "# Where a variable has a unit in Brian, multiply its error by the unit that it has here."
    yield "errors = {"
    for name, error in zip(model.names, settings.absolute_of_each, strict=True):
        yield f'    "{name}": {error:.0e},'
    yield "}"
    yield f'options = {{"absolute_error_per_variable": errors, "max_steps": {MAX_SUBSTEPS}}}'
    yield 'prefs.codegen.target = "cython"'
    yield f"defaultclock.dt = {numeral(settings.spacing)}*ms"
    yield 'cells = NeuronGroup(1, equations, method="gsl_rkf45", method_options=options)'


def _in_file_time(problem: Problem, time: float) -> str:
    return numeral(time / problem.model.origin.time_scale)


def _note_on_file_time(problem: Problem) -> Iterator[str]:
    model = problem.model
    if model.origin.time_scale != 1:
        yield f"# Times are in the file's unit, of {model.origin.time_scale:g} {model.time_unit}."


ADAPTIVE_SOLVERS: dict[str | None, AdaptiveSolver] = {
    None: AdaptiveSolver("SciPy's LSODA", "lsoda", _scipy_lines),
    "brian2": AdaptiveSolver("Brian 2's gsl_rkf45", "runge-kutta", _brian_lines),
    "neuron": AdaptiveSolver("NEURON's CVODE", "bdf", _neuron_lines, extra_per_step=1),
    "xppaut": AdaptiveSolver("XPPAUT's CVODE", "bdf", _xppaut_lines, max_step_share=_WAVE_STEP),
    "myokit": AdaptiveSolver("Myokit's CVODE", "bdf", _myokit_lines, extra_per_row=1),
}
