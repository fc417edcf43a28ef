"""The largest step at which each method keeps a network's mean rate and rhythm within 5%."""

import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import solvers
from solvers.methods import PAPER_METHODS
from solvers.networks import Summary, deviation, estimate, standing, summary_of, worst_health

STEPS = (1, 0.8, 0.6, 0.5, 0.4, 0.3, 0.25, 0.2, 0.15, 0.1, 0.08, 0.06, 0.05, 0.04, 0.03, 0.02, 0.01)
IN_A_ROW = 3  # the error is not monotonic, so this many steps must pass, each smaller than the last
METHODS = [*map(solvers.get_method, (*PAPER_METHODS, "neuron-default", "neuron-second-order"))]
TRIALS = {"gamma": (1000, range(1, 9)), "cobahh": (500, range(1, 7))}  # duration, and seeds


def runs_of(name: str, method: solvers.Method | None, h: float) -> tuple[list[Summary], float]:
    """For each seed, and the mean processor time. With no method, the reference."""
    duration, seeds = TRIALS[name]

    def run(seed: int) -> Summary:
        solve = (
            partial(solvers.simulate_network, method=method)
            if method
            else solvers.reference_network
        )
        return summary_of(solve(name, h=h, duration=duration, seed=seed))

    began = time.process_time()
    with ThreadPoolExecutor(2) as pool:
        runs = list(pool.map(run, seeds))
    return runs, (time.process_time() - began) / len(runs)


def largest_step(name: str, method: solvers.Method, reference: list[Summary]) -> str:
    passing, fault = list[str](), "nothing larger was tried"
    for h in STEPS:
        runs, seconds = runs_of(name, method, h)
        if (found := standing(runs, reference, chaotic=False)).kind not in ("right", "warning"):
            passing, fault = [], f"at {h}, {found.brief}"
            continue
        changes = [deviation(runs, reference, measure) for measure in ("mean_rate", "rhythm")]
        shown = ", ".join(f"{change:+.1%}" for change in changes if change is not None)
        shown += ", gates stray" * (worst_health(runs).status == "warning")
        passing.append(f"h = {h} ({shown}), {runs[0].evaluations:,} evaluations, {seconds:.2f} s")
        if len(passing) == IN_A_ROW:
            break
    return f"{passing[0] if passing else 'none'}; {fault}"


def main() -> None:
    for name in TRIALS:
        reference, _ = runs_of(name, None, 0.01)
        print(name, estimate(reference, "mean_rate"), estimate(reference, "rhythm"), flush=True)
        for method in METHODS + [solvers.hybrid("strang")] * (name == "gamma"):
            print(f"  {method.name}: {largest_step(name, method, reference)}", flush=True)


if __name__ == "__main__":
    main()
