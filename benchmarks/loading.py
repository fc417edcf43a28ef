"""Time and memory for loading a network from an .ode file, at 150 and at 1,500 equations."""

import json
import resource
import subprocess
import sys
import time

from solvers.formats.loading import complete_model, draft_model

SIZES = (150, 1500)
_PER_CELL, _INPUTS = 5, 4


def network(equations: int) -> str:
    """Hodgkin–Huxley cells, each with a few synapses from others that are drawn at random."""
    cells = equations // _PER_CELL
    each, links = f"[0..{cells - 1}]", cells * _INPUTS
    return f"""
par i=9, spread=2, gsyn=0.02
table drive % {cells} 0 {cells - 1} ran(1)
table weight % {links} 0 {links - 1} 0.5+ran(1)
table sender % {links} 0 {links - 1} flr(ran({cells}))
special input=sparse({cells},{_INPUTS},weight,sender,s0)
rising(u)=u/(1-exp(-u))
channels(v,m,h,n)=120*m^3*h*(50-v)+36*n^4*(-77-v)+0.3*(-54.4-v)
v{each}'=i+spread*drive([j])+channels(v[j],m[j],h[j],n[j])-gsyn*input([j])*v[j]
m{each}'=rising((v[j]+40)/10)*(1-m[j])-4*exp(-(v[j]+65)/18)*m[j]
h{each}'=0.07*exp(-(v[j]+65)/20)*(1-h[j])-h[j]/(1+exp(-(v[j]+35)/10))
n{each}'=0.1*rising((v[j]+55)/10)*(1-n[j])-0.125*exp(-(v[j]+65)/80)*n[j]
s{each}'=3*(1-s[j])/(1+exp(-v[j]/4))-s[j]/5
init v{each}=-65
init h{each}=0.6
init n{each}=0.32
@ total=50, dt=0.01
"""


def measured(equations: int) -> list[float]:
    """Processor seconds to read and compile, those for the guesses, and the peak's growth in MB."""
    complete_model(draft_model(network(10), "Warm-up"), None, None)
    before, began = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.process_time()
    draft = draft_model(network(equations), "Network")
    compiled = time.process_time()
    complete_model(draft, None, None)
    growth = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before
    return [compiled - began, time.process_time() - compiled, growth / 1e3]


def main() -> None:
    print(
        "| Equations | Reading and compiling | Guesses | Growth of peak memory |\n|---|---|---|---|"
    )
    for size in SIZES:  # each in a process of its own, as a peak never falls
        command = [sys.executable, "-m", "benchmarks.loading", str(size)]
        reading, guessing, memory = json.loads(subprocess.check_output(command))
        print(f"| {size:,} | {reading:.1f} s | {guessing:.1f} s | {memory:.0f} MB |", flush=True)


if __name__ == "__main__":
    print(json.dumps(measured(int(sys.argv[1])))) if sys.argv[1:] else main()
