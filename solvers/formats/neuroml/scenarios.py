"""What a file asks to be run: which cells, with which inputs, how warm, and for how long."""

from collections import Counter
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from solvers.core.checks import InputError, quoted, suggestion
from solvers.formats.neuroml.component_types import NO_DYNAMICS
from solvers.formats.neuroml.documents import Documents
from solvers.formats.neuroml.elements import Element
from solvers.formats.neuroml.networks import (
    Population,
    cell_number,
    inputs_of,
    is_network,
    populations_of,
    split_path,
)
from solvers.formats.neuroml.units import Units
from solvers.formats.paths import listed
from solvers.system.problem import LARGEST_VALUE

# These keep a message short, whatever the file holds.
_MAX_LISTED_TAGS = 5
_MAX_TAG_LENGTH = 40


@dataclass(frozen=True)
class Scenario:
    cell: Element
    inputs: list[Element] = field(default_factory=list)
    temperature: float | None = None  # in K
    duration: float | None = None  # in ms
    step: float | None = None  # in ms


class _Group(NamedTuple):
    """A population, or a cell that is in no network."""

    name: str
    place: str  # the id of its simulation or network, which tells namesakes apart
    scenario: Scenario  # without the inputs, which differ from cell to cell
    population: Population | None = None


class Cells:
    """The cells that a file offers. Each is named as its population: pop, or pop[1] of several."""

    def __init__(self, documents: Documents) -> None:
        self._documents = documents
        self._groups = _by_name(_find_groups(documents))
        self._cells: dict[str, tuple[_Group, int]] = {}
        refused = []
        for name, group in self._groups.items():
            population = group.population
            if population is None:
                self._cells[name] = (group, 0)
            elif population.can_run_alone:
                for number in population.numbers:
                    self._cells[_cell_name(name, population, number)] = (group, number)
            else:
                refused.append(population)
        if not self._cells:
            # A cell's reason says more than that of the spike source that drives it.
            raise max(refused, key=lambda population: population.has_membrane).refusal()

        self.names = tuple(self._cells)
        self.remarks: tuple[str, ...] = ()
        if connected := [one.element.id for one in refused if one.has_membrane]:
            self.remarks = (
                f"The cells of {listed(connected)} are connected, and cannot be opened.",
            )

    def name_of(self, wanted: str) -> str:
        """Return the name of the cell that a user means. A population stands for its first cell."""
        if wanted in self._cells:
            return wanted
        name, written = split_path(wanted)
        population = self._groups[name].population if name in self._groups else None
        if population and not population.can_run_alone:
            raise population.refusal()
        if population:
            number = population.numbers[0] if written is None else cell_number(population, written)
            if number is not None:
                return _cell_name(name, population, number)
        raise InputError(
            f"There is no cell {quoted(wanted)}.{suggestion(wanted, self._groups.keys() - {name})} "
            f"Choose from {listed(self.names)}.",
            "cell",
        )

    def scenario(self, name: str) -> Scenario:
        group, number = self._cells[name]
        if group.population is None:
            return group.scenario
        return replace(group.scenario, inputs=inputs_of(group.population, number, self._documents))


def _cell_name(name: str, population: Population, number: int) -> str:
    return name if len(population.numbers) == 1 else f"{name}[{number}]"


def _by_name(groups: list[_Group]) -> dict[str, _Group]:
    """Return the groups by their names, which are as in net.pop where several share one."""
    counts = Counter(group.name for group in groups)
    named: dict[str, _Group] = {}
    for group in groups:
        name = group.name if counts[group.name] == 1 else f"{group.place}.{group.name}"
        if name in named:
            raise group.scenario.cell.error(
                f"Two cells are called {quoted(group.name)}. Give each its own id."
            )
        named[name] = group
    return named


