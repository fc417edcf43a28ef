"""One sentence on how the methods stand to a network's reference."""

from collections.abc import Mapping, Sequence

from layouts.components import text
from solvers.methods import Method
from solvers.networks import NETWORK_TOLERANCE, Summary, estimate, standing, worst


def network_headline(
    h: float,
    columns: Mapping[Method, Sequence[Summary]],
    reference: Sequence[Summary],
    chaotic: bool,
) -> str:
    if worst(reference).status == "unstable":
        return f"There is no reference to judge by. {worst(reference).message}"
    standings = {method: standing(runs, reference, chaotic) for method, runs in columns.items()}
    good, strays, off, unclear, failed = (
        [method for method, one in standings.items() if one.kind == kind]
        for kind in ("right", "warning", "off", "unclear", "unstable")
    )
    rhythm = " and the rhythm" * bool(estimate(reference, "rhythm"))
    kept = f"the mean rate{rhythm} within {NETWORK_TOLERANCE:.0%}"
    kept = (
        kept if any(run.spike_count for run in reference) else "the network silent, as it should be"
    )
    clauses = [f"{text.do(good, 'keeps', 'keep') if good else 'no method keeps'} {kept}"]
    if strays:
        deed = (
            f"{text.do(strays, 'does', 'do')} too"
            if good
            else f"{text.do(strays, 'keeps', 'keep')} {kept}"
        )
        clauses[bool(good) : 1] = [f"{deed}, but with gates outside [0, 1]"]
    if furthest := max(off or unclear, key=lambda method: standings[method].size, default=None):
        doubt = (
            ", which is within the spread over seeds"
            if reference[1:]
            else ", but here one seed proves little"
        )
        clauses.append(text.names([furthest]) + standings[furthest].fault + doubt * (not off))
    if failed:
        clauses.append(f"{text.do(failed, 'is', 'are')} unstable")
    return f"At {text.step(h, 'ms')}, {'; '.join(clauses)}."
