"""How much one request may ask for.

*Work* is a count of evaluations of a model, times the model's weight (about its number of
variables). A MAX_ limit trades what users may ask against the memory and the time that
one request takes from the others. Work up to a LIGHT_ limit is answered at once, and anything
more runs as a long job, with a progress bar.
"""

from layouts.compare.settings import Settings
from solvers.core import InputError
from solvers.engine import evaluations_per_step
from solvers.system import Model, Problem, Stimulus, draws_in, step_count

# A request
MAX_BODY_BYTES = 1_000_000
MAX_UPLOAD_BYTES = 14_000_000  # dropped files in base64, with the text to which they are added
MAX_FIELDS = 2000
MAX_FRAMES_AHEAD = 8  # of a slider's next values, in one request
MAX_JOB_SECONDS = 120

# The duration, as a multiple of the model's usual one
MIN_DURATION = 1e-6
MAX_DURATION = 25
MAX_STUDY_DURATION = 5

# The methods' runs
MAX_CYCLES = 1000  # of a stimulus
MAX_TRACE_VALUES = 10_000_000  # steps × columns of the trace, in one run
MAX_WORK = 100_000_000  # over all methods
LIGHT_WORK = 3_000_000

# The true solution
MAX_TRUTH_EVALUATIONS = 2_000_000
MAX_NOISY_EVALUATIONS = 8_000_000  # more, since the solver starts afresh at each draw of noise
MAX_TRUTH_WORK = 60_000_000
SWEPT_TRUTH_WORK = (
    400_000  # the work of each of a study's true solutions, unless a duration is given
)
LIGHT_TRUTH_WORK = 300_000
LIGHT_DURATION = 5  # times the model's usual duration
LIGHT_CYCLES = 100  # of a stimulus
LIGHT_DRAWS = 1000  # of noise
_EVALUATIONS_PER_DRAW = 100  # an estimate on the safe side: a draw of noise takes about 50
_OPENING_SHARE = 0.4  # of the limit, for a model that opens shortened; its cost is only estimated

# Networks
MAX_CELLS = 10_000
MAX_SEEDS = 10
MAX_CELL_TIME = 5_000_000  # cells × ms, which bounds the spikes in memory
MAX_NETWORK_WORK = 900_000_000  # evaluations of one cell, over all runs
LIGHT_NETWORK_WORK = 4_000_000


def truth_evaluations(model: Model) -> int:
    """Return how many evaluations the model's true solution may take."""
    limit = MAX_NOISY_EVALUATIONS if model.equations.noises else MAX_TRUTH_EVALUATIONS
    return min(limit, int(MAX_TRUTH_WORK / model.equations.weight))


def opening_duration(model: Model) -> float:
    """Return the model's usual duration, or as much of it as can be solved without a long wait."""
    draws = max((model.duration / noise.interval for noise in model.equations.noises), default=0)
    needed = max(model.experiment.true_evaluations, _EVALUATIONS_PER_DRAW * draws)
    allowed = min(truth_evaluations(model), MAX_TRUTH_EVALUATIONS)
    if needed <= allowed:
        return model.duration
    shortened = model.duration * _OPENING_SHARE * allowed / needed
    return float(f"{shortened:.1g}")


def has_long_truth(problem: Problem) -> bool:
    """Return whether the true solution is likely to need a long job."""
    model = problem.model
    cycles = problem.stimulus.cycles(problem.duration) if problem.stimulus else 0
    relative_duration = problem.duration / model.duration
    work = relative_duration * model.experiment.true_evaluations * model.equations.weight
    return (
        cycles > LIGHT_CYCLES
        or draws_in(problem) > LIGHT_DRAWS
        or relative_duration > LIGHT_DURATION
        or work > LIGHT_TRUTH_WORK
    )


def checked_cycles(stimulus: Stimulus, duration: float) -> Stimulus:
    """Return the stimulus, or raise an InputError if it repeats too often."""
    cycles = stimulus.cycles(duration)
    if cycles > MAX_CYCLES:
        raise InputError(
            f"The stimulus repeats {cycles:.3g} times, and this server's limit is {MAX_CYCLES:,}. "
            "Lengthen its period.",
            "period",
        )
    return stimulus


def checked_work(settings: Settings, runs: int = 1) -> float:
    """Return the work of running each method `runs` times, or raise an InputError if it is too much."""
    model = settings.model
    columns = 1 + len(model.variables) + len(model.equations.outputs)  # the first is the time
    max_steps = MAX_TRACE_VALUES // columns
    work = 0.0
    for method, h in settings.runs.items():
        steps = step_count(settings.problem.duration, h)
        if steps > max_steps:
            raise InputError(
                f"A run of {steps:.3g} steps is too long for this server's memory: the limit is "
                f"{max_steps:,}. Use a larger step or a shorter duration.",
                "h",
            )
        work += runs * steps * evaluations_per_step(model, method) * model.equations.weight
    if work > MAX_WORK:
        raise InputError(
            f"These runs are {work / MAX_WORK:.2f} times the work that this server allows at once. "
            "Use a larger step, a shorter duration or fewer methods.",
            "h",
        )
    return work
