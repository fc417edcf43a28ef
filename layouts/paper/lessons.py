"""The words of each lesson. LaTeX stands between dollar signs."""

from dataclasses import dataclass, field

from solvers.core import Range
from solvers.methods import PAPER_METHODS

LIVE = "live"  # the view in which the reader changes the experiment
_FIGURE = {"figure": "The paper's figure"}
_EIGHT = ",".join(PAPER_METHODS)
_FOUR = "exponential-euler,si-euler,exponential-midpoint,strang"


@dataclass(frozen=True)
class Lesson:
    title: str
    covers: str  # the part of the paper
    look: str  # what to look for
    why: str
    formulas: tuple[str, ...]
    question: str
    experiment: dict[str, str]  # Compare's fields, for the paper's figure
    views: dict[str, str] = field(default_factory=dict)  # the titles of that figure's views
    changes: dict[str, str] = field(default_factory=dict)  # to those fields, for trying it
    sliders: dict[str, Range] = field(default_factory=dict)  # by field
    marks: dict[str, tuple[float, ...]] = field(default_factory=dict)  # values under a slider
    controls: tuple[str, ...] = ()  # further fields that the reader may set
    has_traces: bool = True

    @property
    def live(self) -> dict[str, str]:
        """Compare's fields for the experiment that the reader starts from."""
        return self.experiment | self.changes


