"""Extrapolated Strang against the usual methods: the work that each needs for the same accuracy.

Give a folder of model files, or nothing for the built-in neurons.
"""

import math
import sys
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import solvers
from benchmarks.harness import use_one_core
from solvers import Model, Run
from solvers.system import Behaviour

USUAL = ("euler", "exponential-euler", "exponential-midpoint", "rk4")
OURS = "extrapolated-strang"
METHODS = (*USUAL, "rush-larsen", "neuron-second-order", OURS)
TOLERANCES = (0.05, 0.005)  # of the time of the last spike; for a heart cell, of the next
_HEART_SCALE = 20  # mV, so that the root mean square error of V is held to 1 and 0.1 mV
SPIKES, RATIO, PASSES = 8, 0.85, 8  # the ladder ends after so many passes in a row
MAX_STEPS, TRIES = 3e6, 3


def experiments(folder: str | None) -> Iterator[tuple[str, Model, dict[str, Any]]]:
    for name in sorted(Path(folder).iterdir()) if folder else solvers.MODELS:
        try:
            model = solvers.load_model(name) if folder else solvers.get_model(str(name))
            options: dict[str, Any] = {}
            if (firing := model.experiment.firing) and model.drive:
                options = {
                    "parameters": {model.drive.name: firing.value},
                    "duration": firing.duration,
                }
            truth = solvers.reference(model, **options)
        except ValueError:
            continue
        spikes = truth.spike_times[truth.spike_times < truth.trusted_until][: SPIKES + 1]
        if model.behaviour is Behaviour.BEATING:
            yield Path(name).stem, model, {"duration": model.duration}
        elif len(spikes) > 2 and model.behaviour is not Behaviour.OSCILLATING:
            yield Path(name).stem, model, options | {"duration": spikes[-2:].mean()}


def error_of(run: Run, truth: Run) -> float:
    if run.spike_count != truth.spike_count:
        return math.inf
    if run.model.behaviour is Behaviour.BEATING:
        misses = run[run.model.watch] - np.interp(run.t, truth.t, truth[run.model.watch])
        return float(np.sqrt(np.mean(misses**2)) / _HEART_SCALE)
    return float(np.abs(run.spike_times - truth.spike_times).max() / truth.spike_times[-1])


def least_work(model: Model, method: str, options: dict[str, Any]) -> list[tuple[float, float]]:
    """Evaluations and seconds for each tolerance. A step passes if all smaller ones do."""
    truth, h = solvers.reference(model, **options), 10 * model.step
    ladder: list[tuple[float, float, int]] = []
    while options["duration"] / h < MAX_STEPS:
        run = solvers.simulate(model, method, h, **options)
        ladder.append((h, error_of(run, truth), run.evaluations))
        if len(ladder) >= PASSES and all(e <= min(TOLERANCES) for _, e, _ in ladder[-PASSES:]):
            break
        h *= RATIO
    # The longest run gives the time of an evaluation, free of the cost of starting a run.
    seconds = math.inf
    for _ in range(TRIES):
        began = time.thread_time()
        run = solvers.simulate(model, method, min(h, options["duration"] / 50_000), **options)
        seconds = min(seconds, (time.thread_time() - began) / run.evaluations)
    found = []
    for tolerance in TOLERANCES:
        first = 1 + max((i for i, row in enumerate(ladder) if row[1] > tolerance), default=-1)
        evaluations = ladder[first][2] if first < len(ladder) else math.inf
        found.append((evaluations, evaluations * seconds))
    return found


def main() -> None:
    use_one_core()
    warnings.simplefilter("ignore")
    heading = "".join(
        f"{f'{kind}, {t:.1%}':>20}" for t in TOLERANCES for kind in ("evaluations", "seconds")
    )
    print(f"{OURS} against the best of {', '.join(USUAL)}\n{'':30}{heading}")
    ratios = []
    for name, model, options in experiments(sys.argv[1] if sys.argv[1:] else None):
        work = np.array([least_work(model, method, options) for method in METHODS]).reshape(
            len(METHODS), -1
        )
        ratios.append(work / work[: len(USUAL)].min(axis=0))
        winners = [USUAL[i] for i in work[: len(USUAL)].argmin(axis=0)]
        losses = {winner for winner, x in zip(winners, ratios[-1][-1], strict=True) if x > 1}
        cells = "".join(f"{x:20.2f}" for x in ratios[-1][-1])
        print(
            f"{name:30}{cells}  {'loses to ' * bool(losses)}{', '.join(sorted(losses))}", flush=True
        )
    print(
        f"\nGeometric means over {len(ratios)} models, without those on which a method never passed"
    )
    for method, row in zip(METHODS, np.ma.masked_invalid(np.log(ratios)).mean(axis=0), strict=True):
        print(f"{method:30}" + "".join(f"{x:20.2f}" for x in np.exp(row.filled(np.nan))))


if __name__ == "__main__":
    main()
