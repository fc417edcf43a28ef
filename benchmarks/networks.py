"""COBAHH beside Brian 2, and how its cost grows with its size."""

import statistics
import time
from functools import partial

import solvers
from benchmarks.harness import best_seconds, peak_megabytes, run_peer, use_one_core

SEEDS = range(1, 9)
run = partial(solvers.simulate_network, method="exponential-euler", h=0.1, duration=1000)


def beside_brian() -> None:
    """Seed by seed, so that both meet the machine in the same state."""
    run("cobahh")  # long enough to be fused: compiling is not counted for Brian either
    trials = dict[str, list[dict[str, float]]](ours=[], Brian=[])
    for seed in SEEDS:
        trials["Brian"] += run_peer("brian_cobahh.py", str(seed))
        began = time.perf_counter()
        rate = run("cobahh", seed=seed).mean_rate or 0
        trials["ours"].append({"seconds": time.perf_counter() - began, "rate": rate})
    for name, found in trials.items():
        seconds, rates = ([trial[key] for trial in found] for key in ("seconds", "rate"))
        print(
            f"{name}: median {statistics.median(seconds):.2f} s, "
            f"{statistics.mean(rates):.1f} ± {statistics.stdev(rates):.1f} Hz"
        )
    pairs = zip(trials["Brian"], trials["ours"], strict=True)
    ratios = sorted(theirs["seconds"] / ours["seconds"] for theirs, ours in pairs)
    print(f"{statistics.median(ratios):.1f}× as fast (from {ratios[0]:.1f} to {ratios[-1]:.1f})")


def main() -> None:
    solvers.simulate_network("cobahh", "strang", 0.1, duration=1)
    for threads in (1, 2):
        print(
            f"{threads} threads: {best_seconds(partial(run, 'cobahh', threads=threads), 3):.2f} s"
        )
    use_one_core()
    beside_brian()
    for method in ("exponential-euler", "strang"):
        for size in (4000, 40_000):
            job = partial(run, solvers.get_network("cobahh", size=size), method=method)
            print(
                f"{method}, {size} cells: {best_seconds(job, 2):.2f} s, {peak_megabytes(job):.0f} MB"
            )


if __name__ == "__main__":
    main()
