"""What a file asks to be run: which cell, with which inputs, how warm, and for how long."""

import re
from dataclasses import dataclass, field, replace

from solvers.core.checks import quoted
from solvers.formats.neuroml.documents import Documents
from solvers.formats.neuroml.elements import Element
from solvers.system.problem import LARGEST_VALUE

_NETWORKS = ("network", "networkWithTemperature")
_POPULATIONS = ("population", "populationList")
_PROJECTIONS = ("projection", "electricalProjection", "continuousProjection")
_TARGET = re.compile(r"(?:\.{1,2}/)?(\w+)(?:\[(\d+)\]|/(\d+)(?:/\w+)?)/?")


@dataclass
class Scenario:
    cell: Element
    inputs: list[Element] = field(default_factory=list)
    temperature: float | None = None  # in K
    duration: float | None = None
    step: float | None = None


def scenario_of(documents: Documents) -> Scenario:
    root, is_cell = documents.root, documents.of_family("baseCell")
    if root.all("Target"):
        return _simulation(documents.referred(root.one("Target"), "component", _is_run), documents)
    for elements in (root.children, documents.elements):
        if runs := list(filter(_is_run, elements)):
            return _simulation(_single(runs, "simulations"), documents)
        if networks := list(filter(_is_network, elements)):
            return _network(_single(networks, "networks"), documents)
        if cells := list(filter(is_cell, elements)):
            return Scenario(_single(cells, "cells"))
    held = ", ".join(list(dict.fromkeys(f"<{e.tag[:40]}>" for e in root.children))[:5])
    raise root.error(
        f"This file holds {held or 'nothing'}, but no supported cell, network or simulation. Open "
        "the file of a cell, and give this one with it."
    )


def _is_run(element: Element) -> bool:
    return element.type == "Simulation"


def _is_network(element: Element) -> bool:
    return element.type in _NETWORKS


def _single(found: list[Element], what: str) -> Element:
    if len(found) > 1:
        names = ", ".join(quoted(element.id) for element in found[:4])
        raise found[1].error(
            f"There are {len(found)} {what} ({names}), and only one can be opened. Keep one."
        )
    return found[0]


def _simulation(run: Element, documents: Documents) -> Scenario:
    if not _is_run(run):
        raise run.refusal()
    is_cell = documents.of_family("baseCell")
    # A network often has the id of its cell.
    networks = [e for e in documents.elements if _is_network(e) and e.id == run.get("target")]
    target = documents.referred(run, "target", _is_network if networks else is_cell)
    scenario = _network(target, documents) if _is_network(target) else Scenario(target)
    duration, step = (_time(run, key, "time", documents) for key in ("length", "step"))
    return replace(scenario, duration=duration, step=step)


def _time(element: Element, attribute: str, dimension: str, documents: Documents) -> float:
    time = documents.units.number(element, attribute, dimension)
    if not 1 / LARGEST_VALUE <= time <= LARGEST_VALUE:
        raise element.error(
            f"The {attribute} of {element} must be from {1 / LARGEST_VALUE:g} to "
            f"{LARGEST_VALUE:g} ms."
        )
    return time


def _network(network: Element, documents: Documents) -> Scenario:
    population = _population(network, documents)
    network.allow(*_POPULATIONS, *_PROJECTIONS, "explicitInput", "inputList", "space", "region")
    for projection in network.all(*_PROJECTIONS):
        if projection.children:
            raise projection.refusal()
    cell = documents.referred(population, "component", documents.of_family("baseCell"))
    scenario = Scenario(cell)
    if network.get("temperature"):
        scenario.temperature = documents.units.number(network, "temperature", "temperature")
    for hint in network.all("property"):
        if hint.get("tag") == "recommended_duration_ms":
            scenario.duration = _time(hint, "value", "none", documents)
        elif hint.get("tag") == "recommended_dt_ms":
            scenario.step = _time(hint, "value", "none", documents)

    def is_input(element: Element) -> bool:
        return any(x.startswith("basePointCurrent") for x in documents.lineage(element.type))

    for group in network.all("explicitInput", "inputList"):
        is_list = group.tag == "inputList"
        group.allow("input", "inputW")
        source = documents.referred(group, "component" if is_list else "input", is_input)
        for link in group.all("input", "inputW") if is_list else [group]:
            _check_target(link, population)
            weight = {"weight": link.get("weight")} if link.get("weight") else {}
            scenario.inputs.append(replace(source, attributes=source.attributes | weight))
    return scenario


def _population(network: Element, documents: Documents) -> Element:
    def size(population: Element) -> float:
        population.allow("instance", "layout")
        listed = len(population.all("instance"))
        return listed or documents.units.number(population, "size")

    sizes = {population: size(population) for population in network.all(*_POPULATIONS)}
    filled = [population for population in sizes if sizes[population]]
    if len(filled) != 1 or sizes[filled[0]] != 1:
        raise network.error(
            f"{network} has {sum(sizes.values()):g} cells, and only a network of one cell is "
            "supported. Keep one <population>, of size 1."
        )
    return filled[0]


def _check_target(link: Element, population: Element) -> None:
    match = _TARGET.fullmatch(target := link.need("target"))
    places = {"0", *(instance.id for instance in population.all("instance"))}
    if not match or match[1] != population.id or (match[2] or match[3]) not in places:
        raise link.error(f"The input's target {quoted(target)} is not the network's one cell.")
