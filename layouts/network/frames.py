"""A network's runs side by side: the frame that the Network page paints."""

from collections.abc import Mapping

from layouts.components import text
from layouts.frames import figures
from layouts.frames.frame import Frame, KeyEntry, Panel, Table
from layouts.network.headline import network_headline
from layouts.network.plots import NetworkPlots
from layouts.network.results import Column, Scene, Series
from solvers.networks import Summary, deviation, estimate, standing, worst_health


class NetworkFrame:
    """The frame of the runs that are done so far. The reference is the first of the results."""

    def __init__(self, scene: Scene, results: Mapping[Column, Series]) -> None:
        self._scene = scene
        self._results = results
        self._reference_column, self._reference = next(iter(results.items()))
        self._seeds_done = min(len(series.summaries) for series in results.values())
        self._plots = NetworkPlots(scene, results)

    def frame(self, is_draft: bool) -> Frame:
        faults = {column: self._fault(column) for column in self._results}
        return Frame(
            self._headline(is_draft),
            [self._panel(column, is_right=fault == "") for column, fault in faults.items()],
            self._key(),
            self._table(faults),
            self._plots.shared(),
            arrangement="network",
            columns=3 if len(self._results) in (5, 6) else None,  # two even rows
            h=text.exact(self._scene.h),
            zoomed=bool(self._scene.window),
            draft=is_draft,
        )

    def _headline(self, is_draft: bool) -> str:
        scene = self._scene
        if is_draft:
            return "The reference follows when the slider rests."
        if self._seeds_done < scene.seed_count:
            seeds = text.counted(scene.seed_count, "seed")
            return f"Not finished: {self._seeds_done} of {seeds} done."
        runs = {c.method: series.summaries for c, series in self._results.items() if c.method}
        return network_headline(scene.h, runs, self._reference.summaries, scene.is_sensitive)

    def _fault(self, column: Column) -> str | None:
        """Return a method's fault, which is empty if it is right, or None if it cannot be judged."""
        reference = self._reference.summaries
        if not column.method or self._seeds_done < self._scene.seed_count:
            return None
        if worst_health(reference).status == "unstable":
            return None
        return standing(self._results[column].summaries, reference, self._scene.is_sensitive).brief

    def _key(self) -> list[KeyEntry]:
        scene = self._scene
        solver = "SciPy's LSODA"
        if h := self._reference_column.h:
            solver = f"{text.names([scene.fine_method])} at {text.step(h, 'ms')}"
        notes = []
        if scene.is_chaotic:
            notes.append("Chaotic: compare statistics, not spike times")
        elif scene.is_sensitive:
            notes.append(
                "At this coupling small errors matter, in the reference too: add seeds under More"
            )
        if self._plots.stride > 1:
            notes.append(f"Rasters show 1 cell in {self._plots.stride}")
        reference = figures.key_entry(figures.true_line(None, f"Reference: {solver}"))
        return [reference, *map(KeyEntry, notes)]

    def _panel(self, column: Column, is_right: bool) -> Panel:
        series = self._results[column]
        plots = self._plots.of_column(column, series.drawn)
        if not series.summaries:
            return Panel(plots, column.title, column.colour, badge="…", tone="absent")
        health = worst_health(series.summaries)
        badge = "Unstable"
        if health.status != "unstable":
            badge = f"Rate {self._in_hertz(column, 'mean_rate')}"
        tone = figures.tone_of(health.status, is_right)
        note = health.brief or self._rhythm_note(column)
        return Panel(plots, column.title, column.colour, badge, tone, note)

    def _rhythm_note(self, column: Column) -> str:
        runs = self._results[column].summaries
        rhythmic = [run for run in runs if run.rhythm is not None]
        if not rhythmic:
            return "No clear rhythm"
        if len(rhythmic) < len(runs):
            return f"A clear rhythm in {len(rhythmic)} of {len(runs)} seeds"
        return f"Rhythm {self._in_hertz(column, 'rhythm')}"

    def _in_hertz(self, column: Column, measure: str) -> str:
        """Return a measure's mean over the seeds, and for a method its change from the reference."""
        runs = self._results[column].summaries
        value = estimate(runs, measure)
        shown = text.with_unit(text.fixed(value.mean, 1), "Hz") if value else text.NOTHING
        change = deviation(runs, self._reference.summaries, measure)
        if not column.method or change is None:
            return shown
        return text.with_minus_signs(f"{shown} ({change:+z.1%})")

    def _table(self, faults: Mapping[Column, str | None]) -> Table:
        rows = [self._row(column, fault) for column, fault in faults.items()]
        return Table(
            columns=list(rows[0]),
            rows=[list(row.values()) for row in rows],
            shades=[column.colour for column in faults],
        )

    def _row(self, column: Column, fault: str | None) -> dict[str, str]:
        """Return a row of the table, by heading."""
        runs = self._results[column].summaries
        row = {
            "Method": column.title,
            "Step (ms)": text.quantity(column.h) if column.h else "adaptive",
            "Spikes": _mean_and_spread(runs, "spike_count", decimals=0),
            "Mean rate (Hz)": _mean_and_spread(runs, "mean_rate", decimals=1),
            "Rhythm (Hz)": _mean_and_spread(runs, "rhythm", decimals=1),
            "Synchrony": _mean_and_spread(runs, "synchrony", decimals=3),
        }
        if self._reference_column.h is None:  # spike times are compared only with SciPy's
            row["Timing error (ms)"] = text.rounded(self._timing_error(column))
        row["Evaluations"] = f"{runs[0].evaluations:,}" if runs else text.NOTHING
        row["Verdict"] = (
            figures.verdict_cell(worst_health(runs).status, fault) if runs else "waiting"
        )
        return row

    def _timing_error(self, column: Column) -> float | None:
        run = self._results[column].drawn
        if column.method and run and self._reference.drawn:
            return run.timing_error(self._reference.drawn)
        return None


def _mean_and_spread(runs: list[Summary], measure: str, decimals: int) -> str:
    value = estimate(runs, measure)
    if value is None:
        return text.NOTHING
    mean = f"{value.mean:,.{decimals}f}"
    if value.spread is None:
        return mean
    return f"{mean} ± {value.spread:,.{decimals}f}"
