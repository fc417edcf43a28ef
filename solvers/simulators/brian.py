"""Brian 2. Its rk2 is the explicit midpoint rule, which is none of our methods."""

from collections.abc import Iterator
from types import MappingProxyType

from solvers.methods.families import Method
from solvers.simulators.simulator import Simulator, at_start, events_past_threshold, numeral
from solvers.simulators.variants import Variant, is_driven, sampled_at
from solvers.system.problem import Problem


class Brian(Simulator):
    name = "brian2"
    title = "Brian 2"
    offers = MappingProxyType(
        {"euler": "euler", "exponential-euler": "exponential_euler", "rk4": "rk4"}
    )
    resets = "end"

    def _method_mismatch(self, method: Method, problem: Problem) -> str:
        if method.name != "exponential-euler":
            return ""
        forms = problem.model.equations.forms
        # Brian lets some of these through, but which ones depends on how they are spelt.
        for x, form in forms.items():
            if form.frozen:
                return (
                    "Brian 2's exponential_euler is for equations that are linear in their own "
                    f"variable, and the one for {x} is not."
                )
        for (x, form), first_a in zip(forms.items(), at_start(problem).a, strict=True):
            if first_a == 0 and form.a != 0 and form.b != 0:
                return (
                    f"Brian 2's exponential_euler divides by the coefficient of {x} in its own "
                    "equation, which is 0 at the start."
                )
        return ""

    def _variants(self, plain: Variant, problem: Problem) -> Iterator[Variant]:
        for sampling in sampled_at(0.5, problem):
            yield plain._replace(sampling=sampling)
            if problem.model.spikes_are_resets:  # its monitor gives the start of the spike's step
                yield plain._replace(sampling=sampling, spike_shift=-1)

    def notes(self, problem: Problem) -> list[str]:
        if not _starts_disarmed(problem):
            return []
        return [
            "This cell starts past its threshold, and is not reset until it crosses it. Brian 2 "
            "would reset it at once, which is another run, so the recipe holds it back. To have it "
            "fire, start it below the threshold."
        ]

    def lines(self, method: Method, problem: Problem, h: float) -> Iterator[str]:
        if not problem.model.time_unit:
            yield "# The model's time has no unit, so one unit is written as 1 ms."
        if is_driven(problem):
            yield "# Write the input in t_mid, not t, to read it at the middle of each step."
            yield r'equations += "\nt_mid = t + dt/2 : second (constant over dt)"'
        yield f"defaultclock.dt = {numeral(h)}*ms"
        events = problem.model.equations.events
        if len(events) > 1:
            yield "# Give the further events in events=, each with run_on_event."
        if not all(event.is_level for event in events[1:]):
            yield "# Brian fires them while they hold, so give a flag to any that a reset leaves true."
        arguments = f'method="{self.offers[method.name]}"'
        if events:
            yield "# Brian dates a spike by the start of its step, one dt before the time here."
            arguments += ", threshold=threshold, reset=reset"
        if events and not events[0].is_level:
            yield "# Write the threshold with >= or <=. With refractory, it fires only as it crosses."
            arguments += ", refractory=threshold"
        yield f"cells = NeuronGroup(1, equations, {arguments})"
        if _starts_disarmed(problem):
            yield "cells.not_refractory = False  # it starts past the threshold, without crossing it"


def _starts_disarmed(problem: Problem) -> bool:
    """Return whether the first event's condition holds at the start, and yet it does not fire."""
    events = problem.model.equations.events
    return bool(events) and not events[0].is_level and events[0] in events_past_threshold(problem)
