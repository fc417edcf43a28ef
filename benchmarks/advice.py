"""The seconds that `advise` takes on model files, beside an earlier commit in the same run.

python -m benchmarks.advice COMMIT FILE...
"""

import json
import math
import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).parent.parent
MAX_SECONDS = 20  # of processor time for one piece of advice; a slower one counts as this

# It runs in either tree, so it uses only released names. It first compiles what advice needs.
_TIMER = """
import json, signal, sys, time, warnings
import solvers

class Late(BaseException):
    pass

def stop(*_):
    raise Late

warnings.simplefilter("ignore")
signal.signal(signal.SIGPROF, stop)
solvers.advise("izhikevich", duration=60)
solvers.advise("hodgkin-huxley", duration=20)
limit, *files = sys.argv[1:]
for file in files:
    try:
        model = solvers.load_model(file)
        began = time.process_time()
        signal.setitimer(signal.ITIMER_PROF, float(limit), 0.1)
        solvers.advise(model)
        seconds = time.process_time() - began
    except Late:
        seconds = float(limit)
    except ValueError:
        seconds = None
    signal.setitimer(signal.ITIMER_PROF, 0)
    print(json.dumps(seconds), flush=True)
"""


def seconds_in(tree: Path, files: list[str]) -> Iterator[float]:
    """Start on these files at once. Gives each one's processor time, or NaN if it is refused."""
    command = [sys.executable, "-c", _TIMER, str(MAX_SECONDS), *files]
    one_thread = os.environ | {"OPENBLAS_NUM_THREADS": "1"}  # idle ones would count as work
    timer = subprocess.Popen(command, cwd=tree, env=one_thread, stdout=subprocess.PIPE, text=True)
    assert timer.stdout
    return (json.loads(line) or math.nan for line in timer.stdout)


def main(commit: str, files: list[str]) -> None:
    files = [str(Path(file).resolve()) for file in files]
    both = []
    print(f"{'':50}{commit:>9}{'now':>9}")
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        sides = seconds_in(Path(folder), files), seconds_in(ROOT, files)
        for file, before, after in zip(files, *sides, strict=True):
            print(f"{Path(file).name[-50:]:50}{before:9.2f}{after:9.2f}", flush=True)
            if not math.isnan(before + after):
                both.append((before, after))
    before, after = (statistics.median(side) for side in zip(*both, strict=True))
    ratio = after / before
    print(f"Median of {len(both)}: {before:.2f} s, and now {after:.2f} s, or {ratio:.2f} of it.")


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2:])
