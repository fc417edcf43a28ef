"""The Network page's downloads."""

from dataclasses import astuple

import numpy as np

from callbacks.pages.network.running import Runs
from callbacks.pages.network.settings import NetworkSettings
from callbacks.services.exports import Export, csv_numbers, csv_rows
from layouts.network.frames import Column
from solvers.core import Work
from solvers.networks import NetworkRun


def _name(column: Column) -> str:
    return column.method.name if column.method else "reference"


def _drawn(settings: NetworkSettings) -> Work[list[tuple[str, NetworkRun]]]:
    yield from (runs := Runs(settings._replace(seeds=settings.seeds[:1]))).steps()
    return [
        (_name(column), series.drawn) for column, series in runs.results.items() if series.drawn
    ]


def spikes(settings: NetworkSettings) -> Export:
    runs = yield from _drawn(settings)
    yield csv_rows([["method", "t (ms)", "cell"]])
    for name, run in runs:
        for rows in csv_numbers(name, [run.spike_times, run.spike_cells.astype(np.float64)]):
            yield rows.replace(b".0\n", b"\n")


def traces(settings: NetworkSettings) -> Export:
    runs = yield from _drawn(settings)
    yield csv_rows([["method", "t (ms)", *(f"V of cell {n} (mV)" for n in runs[0][1].traces)]])
    for name, run in runs:
        yield from csv_numbers(name, [run.t, *run.traces.values()])


def table(settings: NetworkSettings) -> Export:
    yield from (runs := Runs(settings)).steps()
    measures = ["spikes", "mean rate (Hz)", "rhythm (Hz)", "synchrony", "evaluations"]
    rows = [
        [_name(column), column.h, seed, run.health.status, run.health.message, *astuple(run)[1:]]
        for column, series in runs.results.items()
        for seed, run in zip(settings.seeds, series.seeds, strict=True)
    ]
    yield csv_rows([["method", "step (ms)", "seed", "status", "message", *measures], *rows])


def script(settings: NetworkSettings) -> Export:
    setup, fine = settings.setup, settings.columns[0].h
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
    runs = {{"reference": solvers.reference_network(network, {f"h={fine!r}, " if fine else ""}**options)}}
    for method in methods:
        run = solvers.simulate_network(network, method, {settings.scene.h!r}, **options)
        runs[run.method] = run
    for name, run in runs.items():
        print(name, seed, run.status, run.spike_count, run.mean_rate, run.rhythm, run.synchrony)
'''.encode()
