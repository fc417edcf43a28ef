"""Hold many generated cells to the properties in tests/generated, and print the failures by kind.

python -m benchmarks.generated 1000 3000 --results run.jsonl
python -m benchmarks.generated 1234 --shrink folder
"""

import argparse
import json
import re
import signal
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path
from typing import TypedDict

from tests.generated.plans import cell_of
from tests.generated.properties import Failure
from tests.generated.trials import Outcome, examine, shrunk, trial_of
from tests.generated.writers import files_of, save

MAX_SECONDS = 40  # of processor time for one cell, which usually takes one or two
_SEEDS_SHOWN = 6  # of each kind


class Result(TypedDict):
    seed: int
    plan: str
    formats: list[str]
    spikes: int | None
    doubt: str
    failures: list[Failure]
    seconds: float


class _OutOfTime(BaseException):
    """It is no Exception, so that nothing on the way takes it for a fault of its own."""


def _stop(*_: object) -> None:
    raise _OutOfTime


def result_of(seed: int) -> Result:
    trial = trial_of(seed)
    outcome = Outcome()
    began = time.process_time()
    signal.signal(signal.SIGPROF, _stop)
    signal.setitimer(signal.ITIMER_PROF, MAX_SECONDS, 1)
    try:
        examine(trial, outcome)
    except _OutOfTime:
        outcome.add([Failure(4, "the cell runs out of time")])
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
    return Result(
        seed=seed,
        plan=str(trial.plan),
        formats=[style.format for style in trial.styles],
        spikes=outcome.spikes,
        doubt=outcome.doubt,
        failures=outcome.failures,
        seconds=round(time.process_time() - began, 2),
    )


def results_of(seeds: list[int], processes: int) -> Iterator[Result]:
    """Each seed's result, as soon as it is known."""
    pool = ProcessPoolExecutor(processes)
    try:
        for future in as_completed([pool.submit(result_of, seed) for seed in seeds]):
            yield future.result()
    finally:
        pool.shutdown(cancel_futures=True)


def print_table(results: list[Result]) -> None:
    count = len(results)
    seeds_by_kind = defaultdict(list)
    for result in sorted(results, key=lambda result: result["seed"]):
        for number, kind, _ in result["failures"]:
            seeds_by_kind[number, kind].append(result["seed"])
    failed = sum(bool(result["failures"]) for result in results)
    spiking = sum(bool(result["spikes"]) for result in results)
    seconds = sum(result["seconds"] for result in results) / count
    print(f"{count} cells, of which {spiking} clearly spike, at {seconds:.2f} s each.")
    print(f"{failed} fail ({failed / count:.1%}).\n")
    print("| Property | Failure | Cells | Share | Seeds |\n|---|---|---|---|---|")
    for (number, kind), seeds in sorted(seeds_by_kind.items()):
        shown = " ".join(map(str, seeds[:_SEEDS_SHOWN]))
        print(f"| {number} | {kind} | {len(seeds)} | {len(seeds) / count:.1%} | {shown} |")
    print("\nNot held to a count of spikes:")
    for doubt, cells in Counter(result["doubt"] for result in results if result["doubt"]).items():
        print(f"  {doubt}: {cells} ({cells / count:.1%})")


def save_shrunk(seed: int, words: str, folder: Path) -> None:
    """Write the smallest cell that fails as this seed does, for each kind that has these words."""
    trial = trial_of(seed)
    for kind in sorted(kind for kind in examine(trial).kinds if words in kind):
        small = shrunk(trial, kind)
        cell = cell_of(small.plan)
        place = folder / re.sub(r"\W+", "-", f"{kind} {seed}")
        for number, style in enumerate(dict.fromkeys(small.styles), start=1):
            print(save(files_of(cell, style), place / f"writing-{number}"))
        detail = next(x.detail for x in examine(small).failures if x.kind == kind)
        report = f"{kind}: {detail}\n{small.plan}; duration: {cell.duration:g} ms\n"
        (place / "failure.txt").write_text(report)
        print(report)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("first", type=int, help="the first seed")
    parser.add_argument("stop", type=int, nargs="?", help="the seed after the last")
    parser.add_argument("--processes", type=int, default=2)
    parser.add_argument(
        "--results", type=Path, help="a file to add to; its seeds are not run again"
    )
    parser.add_argument(
        "--shrink", type=Path, metavar="FOLDER", help="for the smallest failing files"
    )
    parser.add_argument("--kind", default="", help="words of the only kind to shrink")
    arguments = parser.parse_args()
    seeds = range(arguments.first, arguments.stop or arguments.first + 1)
    if arguments.shrink:
        for seed in seeds:
            save_shrunk(seed, arguments.kind, arguments.shrink)
        return

    results: list[Result] = []
    if arguments.results and arguments.results.exists():
        known = map(json.loads, arguments.results.read_text().splitlines())
        results = [result for result in known if result["seed"] in seeds]
    remaining = sorted(set(seeds) - {result["seed"] for result in results})
    try:
        for result in results_of(remaining, arguments.processes):
            results.append(result)
            for _, kind, detail in result["failures"]:
                print(f"{result['plan']}; {' and '.join(result['formats'])}\n  {kind}: {detail}")
            if arguments.results:
                with arguments.results.open("a") as file:
                    print(json.dumps(result), file=file)
    except BrokenProcessPool:
        unfinished = sorted(set(seeds) - {result["seed"] for result in results})
        raise SystemExit(
            f"A process died on one of the seeds {unfinished[: arguments.processes]}."
        ) from None
    finally:
        if results:
            print_table(results)


if __name__ == "__main__":
    main()
