"""What a file asks to be run: which cell, with which inputs, how warm, and for how long."""

import re
from dataclasses import dataclass, field, replace

from solvers.core.checks import quoted
from solvers.formats.neuroml.documents import Documents
from solvers.formats.neuroml.elements import Element
from solvers.formats.neuroml.units import Units
from solvers.system.problem import LARGEST_VALUE

_NETWORKS = ("network", "networkWithTemperature")
_POPULATIONS = ("population", "populationList")
_PROJECTIONS = ("projection", "electricalProjection", "continuousProjection")
# An input's target is written as pop[0], or as ../pop/0/cell.
_TARGET = re.compile(
    r"(?:\.{1,2}/)?(?P<population>\w+)(?:\[(?P<index>\d+)\]|/(?P<instance>\d+)(?:/\w+)?)/?"
)
# These keep a message short, whatever the file holds.
_MAX_LISTED_TAGS = 5
_MAX_LISTED_IDS = 4
_MAX_TAG_LENGTH = 40


@dataclass
class Scenario:
    cell: Element
    inputs: list[Element] = field(default_factory=list)
    temperature: float | None = None  # in K
    duration: float | None = None  # in ms
    step: float | None = None  # in ms


def find_scenario(documents: Documents) -> Scenario:
    """Return the scenario of the <Target>, or else of the one simulation, network or cell.

    What the opened file holds comes before what it includes.
    """
    root = documents.root
    if root.all("Target"):
        simulation = documents.resolve(root.one("Target"), "component", prefer=_is_simulation)
        return _from_simulation(simulation, documents)
    for elements in (root.children, documents.elements):
        if simulations := list(filter(_is_simulation, elements)):
            return _from_simulation(_single(simulations, "simulations"), documents)
        if networks := list(filter(_is_network, elements)):
            return _from_network(_single(networks, "networks"), documents)
        if cells := list(filter(documents.extends("baseCell"), elements)):
            return Scenario(_single(cells, "cells"))
    tags = list(dict.fromkeys(f"<{child.tag[:_MAX_TAG_LENGTH]}>" for child in root.children))
    contents = ", ".join(tags[:_MAX_LISTED_TAGS]) or "nothing"
    raise root.error(
        f"This file holds {contents}, but no supported cell, network or simulation. Open "
        "the file of a cell, and give this one with it."
    )


def _is_simulation(element: Element) -> bool:
    return element.type == "Simulation"


def _is_network(element: Element) -> bool:
    return element.type in _NETWORKS


def _single(found: list[Element], plural: str) -> Element:
    if len(found) > 1:
        ids = ", ".join(quoted(element.id) for element in found[:_MAX_LISTED_IDS])
        raise found[1].error(
            f"There are {len(found)} {plural} ({ids}), and only one can be opened. Keep one."
        )
    return found[0]


def _from_simulation(simulation: Element, documents: Documents) -> Scenario:
    if not _is_simulation(simulation):
        raise simulation.unsupported()
    # A network often has the id of its cell, and is then the one that is meant.
    network_ids = {element.id for element in documents.elements if _is_network(element)}
    if simulation.get("target") in network_ids:
        network = documents.resolve(simulation, "target", prefer=_is_network)
        scenario = _from_network(network, documents)
    else:
        cell = documents.resolve(simulation, "target", prefer=documents.extends("baseCell"))
        scenario = Scenario(cell)
    scenario.duration = _milliseconds(simulation, "length", "time", documents.units)
    scenario.step = _milliseconds(simulation, "step", "time", documents.units)
    return scenario


def _from_network(network: Element, documents: Documents) -> Scenario:
    units = documents.units
    population = _population_of_one(network, units)
    network.allow_only(
        *_POPULATIONS, *_PROJECTIONS, "explicitInput", "inputList", "space", "region"
    )
    for projection in network.all(*_PROJECTIONS):
        if projection.children:
            raise projection.unsupported()
    cell = documents.resolve(population, "component", prefer=documents.extends("baseCell"))
    scenario = Scenario(cell)
    if network.get("temperature"):
        scenario.temperature = units.number(network, "temperature", "temperature")
    for hint in network.all("property"):
        if hint.get("tag") == "recommended_duration_ms":
            scenario.duration = _milliseconds(hint, "value", "none", units)
        elif hint.get("tag") == "recommended_dt_ms":
            scenario.step = _milliseconds(hint, "value", "none", units)
    for group in network.all("explicitInput", "inputList"):
        scenario.inputs += _inputs(group, population, documents)
    return scenario


def _milliseconds(element: Element, attribute: str, dimension: str, units: Units) -> float:
    time = units.number(element, attribute, dimension)
    if not 1 / LARGEST_VALUE <= time <= LARGEST_VALUE:
        raise element.error(
            f"The {attribute} of {element} must be from {1 / LARGEST_VALUE:g} to "
            f"{LARGEST_VALUE:g} ms."
        )
    return time


def _population_of_one(network: Element, units: Units) -> Element:
    """Return the population that holds the network's cell, and raise unless there is one cell."""
    sizes = {}
    for population in network.all(*_POPULATIONS):
        population.allow_only("instance", "layout")
        sizes[population] = len(population.all("instance")) or units.number(population, "size")
    filled = [population for population, size in sizes.items() if size != 0]
    if len(filled) != 1 or sizes[filled[0]] != 1:
        raise network.error(
            f"{network} has {sum(sizes.values()):g} cells, and only a network of one cell is "
            "supported. Keep one <population>, of size 1."
        )
    return filled[0]


def _inputs(group: Element, population: Element, documents: Documents) -> list[Element]:
    """Return the current of an <explicitInput> or <inputList> once for each link to the cell."""

    def is_current(element: Element) -> bool:
        return any(name.startswith("basePointCurrent") for name in documents.lineage(element.type))

    group.allow_only("input", "inputW")
    if group.tag == "inputList":
        current = documents.resolve(group, "component", prefer=is_current)
        links = group.all("input", "inputW")
    else:
        current = documents.resolve(group, "input", prefer=is_current)
        links = [group]
    inputs = []
    for link in links:
        _check_target(link, population)
        attributes = dict(current.attributes)
        if link.get("weight"):
            attributes["weight"] = link.get("weight")
        inputs.append(replace(current, attributes=attributes))
    return inputs


def _check_target(link: Element, population: Element) -> None:
    target = link.need("target")
    match = _TARGET.fullmatch(target)
    cell_numbers = {"0", *(instance.id for instance in population.all("instance"))}
    if (
        not match
        or match["population"] != population.id
        or (match["index"] or match["instance"]) not in cell_numbers
    ):
        raise link.error(f"The input's target {quoted(target)} is not the network's one cell.")
