"""The paper's neuron in NEURON: h = 0.01, 200 ms, V recorded. Prints one line of JSON."""

import json
import sys
import time

import numpy as np
from neuron import h

h.load_file("stdrun.hoc")
soma = h.Section()
soma.L = soma.diam = 10
soma.insert("hh")
soma.ena, soma.ek, soma(0.5).hh.el = 55, -77, -61
clamp = h.IClamp(soma(0.5))
clamp.delay, clamp.dur, clamp.amp = 50, 100, 10 * soma(0.5).area() * 1e-5
voltage = h.Vector().record(soma(0.5)._ref_v)
h.dt, h.secondorder = 0.01, 2

# psolve keeps the loop in C, which is NEURON's fastest way to run; rate tables stay on.
context = h.ParallelContext()
context.set_maxstep(10)
seconds = []
for _ in range(int(sys.argv[1])):
    began = time.perf_counter()
    h.finitialize(-66.947065722)
    context.psolve(200)
    seconds.append(time.perf_counter() - began)

trace = np.array(voltage)
spikes = int(((trace[:-1] < -20) & (trace[1:] >= -20)).sum())
print(json.dumps({"seconds": min(seconds), "spikes": spikes}))
