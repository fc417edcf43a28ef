"""The Network page's downloads."""

from collections.abc import Iterator
from dataclasses import astuple, replace

import numpy as np

from callbacks.files import csv_numbers, csv_rows
from callbacks.network.running import Job
from layouts.network.frames import Series
from layouts.network.settings import Column, NetworkSettings
from solvers.networks.run import NetworkRun


def _results(settings: NetworkSettings) -> dict[Column, Series]:
    job = Job(settings)
    job.finish()
    return job.results


def _name(column: Column) -> str:
    return column.method.name if column.method else "reference"


def _drawn(settings: NetworkSettings) -> list[tuple[str, NetworkRun]]:
    results = _results(replace(settings, seeds=1))
    return [(_name(column), series.drawn) for column, series in results.items() if series.drawn]


def spikes(settings: NetworkSettings) -> Iterator[bytes]:
    runs = _drawn(settings)
    yield csv_rows([["method", "t (ms)", "cell"]])
    for name, run in runs:
        for rows in csv_numbers(name, [run.spike_times, run.spike_cells.astype(np.float64)]):
            yield rows.replace(b".0\n", b"\n")


def traces(settings: NetworkSettings) -> Iterator[bytes]:
    runs = _drawn(settings)
    yield csv_rows([["method", "t (ms)", *(f"V of cell {n} (mV)" for n in runs[0][1].traces)]])
    for name, run in runs:
        yield from csv_numbers(name, [run.t, *run.traces.values()])


def table(settings: NetworkSettings) -> Iterator[bytes]:
    measures = ["spikes", "mean rate (Hz)", "rhythm (Hz)", "synchrony", "evaluations"]
    rows = [
        [_name(column), column.h, seed, *astuple(run)]
        for column, series in _results(settings).items()
        for seed, run in zip(settings.all_seeds, series.seeds, strict=True)
    ]
    yield csv_rows([["method", "step (ms)", "seed", "status", "message", *measures], *rows])


def script(settings: NetworkSettings) -> Iterator[bytes]:
    setup, fine = settings.setup, settings.reference.h
    names = ("size", "drive", "coupling", "gap")
    arguments = ", ".join(f"{name}={getattr(setup, name)!r}" for name in names)
    methods = ", ".join(
        f"solvers.hybrid({name.removesuffix('-hybrid')!r})"
        if name.endswith("-hybrid")
        else repr(name)
        for name in map(_name, settings.columns)
    )
    yield f'''"""Reproduces the table of Spikestep's Network page."""

import solvers

network = solvers.get_network({setup.name!r}, {arguments})
methods = [{methods}]

for seed in {settings.all_seeds!r}:
    options = dict(duration={setup.duration!r}, seed=seed)
    runs = {{"reference": solvers.reference_network(network, {f"h={fine!r}, " if fine else ""}**options)}}
    for method in methods:
        run = solvers.simulate_network(network, method, {settings.h!r}, **options)
        runs[run.method] = run
    for name, run in runs.items():
        print(name, seed, run.status, run.spike_count, run.mean_rate, run.rhythm, run.synchrony)
'''.encode()
