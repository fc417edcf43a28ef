"""The named methods. One entry here puts a method on every page."""

from solvers.checks import InputError, unknown
from solvers.families import Method, composition, euler_type, midpoint, symmetric_composition
from solvers.model import Model

_PAPER = (
    euler_type("euler").named(
        "euler", "Euler", "Also called forward or explicit Euler. Brian 2 and XPPAUT call it euler."
    ),
    euler_type("exact").named(
        "exponential-euler",
        "Exponential Euler",
        "Also called the Rush–Larsen method when used on the gates. It is the default in GENESIS, "
        "and Brian 2's exponential_euler.",
    ),
    euler_type("backward-euler").named(
        "si-euler", "SI Euler", "Semi-implicit Euler, as studied by Börgers and Nectow (2013)."
    ),
    midpoint("exact").named(
        "exponential-midpoint",
        "Exponential midpoint",
        "A two-stage exponential Runge–Kutta method, from Börgers and Nectow (2013).",
    ),
    composition("exact").named(
        "lie-trotter", "Lie–Trotter", "Also called first-order or Godunov splitting."
    ),
    composition("euler", "backward-euler").named(
        "symplectic-euler",
        "Symplectic Euler",
        "Also called the Euler–Cromer method in mechanics.",
    ),
    symmetric_composition("exact").named(
        "strang", "Strang", "Also called Strang–Marchuk splitting. The paper recommends it."
    ),
    symmetric_composition("euler", "backward-euler").named(
        "stormer-verlet",
        "Störmer/Verlet",
        "Also called leapfrog. On a neuron it is Hines' (1984) method, without the staggered grid.",
    ),
)

METHODS: dict[str, Method] = {method.name: method for method in _PAPER}
PAPER_METHODS = tuple(method.name for method in _PAPER)


def get_method(method: str | Method) -> Method:
    """The method of this name. A method object is returned as it is."""
    if isinstance(method, Method):
        return method
    if not isinstance(method, str) or method not in METHODS:
        raise unknown("method", method, METHODS, "methods")
    return METHODS[method]


def objection(method: Method, model: Model) -> str:
    """Why the method does not apply to the model, or nothing if it does."""
    if not method.needs_linearity or model.conditionally_linear:
        return ""
    variable, form = next((name, form) for name, form in model.forms.items() if form.frozen)
    return (
        f"{method.title} needs each equation to be linear in its own variable, but the one for "
        f"{variable} holds {model.plain(form.frozen[0])}, which is not linear in {variable}."
    )


def require_applicable(method: Method, model: Model) -> None:
    if reason := objection(method, model):
        usable = ", ".join(name for name, other in METHODS.items() if not objection(other, model))
        raise InputError(
            f"{reason} This model is not conditionally linear; use one of: {usable}.", "methods"
        )
