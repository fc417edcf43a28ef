"""COBAHH in Brian 2's C++ standalone mode, for the seeds given. Prints one line of JSON."""

import json
import sys
import tempfile
import time

import brian2 as b2

EQUATIONS = """
dv/dt = (100*m**3*h*(50 - v) + 30*n**4*(-90 - v) + 0.05*(-60 - v) - ge*v + gi*(-80 - v))/ms : 1
dn/dt = (0.16/exprel((15 - u)/5)*(1 - n) - 0.5*exp((10 - u)/40)*n)/ms : 1
dm/dt = (1.28/exprel((13 - u)/4)*(1 - m) - 1.4/exprel((u - 40)/5)*m)/ms : 1
dh/dt = (0.128*exp((17 - u)/18)*(1 - h) - 4/(1 + exp((40 - u)/5))*h)/ms : 1
dge/dt = -ge/(5*ms) : 1
dgi/dt = -gi/(10*ms) : 1
u = v + 63 : 1
"""


def cells_of(size: int) -> b2.NeuronGroup:
    b2.defaultclock.dt = 0.1 * b2.ms
    return b2.NeuronGroup(
        size, EQUATIONS, method="exponential_euler", threshold="v > -20", refractory=3 * b2.ms
    )


def trial(seed: int, folder: str) -> dict[str, float]:
    b2.device.reinit()
    b2.set_device("cpp_standalone", directory=folder)
    b2.seed(seed)
    cells = cells_of(4000)
    excitation = b2.Synapses(cells[:3200], cells, on_pre="ge += 0.03")
    inhibition = b2.Synapses(cells[3200:], cells, on_pre="gi += 0.335")
    for synapses in (excitation, inhibition):
        synapses.connect(p=0.02)
    cells.v, cells.ge, cells.gi = "-65 + 5*randn()", "0.2 + 0.075*randn()", "1 + 0.6*randn()"
    monitor = b2.SpikeMonitor(cells)
    b2.Network(cells, excitation, inhibition, monitor).run(1000 * b2.ms)
    began = time.perf_counter()
    b2.device.run()  # the compiled program again: it builds the network and steps it
    return {"seconds": time.perf_counter() - began, "rate": float(monitor.num_spikes / 4000)}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        print(json.dumps([trial(int(seed), folder) for seed in sys.argv[1:]]))
