"""The engine beside NEURON and Brian 2, and how its cost grows with a run's length."""

from functools import partial

import numpy as np

import solvers
from benchmarks.harness import best_seconds, peak_megabytes, run_peer, use_one_core

single = partial(solvers.simulate, "hodgkin-huxley", h=0.01)
swept = partial(
    solvers.sweep, "hodgkin-huxley", h=0.1, over={"amplitude": np.linspace(0, 20, 1024)}
)


def report(title: str, ours: float, spikes: int, peer: dict[str, float], steps: int) -> None:
    print(
        f"{title}: {ours / steps * 1e9:.1f} ns against {peer['seconds'] / steps * 1e9:.0f} ns per "
        f"neuron and step, {peer['seconds'] / ours:.1f}× ({spikes} and {peer['spikes']} spikes)"
    )


def main() -> None:
    use_one_core()
    neuron, brian = run_peer("neuron_cell.py"), run_peer("brian_sweep.py")
    seconds = best_seconds(partial(single, "strang"), 30)
    report("simulate, NEURON", seconds, len(single("strang").spike_times), neuron, 20_000)
    for method in ("strang", "exponential-euler"):
        seconds, spikes = best_seconds(partial(swept, method), 5), swept(method).spike_counts.sum()
        report(f"sweep ({method}), Brian 2", seconds, int(spikes), brian, 1024 * 2000)
    for name, work in (("simulate", single), ("sweep", swept)):
        for duration in (200, 2000, 20_000):
            job = partial(work, "strang", duration=duration)
            seconds, memory = best_seconds(job, 3), peak_megabytes(job)
            print(f"{name}, {duration} ms: {seconds * 1e3:.1f} ms, {memory:.2f} MB")


if __name__ == "__main__":
    main()
