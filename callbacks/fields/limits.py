"""How much one request may ask for."""

from layouts.compare.settings import Settings
from solvers.core import InputError
from solvers.engine import evaluations_per_step
from solvers.system import Model, Problem, Stimulus, draws_in, step_count

BODY_BYTES = 1_000_000
UPLOAD_BYTES = 14_000_000  # dropped files in base64, with the text to which they are added
MOST_FIELDS = 2000
MOST_AHEAD = 8  # frames in one request ahead of the hand
SHORTEST_RUN, LONGEST_RUN = 1e-6, 25  # times the model's usual duration
MOST_CYCLES = 1000  # of a stimulus
MOST_TRACE_VALUES = 10_000_000  # steps × (variables + 1), in one run
MOST_WORK = 100_000_000  # steps × evaluations per step × variables, over all methods
LIGHT_WORK = 3_000_000
TRUTH_EVALUATIONS = 2_000_000
NOISY_EVALUATIONS = 8_000_000  # the solver starts afresh at each draw, for about 50 of them
LIGHT_DRAWS = 1000
TRUTH_WORK = 60_000_000  # evaluations × variables
LIGHT_TRUTH, LIGHT_LENGTH, LIGHT_CYCLES = 300_000, 5, 100  # its work, usual durations, and cycles
SWEPT_TRUTH = 400_000  # the work of each of a study's true solutions, unless a duration is given
_OPENING_SHARE, _EVALUATIONS_PER_DRAW = 0.4, 100  # of the allowance; and in an interval of noise
LONGEST_STUDY = 5  # times the model's usual duration
LONGEST_JOB = 120  # seconds

MOST_CELLS, MOST_SEEDS = 10_000, 10
MOST_CELL_TIME = 5_000_000  # cells × ms, which bounds the spikes in memory
MOST_NETWORK_WORK = 900_000_000  # evaluations of one cell, over all runs
LIGHT_NETWORK_WORK = 4_000_000


def truth_evaluations(model: Model) -> int:
    most = NOISY_EVALUATIONS if model.equations.noises else TRUTH_EVALUATIONS
    return min(most, int(TRUTH_WORK / model.equations.weight))


def opening_duration(model: Model) -> float:
    """The model's own, or as much of it as this server can solve without a long wait."""
    draws = max((model.duration / noise.interval for noise in model.equations.noises), default=0)
    cost = max(model.experiment.true_evaluations, _EVALUATIONS_PER_DRAW * draws)
    allowed = min(truth_evaluations(model), TRUTH_EVALUATIONS)
    if cost <= allowed:
        return model.duration
    return float(f"{model.duration * _OPENING_SHARE * allowed / cost:.1g}")


def has_long_truth(problem: Problem) -> bool:
    cycles = problem.stimulus.cycles(problem.duration) if problem.stimulus else 0
    model, length = problem.model, problem.duration / problem.model.duration
    work = length * model.experiment.true_evaluations * model.equations.weight
    is_restless = cycles > LIGHT_CYCLES or draws_in(problem) > LIGHT_DRAWS
    return length > LIGHT_LENGTH or is_restless or work > LIGHT_TRUTH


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
    model, work = settings.model, 0.0
    most_steps = MOST_TRACE_VALUES // (len(model.variables) + len(model.equations.outputs) + 1)
    for method, h in settings.runs.items():
        steps = step_count(settings.problem.duration, h)
        if steps > most_steps:
            raise InputError(
                f"A run of {steps:.3g} steps is too long for this server's memory: the limit is "
                f"{most_steps:,}. Use a larger step or a shorter duration.",
                "h",
            )
        work += runs * steps * evaluations_per_step(model, method) * model.equations.weight
    if work > MOST_WORK:
        raise InputError(
            f"These runs are {work / MOST_WORK:.2f} times the work that this server allows at once. "
            "Use a larger step, a shorter duration or fewer methods.",
            "h",
        )
    return work
