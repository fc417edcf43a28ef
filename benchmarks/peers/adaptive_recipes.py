"""Type adaptive recipes into one program. Reads a file of jobs, and prints one line of JSON.

An input is written as a formula of t, of which no solver is warned.
"""

import json
import math
import re
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

Job = dict[str, Any]
Found = dict[str, Any] | str  # a run, or why there is none


def found(t: Any, states: Any, evaluations: float) -> Found:
    return {"t": list(t), "states": np.array(states).tolist(), "evaluations": int(evaluations)}


def with_heav(text: str, template: str) -> str:
    return re.sub(r"heav\(([^()]*)\)", template, text)


def in_scipy(job: Job) -> Found:
    import scipy.integrate

    lines = ["def f(t, x):", "calls.append(t)", f"{', '.join(job['rates'])}, = x"]
    lines += [f"{name} = {formula}" for name, formula in job["formulas"].items()]
    lines.append(f"return [{', '.join(job['rates'].values())}]")
    typed: dict[str, Any] = vars(math) | {"scipy": scipy, "numpy": np, "exp": np.exp, "calls": []}
    exec(with_heav("\n    ".join(lines), r"(\1 >= 0)").replace("^", "**"), typed)
    typed["x0"] = list(job["start"].values())
    exec(job["recipe"], typed)
    return found(typed["solution"].t, typed["solution"].y, len(typed["calls"]))


def myokit_text(job: Job) -> str:
    lines = ["[[model]]", *(f"cell.{x} = {value!r}" for x, value in job["start"].items())]
    lines += ["[cell]", "t = 0 bind time"]
    lines += [f"{name} = {formula}" for name, formula in job["formulas"].items()]
    lines += [f"dot({x}) = {rate}" for x, rate in job["rates"].items()]
    return with_heav("\n".join(lines), r"if(\1 >= 0, 1, 0)")


@cache
def compiled_simulation(path: str, text: str) -> tuple[Any, Any]:
    """A model and its simulation, which takes seconds to compile and so serves for every goal."""
    import myokit
    import myokit.formats

    protocol = None
    if path.endswith(".cellml"):
        model = myokit.formats.importer("cellml").model(path)
    elif path:
        model, protocol, _ = myokit.load(path)
    else:
        model = myokit.parse_model(text)
    return model, myokit.Simulation(model, protocol)


def in_myokit(job: Job) -> Found:
    model, sim = compiled_simulation(job["path"], "" if job["path"] else myokit_text(job))
    sim.reset()
    module = SimpleNamespace(Simulation=lambda model, protocol: sim)
    typed: dict[str, Any] = {"myokit": module, "model": model, "protocol": None}
    try:
        exec(job["recipe"], typed)
    except Exception as error:
        return str(error).splitlines()[0]
    states = [typed["log"][state.qname()] for state in model.states()]
    return found(typed["log"].time(), states, sim.last_number_of_evaluations())


def xppaut_text(job: Job) -> str:
    if job["path"]:
        return re.split(r"(?mi)^\s*d(?:one)?\s*$", Path(job["path"]).read_text("latin-1"))[0]
    lines = [f"{name} = {formula}" for name, formula in job["formulas"].items()]
    lines += [f"{x}' = {rate}" for x, rate in job["rates"].items()]
    lines += [f"init {x}={value!r}" for x, value in job["start"].items()]
    return "\n".join(lines)


def in_xppaut(job: Job) -> Found:
    counter = "zz_calls=zz_calls+1\naux zz_count=zz_calls"
    with tempfile.TemporaryDirectory() as folder:
        text = f"{xppaut_text(job)}\n{job['recipe']}\n{counter}\ndone\n"
        Path(folder, "model.ode").write_text(text, "latin-1")
        command = ["xppaut", "model.ode", "-silent", "-outfile", "output.dat"]
        done = subprocess.run(command, cwd=folder, capture_output=True, timeout=60)
        output = Path(folder, "output.dat")
        if not output.exists() or output.read_text().count("\n") < 2:
            return done.stdout.decode("latin-1")[-200:]
        columns = np.loadtxt(output).T
    # Each row of output takes one more evaluation, for the auxiliary quantities.
    return found(columns[0], columns[1:], columns[-1, -1] - columns.shape[1])


