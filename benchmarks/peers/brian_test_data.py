"""Writes the tests' small COBAHH network, with Brian 2's spikes, to standard output."""

import json

import brian2 as b2
import numpy as np
from brian_cobahh import cells_of

b2.prefs.codegen.target = "numpy"
random, cells = np.random.default_rng(1), cells_of(20)
start = {
    name: random.normal(mean, deviation, 20).round(3)
    for name, mean, deviation in (("v", -65, 5), ("ge", 0.2, 0.075), ("gi", 0.3, 0.1))
}
cells.set_states(start)
pairs = np.argwhere(random.random((20, 20)) < 0.2)
groups, monitor = [], b2.SpikeMonitor(cells)
for effect, chosen in (("ge += 0.03", pairs[:, 0] < 16), ("gi += 0.335", pairs[:, 0] >= 16)):
    groups.append(b2.Synapses(cells, cells, on_pre=effect))
    groups[-1].connect(i=pairs[chosen, 0], j=pairs[chosen, 1])
b2.Network(cells, monitor, *groups).run(100 * b2.ms)
steps = np.round(monitor.t / b2.defaultclock.dt).astype(int)
found = start | {"pairs": pairs, "spikes": np.c_[steps, monitor.i], "final_v": cells.v[:]}
print(json.dumps({name: values.tolist() for name, values in found.items()}, separators=(",", ":")))
