"""Methods side by side over the true solution: the frame that Compare and the lessons paint."""

from collections.abc import Iterator, Sequence

import numpy as np

from layouts import figures, text
from layouts.figures import Json
from layouts.settings import Settings, link
from layouts.sketches import Detail, Sketch, gates_of
from layouts.subjects import axis_title, subject_of
from layouts.verdict import Result, is_right, verdict
from solvers.families import Method
from solvers.health import ADVICE
from solvers.methods import objection
from solvers.problem import step_count
from solvers.thinning import Range, trace_samples

FRAME_POINTS = 42_000  # about 450 kB
MOST_GROWTH = 2.5  # of an axis, at each end: one wild method must not flatten the others
MANY_SPIKES = 15  # more in view, and lines are thinner
FEW_STEPS = 80  # at most this many in view, and each gets a dot


def detail_for(settings: Settings) -> Detail:
    gates = gates_of(subject_of(settings.problem)) if "gates" in settings.switches else []
    curves = (len(settings.methods) + 1) * (2 + len(gates) / 2) + 1
    points = min(2400 if "overlay" in settings.switches else 1600, int(FRAME_POINTS / curves))
    return Detail(points, settings.window, settings.frame, bool(gates))


class Comparison:
    """Plots that share their axes and one copy of the true solution."""

    def __init__(
        self,
        settings: Settings,
        truth: Sketch,
        results: Sequence[Result],
        prefix: str = "",
        most_growth: float = MOST_GROWTH,
    ) -> None:
        self.settings, self.truth, self.results = settings, truth, results
        self.subject = subject = subject_of(settings.problem)
        self._prefix, self._guides = prefix, subject.guides()
        stable = [run for _, run in results if run.status != "unstable"]

        def shared_range(span: Range, true: Range, others: list[Range]) -> Range:
            base = figures.fitted(span, [true] if truth.status != "unstable" else [])
            return figures.fitted(base, others, most_growth)

        x, y = settings.frame or (
            shared_range(span, truth.plane_extents[i], [run.plane_extents[i] for run in stable])
            for i, span in enumerate(subject.plane_spans())
        )
        self._plane = x, y
        self._levels = shared_range(
            subject.trace_span(), truth.trace_extent, [run.trace_extent for run in stable]
        )
        self._window = settings.window or (0, settings.problem.duration)

    def frame(self) -> Json:
        """Everything that the Compare page paints."""
        overlay = "overlay" in self.settings.switches
        panels = (
            [self._overlay_panel()] if overlay else list(map(self._panel, self.settings.methods))
        )
        return {
            "verdict": verdict(self.settings, self.subject, self.truth, self.results),
            "key": self._overlay_key() + self.key() if overlay else self.key(),
            "arrangement": "overlay" if overlay else "columns",
            "panels": panels,
            "shared": self.shared(),
            "table": self._table(),
            "handover": {"studies": link(self.settings.fields())},
            "plane": self.subject.plane_titles(),  # a zoom in one plane means nothing in another
            "zoomed": bool(self.settings.window or self.settings.frame),
        }

    def shared(self) -> Json:
        curves = {"portrait": self.truth.portrait, "trace": self.truth.trace}
        curves["cycle"] = self.truth.cycle
        curves |= {f"gate {name}": where for name, where in self.truth.gates.items()}
        curves |= {guide["name"]: {"x": guide["x"], "y": guide["y"]} for guide in self._guides}
        if self._shows_stimulus():
            curves["stimulus"] = figures.points(*self._stimulus())
        return {self._prefix + name: where for name, where in curves.items()}

    def key(self) -> list[Json]:
        predictions = [c for m, run in self.results for c in self.subject.prediction(m, run.h or 0)]
        curves = [figures.true_line({}), *self._guides, *predictions[:1], *self._gate_lines(None)]
        return list(map(figures.key_entry, curves))

    def heading(self, method: Method, run: Sketch, with_step: bool = False) -> Json:
        """A panel without its plots."""
        badge, tone = self.badge(run)
        notes = [f"h = {text.quantity(run.h or 0, self.subject.model.time_unit)}"] * with_step
        if run.status == "ok":
            notes.append(self.subject.note(run.measured, method, run.h or 0))
        else:
            notes.append(run.message.removeprefix("Unstable ").removesuffix(f".{ADVICE}"))
        return {
            "title": method.title,
            "colour": figures.colour(method),
            "badge": badge,
            "tone": tone,
            "note": " · ".join(filter(None, notes)),
        }

    def badge(self, run: Sketch) -> tuple[str, str]:
        if run.spike_count is None:
            return "Unstable", "unstable"
        true_count = self.truth.spike_count
        if true_count is None:
            return text.counted(run.spike_count, "spike"), "plain"
        tone = "right" if is_right(run, self.truth, self.subject) else "plain"
        badge = f"{run.spike_count} of {text.counted(true_count, 'spike')}"
        if run.spike_count > true_count:
            badge = f"{text.counted(run.spike_count, 'spike')}, not {true_count}"
        return badge, "warning" if run.status == "warning" else tone

    def portrait(self, results: Sequence[Result]) -> Json:
        subject, titles = self.subject, self.subject.plane_titles()
        curves = [
            figures.true_line(self._shared("portrait"), width=1 if self.truth.cycle else 3),
            *([figures.true_line(self._shared("cycle"), width=5)] if self.truth.cycle else []),
            *(
                {k: v for k, v in guide.items() if k not in ("x", "y")}
                | self._shared(guide["name"])
                for guide in self._guides
            ),
            *self._paths(results),
            *(c for method, run in results for c in subject.prediction(method, run.h or 0)),
        ]
        return figures.plot(
            "portrait",
            f"Phase portrait: {titles[1]} against {titles[0]}",
            figures.axis(titles[0], self._plane[0]),
            figures.axis(titles[1], self._plane[1]),
            curves,
            zoom="frame",
            round=subject.round_portrait and not self.settings.frame,
            pick=subject.pick(),
        )

    def _paths(self, results: Sequence[Result]) -> Iterator[Json]:
        """Where a long transient would fill the plane it is faint, and the last cycle bold."""
        paths = self._lines(results, [run.portrait for _, run in results], width=1)
        for path, (_, run) in zip(paths, results, strict=True):
            if run.cycle:
                yield path | {"opacity": 0.3, "line": path["line"] | {"dash": ()}}
                yield path | run.cycle | {"line": path["line"] | {"width": 2}}
            else:
                yield path

    def trace(self, results: Sequence[Result]) -> Json:
        crowded = np.ptp(np.searchsorted(self.truth.spike_times, self._window)) > MANY_SPIKES
        lines = self._lines(results, [run.trace for _, run in results], 0.8 if crowded else 1.3)
        lines = [
            figures.dotted(curve) if run.trace_points <= FEW_STEPS else curve
            for curve, (_, run) in zip(lines, results, strict=True)
        ]
        curves = [figures.true_line(self._shared("trace"), width=2 if crowded else 3), *lines]
        return self._in_time("trace", axis_title(self.subject.watched), self._levels, curves)

    def _panel(self, method: Method) -> Json:
        run = next((run for other, run in self.results if other is method), None)
        if run is None:
            reason = objection(method, self.subject.model)
            heading = {"title": method.title, "colour": figures.colour(method), "tone": "absent"}
            return heading | {"badge": "Does not apply", "alert": reason, "plots": []}
        heading = self.heading(method, run, with_step="equal-cost" in self.settings.switches)
        return heading | {"plots": self._plots([(method, run)])}

    def _overlay_panel(self) -> Json:
        reasons = [objection(method, self.subject.model) for method in self.settings.methods]
        failures = [f"{m.title}: {run.message}" for m, run in self.results if run.status != "ok"]
        return {
            "alert": "\n".join(filter(None, failures + reasons)),
            "plots": self._plots(self.results),
        }

    def _overlay_key(self) -> list[Json]:
        lines = self._lines(self.results, [{} for _ in self.results])
        return [
            figures.key_entry(curve, self.badge(run)[0])
            for curve, (_, run) in zip(lines, self.results, strict=True)
        ]

    def _plots(self, results: Sequence[Result]) -> list[Json]:
        has_plane = len(self.subject.model.variables) > 1
        plots = [*([self.portrait(results)] if has_plane else []), self.trace(results)]
        if names := list(self.truth.gates):
            curves = [figures.true_line(self._shared(f"gate {n}"), f"True {n}") for n in names]
            curves += [curve for result in results for curve in self._gate_lines(result)]
            plots.append(self._in_time("strip", "gates", (-0.25, 1.25), curves))
        if self._shows_stimulus() and (current := self.subject.model.input):
            title, levels = text.labelled(current.name, current.unit), self._stimulus()[1]
            low, high = min(levels.min(), 0), max(levels.max(), 0)
            margin = 0.15 * (high - low or 1)
            curve = figures.line(self._shared("stimulus"), "Stimulus", figures.INK)
            plots.append(self._in_time("strip", title, (low - margin, high + margin), [curve]))
        return plots

    def _lines(
        self, results: Sequence[Result], places: list[Json], width: float = 1.3
    ) -> list[Json]:
        return [
            figures.line(
                where, method.title, figures.colour(method), width, figures.dash_pattern(i)
            )
            for i, ((method, _), where) in enumerate(zip(results, places, strict=True))
        ]

    def _gate_lines(self, result: Result | None) -> list[Json]:
        """A result's gates, or with none, how each is drawn."""
        return [
            figures.line(
                result[1].gates[name] if result else {},
                f"gate {name}",
                figures.colour(result[0]) if result else figures.INK,
                1.1,
                figures.dash_pattern(i),
            )
            for i, name in enumerate(self.truth.gates)
        ]

    def _in_time(self, kind: str, title: str, levels: Range, curves: list[Json]) -> Json:
        time = figures.axis(text.labelled("t", self.subject.model.time_unit), self._window)
        label = f"Time trace of {title}"
        return figures.plot(kind, label, time, figures.axis(title, levels), curves, zoom="time")

    def _shared(self, name: str) -> Json:
        return {"shared": self._prefix + name}

    def _shows_stimulus(self) -> bool:
        return "show-stimulus" in self.settings.switches and bool(self.settings.problem.stimulus)

    def _stimulus(self) -> tuple[np.ndarray, np.ndarray]:
        stimulus = self.settings.problem.stimulus
        assert stimulus
        spacing = (self._window[1] - self._window[0]) / 20_000
        first, count = step_count(self._window[0], spacing) - 1, 20_002
        levels = stimulus.amplitude * stimulus.step_means(spacing, first, count)
        t = (first + 0.5 + np.arange(count)) * spacing
        shown = trace_samples(t, levels, self._window, 1600)
        return t[shown], levels[shown]

    def _table(self) -> Json:
        columns, time = self.subject.columns(), self.subject.model.time_unit

        def row(title: str, run: Sketch) -> list[str]:
            is_truth = run is self.truth
            return [
                title,
                "adaptive" if run.h is None else text.quantity(run.h),
                text.NOTHING if run.spike_count is None else str(run.spike_count),
                *(
                    text.NOTHING
                    if is_truth and c.title == "Timing error"
                    else c.show(run.measured[c.title])
                    for c in columns
                ),
                f"{run.evaluations:,}",
                run.status,
            ]

        titles = [text.labelled(column.title, column.unit) for column in columns]
        return figures.table(
            ["Method", text.labelled("Step", time), "Spikes", *titles, "Evaluations", "Status"],
            [row("True solution", self.truth), *(row(m.title, run) for m, run in self.results)],
            [figures.TRUTH, *(figures.colour(method) for method, _ in self.results)],
        )
