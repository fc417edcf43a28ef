"""1,024 of the paper's neurons in Brian 2's C++ standalone mode. Prints one line of JSON."""

import json
import sys
import tempfile

import brian2 as b2
import numpy as np

EQUATIONS = """
dv/dt = (amplitude*on - 120*m**3*h*(v - 55) - 36*n**4*(v + 77) - 0.3*(v + 61))/ms : 1
dn/dt = (0.1/exprel(-(v + 55)/10)*(1 - n) - 0.125*exp(-(v + 65)/80)*n)/ms : 1
dm/dt = (1/exprel(-(v + 40)/10)*(1 - m) - 4*exp(-(v + 65)/18)*m)/ms : 1
dh/dt = (0.07*exp(-(v + 65)/20)*(1 - h) - h/(1 + exp(-(v + 35)/10)))/ms : 1
on = int(t > 49.95*ms and t < 149.95*ms) : 1 (shared, constant over dt)
amplitude : 1 (constant)
"""

with tempfile.TemporaryDirectory() as folder:
    b2.set_device("cpp_standalone", directory=folder)
    b2.defaultclock.dt = 0.1 * b2.ms
    cells = b2.NeuronGroup(
        1024, EQUATIONS, method="exponential_euler", threshold="v >= -20", refractory="v >= -40"
    )
    cells.v, cells.n, cells.m, cells.h = -66.947065722, 0.288308137, 0.041969796, 0.66216586
    cells.amplitude = np.linspace(0, 20, 1024)
    monitor = b2.SpikeMonitor(cells, record=False)
    b2.run(200 * b2.ms)
    seconds = []
    for _ in range(int(sys.argv[1])):
        b2.device.run()
        seconds.append(b2.device._last_run_time)  # the stepping alone: no compiling, no files
    print(json.dumps({"seconds": min(seconds), "spikes": int(monitor.count[:].sum())}))