def _find_groups(documents: Documents) -> list[_Group]:
    """Return the groups of the <Target>, or else of the simulations, networks or cells.

    What the opened file holds comes before what it includes.
    """
    root = documents.root
    if root.all("Target"):
        simulation = documents.resolve(root.one("Target"), "component", prefer=_is_simulation)
        return _in_simulation(simulation, documents)
    for elements in (root.children, documents.elements):
        if simulations := list(filter(_is_simulation, elements)):
            return [
                group._replace(place=simulation.id)
                for simulation in simulations
                for group in _in_simulation(simulation, documents)
            ]
        if networks := list(filter(is_network, elements)):
            return [group for network in networks for group in _in_network(network, documents)]
        if cells := list(filter(documents.extends("baseCell"), elements)):
            return [_lone_cell(cell) for cell in cells]
    tags = list(dict.fromkeys(f"<{child.tag[:_MAX_TAG_LENGTH]}>" for child in root.children))
    contents = ", ".join(tags[:_MAX_LISTED_TAGS]) or "nothing"
    raise root.error(
        f"This file holds {contents}, but no supported cell, network or simulation. Open "
        "the file of a cell, and give this one with it."
    )


def _is_simulation(element: Element) -> bool:
    return element.type == "Simulation"


def _lone_cell(cell: Element) -> _Group:
    return _Group(cell.id or cell.tag, "", Scenario(cell))


def _in_simulation(simulation: Element, documents: Documents) -> list[_Group]:
    if not _is_simulation(simulation):
        raise simulation.unsupported()
    # A network often has the id of its cell, and is then the one that is meant.
    network_ids = {element.id for element in documents.elements if is_network(element)}
    prefer = (
        is_network if simulation.get("target") in network_ids else documents.extends("baseCell")
    )
    target = documents.resolve(simulation, "target", prefer)
    if _holds_network(target):
        groups = _within(target, documents)
    elif "network" in documents.component_type(target.type, target).references.values():
        raise target.error(
            f"{target} refers to a network, which is not supported. Make that network the "
            "simulation's target."
        )
    else:
        groups = [_lone_cell(target)]
    duration = _milliseconds(simulation, "length", "time", documents.units)
    step = _milliseconds(simulation, "step", "time", documents.units)
    return [
        group._replace(scenario=replace(group.scenario, duration=duration, step=step))
        for group in groups
    ]


def _holds_network(element: Element) -> bool:
    return is_network(element) or any(map(_holds_network, element.children))


def _within(
    holder: Element, documents: Documents, temperature: float | None = None
) -> list[_Group]:
    """Return the groups of a network, or of the networks within a type of the file's own."""
    if is_network(holder):
        return _in_network(holder, documents, temperature)
    its_type = documents.component_type(holder.type, holder)
    values = {*its_type.parameters, *its_type.constants, *its_type.derived_parameters}
    if "temperature" in its_type.parameters:
        temperature = documents.units.number(holder, "temperature", "temperature")
        values.remove("temperature")
    if values or its_type.dynamics is not NO_DYNAMICS:
        raise holder.error(
            f"{holder} holds a network, and has dynamics or values of its own that the cells may "
            "depend on, which is not supported. Move the network out of it, and make that the "
            "simulation's target."
        )
    groups = []
    for child in holder.children:
        if _holds_network(child):
            groups += _within(child, documents, temperature)
        elif child.tag != "property":
            raise child.unsupported()
    return groups


def _in_network(
    network: Element, documents: Documents, temperature: float | None = None
) -> list[_Group]:
    """Return the network's populations. `temperature` holds unless it has its own."""
    units = documents.units
    populations = populations_of(network, documents)
    if not populations:
        raise network.error(f"{network} has no cells. Add a <population>.")
    if network.get("temperature"):
        temperature = units.number(network, "temperature", "temperature")
    duration = None
    step = None
    for hint in network.all("property"):
        if hint.get("tag") == "recommended_duration_ms":
            duration = _milliseconds(hint, "value", "none", units)
        elif hint.get("tag") == "recommended_dt_ms":
            step = _milliseconds(hint, "value", "none", units)
    groups = []
    for population in populations:
        scenario = Scenario(population.component, [], temperature, duration, step)
        name = population.element.id or population.component.id
        groups.append(_Group(name, network.id, scenario, population))
    return groups


def _milliseconds(element: Element, attribute: str, dimension: str, units: Units) -> float:
    time = units.number(element, attribute, dimension)
    if not 1 / LARGEST_VALUE <= time <= LARGEST_VALUE:
        raise element.error(
            f"The {attribute} of {element} must be from {1 / LARGEST_VALUE:g} to "
            f"{LARGEST_VALUE:g} ms."
        )
    return time
