"""NeuroML 2 cells of one compartment, and the LEMS files that run them.

NeuroML is written in LEMS. There a *component type* declares parameters and dynamics, and a
*component* is an XML element that gives values to a type's parameters. A cell is a tree of
components: it holds currents, a current holds a channel, a channel holds gates, and so on.

`reading.read` takes these steps from XML to equations:

1. `documents` parses the file and its includes into `elements`, and finds things by id.
2. `scenarios` lists what can be run: each cell, with its inputs, temperature and duration.
   `networks` tells it which cells are connected, and which input goes to which.
3. `components` builds the cell's tree, once `compartments` has flattened its <cell>. Each
   component has one of the `component_types`, either from `standard` or from the file, whose own
   <ComponentType>s are read by `custom_types`.
4. `inputs` attaches the injected currents, and makes one of them the stimulus.
5. `system` walks the tree and collects the rates, starts and resets. It asks `translation` for each
   formula in SymPy, which uses `expressions` to parse, `units` and `values` to compute in the right
   units, and `names` to name what it meets.
6. `starts` works out the state at time 0, and `reading` packs it all into a Model.

To support another type of the standard, add a `define` to the fitting file in `standard`.
"""

from solvers.formats.neuroml.reading import read
from solvers.formats.neuroml.recognition import entry_rank, recognises

__all__ = ["entry_rank", "read", "recognises"]
