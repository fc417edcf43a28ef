"""A network's populations: which hold cells that can run alone, and the inputs of each cell."""

import re
from dataclasses import dataclass, field, replace

from solvers.core.checks import InputError, quoted
from solvers.formats.neuroml.documents import Documents
from solvers.formats.neuroml.elements import Element
from solvers.formats.neuroml.standard import STANDARD
from solvers.system.problem import LARGEST_VALUE

MAX_CELLS = 10_000  # in a network, not counting connected ones; each is an entry in a list

_NETWORKS = ("network", "networkWithTemperature")
_POPULATIONS = ("population", "populationList")
_PROJECTIONS = ("projection", "electricalProjection", "continuousProjection")
_CONNECTIONS = ("synapticConnection", "synapticConnectionWD", "explicitConnection")
_ENDS_OF_A_LINK = ("preCellId", "postCellId", "preCell", "postCell")
_INPUTS = ("explicitInput", "inputList")
_SPIKE_SOURCES = {
    "baseSpikeSource",
    "spikeArray",
    "spikeGenerator",
    "spikeGeneratorPoisson",
    "spikeGeneratorRandom",
    "spikeGeneratorRefPoisson",
    "SpikeSourcePoisson",
}
# A cell is written as pop[0], or as ../pop/0/cell.
_CELL_PATH = re.compile(
    r"(?:\.{1,2}/)?(?P<population>[\w.]+)"
    r"(?:\[(?P<index>\d{1,18})\]|/(?P<instance>\d{1,18})(?:/\w+)?)/?"
)


@dataclass
class Population:
    element: Element
    component: Element
    numbers: range | list[int]  # of its cells
    has_membrane: bool
    connection: Element | None = None  # the first that begins or ends in it
    # By a cell's number, each <explicitInput> or <inputList> that leads to it, with its link.
    links: dict[int, list[tuple[Element, Element]]] = field(default_factory=dict)

    @property
    def can_run_alone(self) -> bool:
        return self.has_membrane and not self.connection

    def refusal(self) -> InputError:
        """Return the reason why its cells cannot run alone."""
        name = quoted(self.element.id)
        if self.connection:
            return self.connection.error(
                f"The population {name} is connected by {self.connection}, and connected cells "
                "are not supported. To run a cell without its synapses, remove the connections, "
                "or open the cell's own file."
            )
        return self.element.error(
            f"The population {name} holds {self.component}, which is not a cell with a membrane. "
            "Open a population of cells."
        )


def is_network(element: Element) -> bool:
    return element.type in _NETWORKS


def populations_of(network: Element, documents: Documents) -> list[Population]:
    """Return the populations that are not empty, with their connections and inputs."""
    network.allow_only(*_POPULATIONS, *_PROJECTIONS, *_CONNECTIONS, *_INPUTS, "space", "region")
    by_id: dict[str, Population] = {}
    for element in network.all(*_POPULATIONS):
        numbers = _cell_numbers(element, documents)
        if not numbers:
            continue
        if element.id in by_id:
            raise element.error(f"There are two of {element}. Give each its own id.")
        component = documents.resolve(element, "component", prefer=documents.extends("baseCell"))
        has_membrane = _has_membrane(component, documents)
        by_id[element.id] = Population(element, component, numbers, has_membrane)
    for connection in network.all(*_PROJECTIONS, *_CONNECTIONS):
        _connect(connection, by_id)
    for group in network.all(*_INPUTS):
        _link_inputs(group, by_id)

    count = sum(len(one.numbers) for one in by_id.values() if one.can_run_alone)
    if count > MAX_CELLS:
        raise network.error(
            f"{network} passes the limit of {MAX_CELLS:,} cells. Make its populations smaller."
        )
    return list(by_id.values())


def split_path(path: str) -> tuple[str, int | None]:
    """Return the population and the number in a cell's path, or else the whole path and None."""
    match = _CELL_PATH.fullmatch(path)
    if not match:
        return path, None
    return match["population"], int(match["index"] or match["instance"])


def cell_number(population: Population, number: int | None) -> int | None:
    """Return the number of the cell that is meant, or None. An only cell also answers to 0."""
    if number == 0 and len(population.numbers) == 1:
        return population.numbers[0]
    if number is not None and number in population.numbers:
        return number
    return None


def inputs_of(population: Population, number: int, documents: Documents) -> list[Element]:
    """Return each current once for each of its links to this cell, with the link's weight."""

    def is_current(element: Element) -> bool:
        return any(name.startswith("basePointCurrent") for name in documents.lineage(element.type))

    inputs = []
    for group, link in population.links.get(number, []):
        attribute = "component" if group.tag == "inputList" else "input"
        current = documents.resolve(group, attribute, prefer=is_current)
        attributes = dict(current.attributes)
        if link.get("weight"):
            attributes["weight"] = link.get("weight")
        inputs.append(replace(current, attributes=attributes))
    return inputs


def _cell_numbers(population: Element, documents: Documents) -> range | list[int]:
    """Return the ids of its instances, or if those are not distinct numbers, a count from 0."""
    population.allow_only("instance", "layout")
    ids = [instance.id for instance in population.all("instance")]
    if ids:
        numbers = [int(one) for one in ids if re.fullmatch(r"\d{1,18}", one)]
        return numbers if len(set(numbers)) == len(ids) else range(len(ids))
    size = documents.units.number(population, "size")
    if not 0 <= size <= LARGEST_VALUE or size != int(size):
        raise population.error(f"The size of {population} must be a whole number, such as 1.")
    return range(int(size))


def _has_membrane(component: Element, documents: Documents) -> bool:
    """A type of the file's own is taken for a cell, unless it extends a source of spikes."""
    lineage = documents.lineage(component.type)
    if is_network(component) or _SPIKE_SOURCES.intersection(lineage):
        return False
    return "baseCell" in lineage or component.type not in STANDARD


def _connect(connection: Element, by_id: dict[str, Population]) -> None:
    """Mark the populations at both ends as connected."""
    if connection.tag in _CONNECTIONS:
        paths = [connection.get("from"), connection.get("to")]
        ends = []
    else:
        links = [link for link in connection.children if link.tag != "property"]
        if not links:
            return
        paths = [link.get(end) for link in links for end in _ENDS_OF_A_LINK]
        paths = [path for path in paths if _CELL_PATH.fullmatch(path)]  # not the bare numbers
        ends = [connection.get("presynapticPopulation"), connection.get("postsynapticPopulation")]
    ends += [split_path(path)[0] for path in paths]
    for end in ends:
        if end not in by_id:
            raise connection.error(
                f"{connection} connects cells, and connected cells are not supported. To run a "
                "cell without its synapses, remove the connections."
            )
        by_id[end].connection = by_id[end].connection or connection


def _link_inputs(group: Element, by_id: dict[str, Population]) -> None:
    """Give each link of an <explicitInput> or <inputList> to the cell that is its target."""
    group.allow_only("input", "inputW")
    links = group.all("input", "inputW") if group.tag == "inputList" else [group]
    for link in links:
        target = link.need("target")
        name, written = split_path(target)
        number = cell_number(by_id[name], written) if name in by_id else None
        if number is None:
            raise link.error(f"The input's target {quoted(target)} is not a cell of the network.")
        by_id[name].links.setdefault(number, []).append((group, link))
