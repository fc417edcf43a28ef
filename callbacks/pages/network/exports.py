"""The Network page's downloads."""

import numpy as np

from callbacks.pages.network.running import Runs
from callbacks.pages.network.settings import NetworkSettings
from callbacks.services.exports import Export, csv_numbers, csv_rows
from layouts.network.results import Column
from solvers.core import Work
from solvers.networks import NetworkRun

# The headings of the table's measures, by their names in a Summary.
_MEASURES = {
    "spike_count": "spikes",
    "mean_rate": "mean rate (Hz)",
    "rhythm": "rhythm (Hz)",
    "synchrony": "synchrony",
    "evaluations": "evaluations",
}


def _name(column: Column) -> str:
    return column.method.name if column.method else "reference"


def _drawn_runs(settings: NetworkSettings) -> Work[list[tuple[str, NetworkRun]]]:
    """Run the first seed, and return each column's name and run."""
    runs = Runs(settings._replace(seeds=settings.seeds[:1]))
    yield from runs.run()
    return [
        (_name(column), series.drawn) for column, series in runs.results.items() if series.drawn
    ]


def spikes(settings: NetworkSettings) -> Export:
    runs = yield from _drawn_runs(settings)
    yield csv_rows([["method", "t (ms)", "cell"]])
    for name, run in runs:
        for rows in csv_numbers(name, [run.spike_times, run.spike_cells.astype(np.float64)]):
            yield rows.replace(b".0\n", b"\n")  # a cell's number is whole


def traces(settings: NetworkSettings) -> Export:
    runs = yield from _drawn_runs(settings)
    _, reference = runs[0]
    yield csv_rows([["method", "t (ms)", *(f"V of cell {n} (mV)" for n in reference.traces)]])
    for name, run in runs:
        yield from csv_numbers(name, [run.t, *run.traces.values()])


def table(settings: NetworkSettings) -> Export:
    runs = Runs(settings)
    yield from runs.run()
    rows = []
    for column, series in runs.results.items():
        for seed, summary in zip(settings.seeds, series.summaries, strict=True):
            health = summary.health
            measures = [getattr(summary, name) for name in _MEASURES]
            rows.append([_name(column), column.h, seed, health.status, health.message, *measures])
    headings = ["method", "step (ms)", "seed", "status", "message", *_MEASURES.values()]
    yield csv_rows([headings, *rows])


def script(settings: NetworkSettings) -> Export:
    setup = settings.setup
    reference = settings.columns[0]
    reference_step = f"h={reference.h!r}, " if reference.h else ""
    names = ("size", "drive", "coupling", "gap")
    arguments = ", ".join(f"{name}={getattr(setup, name)!r}" for name in names)
    methods = ", ".join(
        f"solvers.hybrid({method.inner.name!r})" if method.inner else repr(method.name)
        for method, _ in settings.columns
        if method
    )
    yield f'''"""Reproduces the table of Spikestep's Network page."""

import solvers

network = solvers.get_network({setup.name!r}, {arguments})
methods = [{methods}]

for seed in {settings.seeds!r}:
    options = dict(duration={setup.duration!r}, seed=seed)
    runs = {{"reference": solvers.reference_network(network, {reference_step}**options)}}
    for method in methods:
        run = solvers.simulate_network(network, method, {settings.scene.h!r}, **options)
        runs[run.method] = run
    for name, run in runs.items():
        print(name, seed, run.status, run.spike_count, run.mean_rate, run.rhythm, run.synchrony)
'''.encode()