def mechanism_text(job: Job) -> str:
    """A mechanism with all of the equations, whose current moves NEURON's own voltage."""
    watch = job["watch"]
    names = {x: f"x{k}q" for k, x in enumerate([*job["rates"], *job["formulas"]])} | {watch: "v"}
    states = [x for x in job["rates"] if x != watch]

    def renamed(formula: str) -> str:
        return re.sub(r"\b[A-Za-z_]\w*", lambda word: names.get(word[0], word[0]), formula)

    formulas = "\n".join(renamed(f"{x} = {formula}") for x, formula in job["formulas"].items())
    starts = "\n".join(f"{names[x]} = {job['start'][x]!r}" for x in states)
    # NEURON's parser of differential equations refuses some formulas that it takes elsewhere.
    slopes = "\n".join(f"{names[x]}dot = {renamed(job['rates'][x])}" for x in states)
    rates = "\n".join(f"{names[x]}' = {names[x]}dot" for x in states)
    assigned = [*(names[x] for x in job["formulas"]), *(f"{names[x]}dot" for x in states)]
    return f"""NEURON {{ SUFFIX NAME NONSPECIFIC_CURRENT i RANGE calls }}
ASSIGNED {{ v i calls {" ".join(assigned)} }}
STATE {{ {" ".join(names[x] for x in states)} }}
INITIAL {{ calls = 0\n{starts} }}
BREAKPOINT {{ SOLVE states METHOD derivimplicit
formulas()\ni = -0.001*({renamed(job["rates"][watch])}) }}
DERIVATIVE states {{ formulas()\ncount()\n{rates} }}
PROCEDURE formulas() {{ {formulas}\n{slopes} }}
PROCEDURE count() {{ calls = calls + 1 }}
FUNCTION heav(x) {{ if (x >= 0) {{ heav = 1 }} else {{ heav = 0 }} }}
"""


def load_mechanisms(jobs: list[Job], folder: str) -> None:
    """Compile one mechanism for each cell, and give each job the name of its own."""
    import neuron

    names: dict[str, str] = {}
    for job in jobs:
        text = mechanism_text(job)
        job["mechanism"] = names.setdefault(text, f"cell{len(names)}")
        Path(folder, f"{names[text]}.mod").write_text(text.replace("NAME", names[text]))
    compiler = Path(sys.executable).with_name("nrnivmodl")
    subprocess.run([compiler], cwd=folder, check=True, stdout=sys.stderr)
    neuron.load_mechanisms(folder)


def in_neuron(job: Job) -> Found:
    from neuron import h

    soma = h.Section()
    soma.insert(job["mechanism"])
    mechanism = getattr(soma(0.5), job["mechanism"])
    pointers = [
        soma(0.5)._ref_v if x == job["watch"] else getattr(mechanism, f"_ref_x{k}q")
        for k, x in enumerate(job["rates"])
    ]
    t, *states = (h.Vector().record(pointer, sec=soma) for pointer in [h._ref_t, *pointers])
    h.CVode().maxstep(1e9)  # as in a new process
    exec(job["recipe"], {"h": h})
    h.v_init = job["start"][job["watch"]]
    h.tstop = job["end"]
    h.run()
    return found(t, [list(state) for state in states], mechanism.calls)


def in_brian(job: Job) -> Found:
    import brian2 as b2

    def counting_group(*arguments: Any, method_options: dict[str, Any], **named: Any) -> Any:
        counts = {"save_step_count": True, "save_failed_steps": True}
        return b2.NeuronGroup(*arguments, method_options=method_options | counts, **named)

    lines = [f"d{x}/dt = ({rate})/ms : 1" for x, rate in job["rates"].items()]
    lines += [f"{name} = {formula} : 1" for name, formula in job["formulas"].items()]
    text = with_heav("\n".join(lines), r"int(\1 >= 0)").replace("^", "**")
    typed = vars(b2) | {"equations": re.sub(r"\bt\b", "(t/ms)", text)}
    typed["NeuronGroup"] = counting_group
    b2.prefs.codegen.cpp.extra_compile_args_gcc = ["-w", "-O0"]  # compiling takes the time
    exec(job["recipe"], typed)
    cells = typed["cells"]
    cells.set_states(job["start"])
    network = b2.Network(cells)
    network.run(0 * b2.ms, namespace={})  # which creates the counts
    names = [*job["rates"], "_step_count", "_failed_steps"]
    monitor = b2.StateMonitor(cells, names, record=0, codeobj_class=b2.NumpyCodeObject)
    network.add(monitor)
    network.run(job["end"] * b2.ms + b2.defaultclock.dt, namespace={})
    *states, steps, failures = (monitor.variables[x].get_value()[:, 0] for x in names)
    # Fehlberg's pair takes six evaluations for a step, and one more to start each dt.
    evaluations = 6 * (steps.sum() + failures.sum()) + len(steps)
    return found(monitor.t / b2.ms, states, evaluations)


RUNNERS = {
    "scipy": in_scipy,
    "myokit": in_myokit,
    "xppaut": in_xppaut,
    "neuron": in_neuron,
    "brian2": in_brian,
}

if __name__ == "__main__":
    program = sys.argv[1]
    jobs = json.loads(Path(sys.argv[2]).read_text())
    with tempfile.TemporaryDirectory() as scratch:
        if program == "neuron":
            load_mechanisms(jobs, scratch)
        print(json.dumps([RUNNERS[program](job) for job in jobs]))
