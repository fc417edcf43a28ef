"""The named methods. One entry here puts a method on every page."""

import re

from solvers.core.checks import InputError, unknown
from solvers.methods.families import (
    Grouping,
    Method,
    composition,
    euler_type,
    fourth_order,
    midpoint,
    runge_kutta,
    symmetric_composition,
)
from solvers.methods.general import (
    as_in_neuron,
    exponential_rosenbrock,
    extrapolated_strang,
    rush_larsen,
)
from solvers.symbolic.printing import brief
from solvers.system.model import Model

_MAX_COUPLED = 50  # variables: a step with the whole Jacobian costs the cube of their number

_PAPER = (
    euler_type("euler").named(
        "euler", "Euler", "Also called forward or explicit Euler. Brian 2 and XPPAUT call it euler."
    ),
    euler_type("exact").named(
        "exponential-euler",
        "Exponential Euler",
        "It is the default in GENESIS, and Brian 2's exponential_euler. Used on the gates alone, "
        "it is the Rush–Larsen method.",
    ),
    euler_type("backward-euler").named(
        "si-euler",
        "SI Euler",
        "Also called semi-implicit Euler, as in Börgers and Nectow (2013). NEURON moves V this "
        "way, though not the gates.",
    ),
    midpoint("exact").named(
        "exponential-midpoint",
        "Exponential midpoint",
        "Also called a two-stage exponential Runge–Kutta method. Börgers and Nectow (2013) "
        "proposed it; we know of no simulator that offers it.",
    ),
    composition("exact").named(
        "lie-trotter",
        "Lie–Trotter",
        "Also called first-order or Godunov splitting. NEURON's default has the same shape, "
        "with backward Euler for V.",
    ),
    composition("euler", "backward-euler").named(
        "symplectic-euler",
        "Symplectic Euler",
        "Also called Euler–Cromer. It is common in mechanics; we know of no neural simulator "
        "that offers it.",
    ),
    symmetric_composition("exact").named(
        "strang",
        "Strang",
        "Also called Strang–Marchuk splitting, and the paper's choice. NEURON's second-order "
        "method has the same shape, with the trapezoid rule for V.",
    ),
    symmetric_composition("euler", "backward-euler").named(
        "stormer-verlet",
        "Störmer/Verlet",
        "Also called leapfrog. On a neuron it is Hines' (1984) method without the staggered grid, "
        "which NEURON's second-order method descends from.",
    ),
)

_STRANG = symmetric_composition("exact").named("strang", "Strang")
_OTHERS = (
    as_in_neuron(composition("backward-euler", "exact", reverse=True)).named(
        "neuron-default",
        "NEURON default",
        "NEURON's fixed step with secondorder = 0: backward Euler for V, and cnexp for the gates.",
    ),
    as_in_neuron(symmetric_composition("euler", "exact")).named(
        "neuron-second-order",
        "NEURON 2nd order",
        "NEURON's fixed step with secondorder = 2, which it calls Crank–Nicolson. It falls to "
        "order 1 where the other variables act on one another, as calcium does on a gate.",
    ),
    runge_kutta().named(
        "rk4",
        "Classical RK4",
        "The Runge–Kutta method of the textbooks. It is XPPAUT's default, and Brian 2's rk4.",
    ),
    symmetric_composition("euler").named(
        "hanke",
        "Hanke",
        "Also called the modified Hines method (Hanke, 2017). It is Störmer/Verlet with the "
        "gates' two half steps exchanged. We know of no simulator that offers it.",
    ),
    fourth_order(_STRANG, outer_steps=1).named(
        "yoshida",
        "Yoshida",
        "Also called the triple jump, or Forest–Ruth (1990). Its backward step can blow up on "
        "stiff models. We know of no neural simulator that offers it.",
    ),
    fourth_order(_STRANG, outer_steps=2).named(
        "suzuki",
        "Suzuki",
        "Also called Suzuki's fractal (1990). Its backward step is shorter than Yoshida's. We know "
        "of no neural simulator that offers it.",
    ),
    extrapolated_strang(_STRANG).named(
        "extrapolated-strang",
        "Extrapolated Strang",
        "Strang splitting for any model, which goes beyond the paper. It joins Hines' staggering "
        "to the extrapolation of Perego and Veneziani (2009). We know of no simulator that offers it.",
    ),
    rush_larsen().named(
        "rush-larsen",
        "Rush–Larsen",
        "The exact flow for the gates and Euler for the rest (Rush and Larsen, 1978). It is the "
        "standard of heart simulation, and what Myokit's fixed-step simulations do with rl=True.",
    ),
    exponential_rosenbrock().named(
        "exponential-rosenbrock",
        "Exponential Rosenbrock",
        "Exponential Rosenbrock–Euler (Pope, 1963): the exact flow of the whole linearised system. "
        "It keeps a Markov scheme's sum. Its cost includes the Jacobian and the matrix products.",
    ),
)

METHODS: dict[str, Method] = {method.name: method for method in (*_PAPER, *_OTHERS)}
OWN = "own"  # the name of a method that is built on a page
EXTRAPOLATED = "extrapolated-strang"
PAPER_METHODS = tuple(method.name for method in _PAPER)


def get_method(method: str | Method) -> Method:
    """Return the method of this name. A method object is returned as it is."""
    if isinstance(method, Method):
        return method
    if isinstance(method, str):
        if method in METHODS:
            return METHODS[method]
        inner = method.removesuffix("-hybrid")
        if inner in METHODS:
            raise InputError(
                f"A hybrid has no name to look up. Pass solvers.hybrid({inner!r}).", "methods"
            )
    raise unknown("method", method, METHODS, "methods")


def objection(method: Method, model: Model) -> str:
    """Return why the method does not apply to the model, or nothing if it does."""
    if method.grouping == Grouping.WHOLE and len(model.names) > _MAX_COUPLED:
        return (
            f"{method.title} works with the whole Jacobian, so it takes at most {_MAX_COUPLED} "
            f"variables, and this model has {len(model.names):,}."
        )
    if not method.needs_linearity or method.otherwise or model.conditionally_linear:
        return ""
    forms = model.equations.forms
    variable = next(name for name, form in forms.items() if form.frozen)
    term = brief(forms[variable].frozen[0])
    term = re.sub(r"(?<=\w)_inf\b", "∞", term)  # m_inf is shown as m∞
    return (
        f"{method.title} needs each equation to be linear in its own variable, but the one for "
        f"{variable} holds {term}, which is not linear in {variable}."
    )


def opening_methods(model: Model) -> tuple[str, ...]:
    """Return the names of the methods that are compared until the user chooses."""
    last = "strang" if model.conditionally_linear else EXTRAPOLATED
    extra = model.experiment.extra_method
    if extra:  # it takes a place, so that the first screen still fits
        return "exponential-euler", "exponential-midpoint", last, extra
    return "exponential-euler", "si-euler", "exponential-midpoint", last


def require_applicable(method: Method, model: Model) -> None:
    if reason := objection(method, model):
        usable = ", ".join(name for name, other in METHODS.items() if not objection(other, model))
        advice = "This model is not conditionally linear; use" if method.needs_linearity else "Use"
        raise InputError(f"{reason} {advice} one of: {usable}.", "methods")
