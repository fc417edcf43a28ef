"""How much one request may ask for."""

from layouts.settings import Settings
from solvers import checks
from solvers.checks import InputError
from solvers.engine.program import evaluations_per_step
from solvers.methods import objection
from solvers.model import Model
from solvers.problem import step_count
from solvers.stimuli import Stimulus

BODY_BYTES = 256_000
MOST_FIELDS = 2000
LONGEST_RUN = 25  # times the model's usual duration
MOST_CYCLES = 1000  # of a stimulus
MOST_TRACE_VALUES = 10_000_000  # steps × (variables + 1), in one run
MOST_WORK = 100_000_000  # steps × evaluations per step × variables, over all methods
LIGHT_WORK = 3_000_000
TRUTH_EVALUATIONS = 2_000_000
TRUTH_WORK = 60_000_000  # evaluations × variables
LIGHT_TRUTH = 300_000
LONGEST_STUDY = 5  # times the model's usual duration
LONGEST_JOB = 120  # seconds

MOST_CELLS, MOST_SEEDS = 10_000, 10
MOST_CELL_TIME = 5_000_000  # cells × ms, which bounds the spikes in memory
MOST_NETWORK_WORK = 900_000_000  # evaluations of one cell, over all runs
LIGHT_NETWORK_WORK = 4_000_000
NETWORK_RANGES = {"drive": (-20, 100), "coupling": (0, 10), "gap": (0, 1), "duration": (10, 2000)}
KEPT_RUN_BYTES = 40_000_000


def truth_evaluations(model: Model) -> int:
    return min(TRUTH_EVALUATIONS, int(TRUTH_WORK / model.weight))


def checked_duration(model: Model, text: str) -> float:
    duration = checks.positive(text, "The duration")
    usual = model.duration
    return checks.between(
        duration, usual * 1e-6, usual * LONGEST_RUN, "On this server the duration"
    )


def checked_cycles(stimulus: Stimulus, duration: float) -> Stimulus:
    if (cycles := stimulus.cycles(duration)) > MOST_CYCLES:
        raise InputError(
            f"The stimulus repeats {cycles:.3g} times, and this server's limit is {MOST_CYCLES:,}. "
            "Lengthen its period.",
            "period",
        )
    return stimulus


def checked_work(settings: Settings, runs: int = 1) -> float:
    """The work of comparing the methods, if it is within the limits."""
    model, work = settings.problem.model, 0.0
    most_steps = MOST_TRACE_VALUES // (len(model.variables) + len(model.outputs) + 1)
    for method in (method for method in settings.methods if not objection(method, model)):
        steps = step_count(settings.problem.duration, settings.step_of(method))
        if steps > most_steps:
            raise InputError(
                f"A run of {steps:.3g} steps is too long for this server's memory: the limit is "
                f"{most_steps:,}. Use a larger step or a shorter duration.",
                "h",
            )
        work += runs * steps * evaluations_per_step(model, method) * model.weight
    if work > MOST_WORK:
        raise InputError(
            f"These runs are {work / MOST_WORK:.2f} times the work that this server allows at once. "
            "Use a larger step, a shorter duration or fewer methods.",
            "h",
        )
    return work
