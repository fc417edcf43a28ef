"""The engine beside NEURON and Brian 2, and how its cost grows with a run's length."""

from collections.abc import Callable
from functools import partial

import numpy as np

import solvers
from benchmarks.harness import best_seconds, peak_megabytes, run_peer, use_one_core

TURNS = 4
WARMING = 80  # runs, until the step is fused: compiling is not counted for the peer either
single = partial(solvers.simulate, "hodgkin-huxley", h=0.01)
swept = partial(
    solvers.sweep, "hodgkin-huxley", h=0.1, over={"amplitude": np.linspace(0, 20, 1024)}
)


def beside(script: str, job: Callable[[], object], tries: int, steps: int) -> str:
    """The best of as many tries on each side, in turns, since a machine's speed comes and goes."""
    for _ in range(WARMING):
        job()
    turns = [(run_peer(script, str(tries)), best_seconds(job, tries)) for _ in range(TURNS)]
    theirs, ours = min(peer["seconds"] for peer, _ in turns), min(own for _, own in turns)
    return (
        f"{ours / steps * 1e9:.1f} ns against {theirs / steps * 1e9:.0f} ns per neuron and step, "
        f"{theirs / ours:.1f}×; the peer fired {turns[0][0]['spikes']} spikes"
    )


def main() -> None:
    use_one_core()
    result = beside("neuron_cell.py", partial(single, "strang"), 30, 20_000)
    print(f"simulate, NEURON: {result}, we {single('strang').spike_count}")
    for method in ("strang", "exponential-euler"):
        result = beside("brian_sweep.py", partial(swept, method), 5, 1024 * 2000)
        print(f"sweep ({method}), Brian 2: {result}, we {swept(method).spike_counts.sum():.0f}")
    for name, work in (("simulate", single), ("sweep", swept)):
        for duration in (200, 2000, 20_000):
            job = partial(work, "strang", duration=duration)
            seconds, memory = best_seconds(job, 3), peak_megabytes(job)
            print(f"{name}, {duration} ms: {seconds * 1e3:.1f} ms, {memory:.2f} MB")


if __name__ == "__main__":
    main()