LESSONS = {
    "step": Lesson(
        title="One step, two ways",
        covers="Section 2",
        look="Each panel takes one step on the Van der Pol oscillator, from the same point. Watch the "
        "path of the arrows, and how far their end lands from the true solution's.",
        why="Freeze all variables but one, and that one's equation is linear and can be solved "
        "exactly. An Euler-type method does so for every variable at once, from old values only. "
        "A splitting method moves one block, then lets the next block see the result. Both "
        "evaluate the same functions equally often.",
        formulas=(
            r"\frac{dx_i}{dt} = a_i x_i + b_i",
            r"x_i \leftarrow e^{h a_i} x_i + \frac{e^{h a_i} - 1}{a_i}\,b_i",
        ),
        question="Halve the step. By what factor does each method's miss shrink, and what order "
        "does that give for one step?",
        experiment={
            "model": "van-der-pol",
            "par.epsilon": "0.5",
            "h": "0.8",
            "duration": "8",
            "init.x1": "1",
            "init.x2": "1.5",
            "methods": "exponential-euler,lie-trotter,strang",
        },
        sliders={"h": (0.1, 1.2)},
        marks={"h": (0.2, 0.4, 0.8)},
    ),
    "cycles": Lesson(
        title="Van der Pol's limit cycles",
        covers="Figure 1",
        look=r"With small $\varepsilon$ the solution spirals slowly out to a circle. With large "
        r"$\varepsilon$ it creeps along the cubic, falls off at a fold, and jumps to the other branch.",
        why=r"The $\varepsilon$ term feeds energy in while $x_1^2 < 1$ and drains it outside. "
        "When that is weak, gain and loss balance over a turn at radius 2. When it is strong, "
        "$y_1$ is fast and $y_2$ slow, much like a neuron's voltage and its potassium gate.",
        formulas=(
            r"\frac{dx_1}{dt} = x_2, \quad \frac{dx_2}{dt} = \varepsilon (1 - x_1^2)\,x_2 - x_1",
            r"y_1 = x_1, \quad y_2 = x_1 - \frac{x_1^3}{3} - \frac{x_2}{\varepsilon}",
        ),
        question="Click outside the cycle to start there. Does the solution end anywhere else? "
        r"Then raise $\varepsilon$ until the circle is gone.",
        experiment={"model": "van-der-pol", "h": "0.01", "methods": "strang"},
        views=_FIGURE,
        changes={"par.epsilon": "0.2"},
        sliders={"par.epsilon": (0.05, 30)},
        controls=("geometry",),
    ),
    "radius": Lesson(
        title="The cycle that grows",
        covers="Figure 2",
        look="Raise the step. An Euler-type method swells towards the dashed prediction. The splitting "
        "methods keep their size, though one of first order leans over.",
        why="A method solves a slightly different equation exactly. For Euler-type methods that "
        r"modified equation has an extra outward push of $h/2$, which competes with $\varepsilon$ "
        "itself. Exponential midpoint's push is only $h^3/8$. Splitting preserves area when "
        r"$\varepsilon = 0$, so it adds no push at all.",
        formulas=(
            r"\text{Euler-type:}\quad \frac{d\tilde{x}}{dt} \approx f(\tilde{x}) + \frac{h}{2}\,\tilde{x},"
            r"\quad r \approx 2 \sqrt{1 + \frac{h}{\varepsilon}}",
            r"\text{Midpoint:}\quad \frac{d\tilde{x}}{dt} \approx \left(1 + \frac{h^2}{6}\right) f(\tilde{x})"
            r"+ \frac{h^3}{8}\,\tilde{x}, \quad r \approx 2 \sqrt{1 + \frac{h^3}{4 \varepsilon}}",
        ),
        question=r"Predict Euler's radius for $h = 3 \varepsilon$, then check it. Why does a weaker "
        "nonlinearity make the error larger?",
        experiment={"model": "van-der-pol", "h": "0.1", "methods": _EIGHT},
        views=_FIGURE,
        changes={
            "methods": "euler,exponential-midpoint,lie-trotter,strang",
            "duration": "450",
            "par.epsilon": "0.05",
        },
        sliders={"h": (0.01, 0.5), "par.epsilon": (0.02, 0.5)},
        controls=("methods",),
        has_traces=False,
    ),
    "radius-error": Lesson(
        title="How fast the radius converges",
        covers="Figure 3",
        look="On these axes a power of $h$ is a straight line. Compare each method's dots with "
        "the thin lines from theory, in height as well as in slope.",
        why=r"The Euler-type and midpoint errors are divided by $\varepsilon$, so they are large "
        "when it is small. For splitting and composition, theory gives only an upper bound, and "
        "the measured slope can be steeper: a cycle that leans keeps nearly the same mean radius. "
        "A dip marks a change in the error's sign.",
        formulas=(
            r"r - 2 \approx \frac{h}{\varepsilon} \quad\text{(Euler-type)}, "
            r"\qquad r - 2 \approx \frac{h^3}{4 \varepsilon} \quad\text{(midpoint)}",
            r"r - 2 = O(h^p) \quad\text{(composition of order } p \text{)}",
        ),
        question="Exponential midpoint costs twice as much per step. Tick Equal cost: by what "
        "factor does its error grow?",
        experiment={
            "model": "van-der-pol",
            "h": "0.2",
            "duration": "1000",
            "methods": "exponential-midpoint,strang",
        },
        views=_FIGURE,
        changes={
            "methods": "euler,exponential-midpoint,strang",
            "duration": "450",
            "par.epsilon": "0.05",
            "h": "0.1",
        },
        sliders={"h": (0.005, 0.25), "par.epsilon": (0.02, 0.5)},
        controls=("equal-cost",),
    ),
    "stiffness": Lesson(
        title="What stiffness is",
        covers="Before the stiff oscillator",
        look="The equation is a plain decay. One step multiplies $x$ by a factor $r$, which "
        "depends only on $z = h a$. Move either slider, and watch each dot slide along its curve.",
        why="A problem is stiff if some decay is far faster than what you want to see, so that "
        r"you would like a step with $h a \ll -1$. The true factor is then nearly 0. Euler's falls "
        "below $-1$, and the error grows. The trapezoid rule's nears $-1$, so the error changes "
        "sign at each step and hardly fades. A neuron's voltage during a spike is such a decay.",
        formulas=(
            r"\frac{dx}{dt} = a x, \quad x \leftarrow r(h a)\,x",
            r"r(z) = 1 + z, \quad \frac{1 + z/2}{1 - z/2}, \quad \frac{1}{1 - z}, \quad e^{z}",
        ),
        question="Find the step at which Euler begins to ring, and the one at which it blows up. "
        "Then double the rate: where are those steps now?",
        experiment={"model": "van-der-pol", "h": "0.25"},
        sliders={"h": (0.01, 1), "rate": (0.5, 100)},
    ),
    "stiff": Lesson(
        title="The stiff oscillator",
        covers="Figures 4 and 5, Table 1",
        look=r"With $\varepsilon = 50$ the true jumps are level. Look at where each method lands "
        "on the cubic, and then at what that does to the period.",
        why="A jump takes almost no time, and the crawl back along the cubic takes nearly all of it. A "
        "method that lands too far out has further to crawl, so it spikes too seldom. Lie–Trotter "
        "bends the jump itself but lands in the right place, which is all that the period needs. The "
        "paper observes this and leaves the reason open. It does not state its start or duration, "
        "which can move the last digit of a distorted run.",
        formulas=(
            r"\frac{dy_1}{dt} = \varepsilon \left(y_1 - \frac{y_1^3}{3} - y_2\right), "
            r"\quad \frac{dy_2}{dt} = \frac{y_1}{\varepsilon}",
        ),
        question="Raise the step past 0.01. Where does Strang begin to miss its landing?",
        experiment={"model": "van-der-pol", "par.epsilon": "50", "h": "0.01", "methods": _EIGHT},
        views={"portraits": "Liénard portraits", "traces": "Time traces"},
        changes={"methods": _FOUR},
        sliders={"h": (0.001, 0.1), "par.epsilon": (5, 100)},
        controls=("methods",),
    ),
    "neuron": Lesson(
        title="The Hodgkin–Huxley neuron",
        covers="Figure 6",
        look="A current of 10 µA/cm² flows from 50 to 150 ms. In the portrait, rest is a point "
        "and steady firing is the inner loop. The outer loop is the first spike.",
        why="The current throws the neuron out of rest, and it settles on a limit cycle. The "
        "first spike is the tallest because it starts with fewer potassium channels open and more "
        "sodium channels available. With $V$ frozen the gates are linear, and with the gates "
        "frozen so is $V$: two blocks, as for Van der Pol.",
        formulas=(
            r"C \frac{dV}{dt} = I - g_{\text{K}} n^4 (V - E_{\text{K}}) "
            r"- g_{\text{Na}} m^3 h\,(V - E_{\text{Na}}) - g_{\text{L}} (V - E_{\text{L}})",
            r"\frac{dx}{dt} = \alpha_x(V)\,(1 - x) - \beta_x(V)\,x \quad\text{for each gate } x = n, m, h",
        ),
        question="Lower the current until only the first spike is left. Then make it strongly "
        "negative: what happens when it ends?",
        experiment={"h": "0.01", "methods": "strang", "gates": "1", "show-stimulus": "1"},
        views=_FIGURE,
        changes={"gates": "0", "amplitude": "10"},
        sliders={"amplitude": (-20, 30)},
        controls=("geometry",),
    ),
    "spikes": Lesson(
        title="Spikes at large steps",
        covers="Figures 7, 8 and 9",
        look="Raise the step. Loops shrink in $V$, spikes grow lower and wider, and the last ones no "
        "longer fit before the current ends. Euler and symplectic Euler are unstable at all three of "
        "the paper's steps.",
        why="The upstroke is a feedback: $V$ opens sodium gates, which raise $V$. An Euler-type method "
        "takes two steps to go round that loop once, and splitting takes one. Störmer/Verlet's "
        "trapezoid rule is accurate at small steps, but overshoots at large ones and pushes a gate "
        "out of [0, 1]. An exact flow never can.",
        formulas=(
            r"\text{Strang:}"
            r"\quad \varphi^{\text{gates}}_{h/2} \circ \varphi^{V}_{h} \circ \varphi^{\text{gates}}_{h/2}",
        ),
        question="Set $h = 0.05$, where all counts are right, and read the timing errors. Which "
        "method wins now?",
        experiment={"h": "0.4", "methods": _EIGHT},
        views={"traces": "Traces and counts", "portraits": "Portraits", "shapes": "Spike shapes"},
        changes={"methods": "exponential-euler,exponential-midpoint,strang,stormer-verlet"},
        sliders={"h": (0.01, 1), "amplitude": (0, 30)},
        marks={"h": (0.05, 0.1, 0.4, 0.8)},
        controls=("methods",),
    ),
    "reduced": Lesson(
        title="The reduced model",
        covers="Figure 10",
        look="At a current of 5 µA/cm² the true solution, in grey, is a single spike. See what "
        "the methods make of it at a step of 0.8 ms. The paper's figure also sets this model "
        "beside the full one.",
        why="Making $m$ follow $V$ at once removes the lag that holds a spike back, so the "
        "neuron fires more readily. It also makes the voltage equation nonlinear in $V$. "
        r"Splitting no longer applies; the other methods freeze $m_\infty$ at each evaluation, and "
        "can fire spikes that neither model has.",
        formulas=(r"m = m_\infty(V) = \frac{\alpha_m(V)}{\alpha_m(V) + \beta_m(V)}",),
        question="At a current of 5, how small must the step be for the spurious spikes to vanish?",
        experiment={
            "model": "hodgkin-huxley-reduced",
            "h": "0.8",
            "amplitude": "5",
            "methods": "exponential-euler,si-euler,exponential-midpoint",
        },
        views=_FIGURE,
        sliders={"h": (0.01, 1), "amplitude": (0, 15)},
        controls=("methods",),
    ),
    "build": Lesson(
        title="Build a method",
        covers="Section 2",
        look="Choose how the blocks take turns, and how each one moves. Block 1 is the voltage, "
        "and the rest are the gates. Your method runs beside two of the paper's.",
        why="Moving all blocks at once, or one after another, gives order 1 whatever moves them. Going "
        "through them and back again, with each function's adjoint on the return, cancels the "
        "leading error and gives order 2 at no further cost. The order is measured from how the "
        "error falls at small steps. At large steps the choice of functions matters more.",
        formulas=(
            r"x_i \leftarrow x_i + h\,\varphi(h a_i)\,(a_i x_i + b_i), \quad \varphi(z) = \frac{r(z) - 1}{z}",
        ),
        question="Build a method of order 2. Which choice makes it Strang? Can you beat Strang's "
        "timing at $h = 0.1$?",
        experiment={"h": "0.4", "methods": "exponential-euler,strang,own"},
        sliders={"h": (0.01, 1)},
        controls=("own-family", "own-1", "own-2"),
    ),
    "beyond": Lesson(
        title="Splitting for any model",
        covers="Beyond the paper",
        look="This is the reduced neuron, where the paper had to give up splitting. Every method "
        "here gets the same number of evaluations. Raise the step, and see which keeps the spikes "
        "longest.",
        why="Strang needs $a$ and $b$ at the middle of each move, and here they depend on the very "
        "variable that moves. Extrapolated Strang predicts that variable from the step before, which "
        "costs no evaluation and keeps order 2. On the paper's full neuron it is Strang itself.",
        formulas=(
            r"V^* = V_n + \tfrac{1}{2} (V_n - V_{n-1})",
            r"V_{n+1} = e^{h a} V_n + \frac{e^{h a} - 1}{a}\,b \quad\text{with } a, b \text{ taken at } V^*",
        ),
        question="Set the current to 5. At which step does each method begin to fire spurious spikes?",
        experiment={
            "model": "hodgkin-huxley-reduced",
            "h": "0.1",
            "equal-cost": "1",
            "methods": "exponential-euler,exponential-midpoint,extrapolated-strang",
        },
        sliders={"h": (0.01, 1), "amplitude": (0, 15)},
        controls=("methods",),
    ),
}
