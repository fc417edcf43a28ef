"""Find which evaluations of a and b a step needs, and which it can take over from earlier ones."""

from solvers.engine.stepping.instructions import EVERY_STEP, FIRST_STEP, NEW_INPUT
from solvers.methods.families import Method, Slot
from solvers.methods.schemes import scheme_for
from solvers.symbolic.functions import TIME
from solvers.system.model import Model


def held_variables(model: Model, method: Method) -> list[frozenset[str]]:
    """Return for each variable those that it needs from a hybrid's other partitions.

    It sees them as they were before the step.
    """
    partition_of: dict[str, int | None] = dict.fromkeys(model.names)
    for number, names in enumerate(method.partitions or ()):
        for name in names:
            partition_of[model.names[model.index(name)]] = number
    held = []
    for name, needs in zip(model.names, model.equations.needs, strict=True):
        variables = needs & partition_of.keys()
        held.append(frozenset(x for x in variables if partition_of[x] != partition_of[name]))
    return held


def evaluation_plan(model: Model, method: Method) -> list[dict[int, int]]:
    """Return for each stage the groups to evaluate before it, each with its `needed_from`."""
    tracker = _Tracker(model, method)
    first_step = tracker.follow_step()
    later_step = tracker.follow_step()
    plan = []
    for groups, repeated in zip(first_step, later_step, strict=True):
        plan.append({g: EVERY_STEP if g in repeated else tracker.outdated_by(g) for g in groups})
    return plan


class _Tracker:
    """Follows steps on paper, and keeps track of the groups whose a and b are still valid."""

    def __init__(self, model: Model, method: Method) -> None:
        equations = model.equations
        scheme = scheme_for(model, method)
        held = held_variables(model, method)
        is_hybrid = method.partitions is not None
        self._model = model
        self._stages = scheme.stages
        self._valid_at: dict[int, Slot] = {}  # the copy of the state at which a group is valid
        self._members = [{model.names[i] for i in group} for group in scheme.groups]
        self._needs: list[set[str]] = []  # the names on which each group's a and b depend
        self._outdated_between_steps: list[int] = []

        changed_between_steps = set(equations.kicked)
        if is_hybrid:  # it takes its sums over cells once, before the step
            changed_between_steps.update(equations.gathered)
        for number, group in enumerate(scheme.groups):
            needs = {name for i in group for name in equations.needs[i] - held[i]}
            if needs & changed_between_steps or any(held[i] for i in group):
                self._outdated_between_steps.append(number)
            if not is_hybrid:  # a sum over cells changes with the variable that is summed
                needs = {equations.gathered.get(name, name) for name in needs}
            self._needs.append(needs)

    def follow_step(self) -> list[list[int]]:
        """Go through one more step, and return the groups that each stage has to evaluate."""
        for group in self._outdated_between_steps:
            self._valid_at.pop(group, None)
        evaluated = []
        for stage in self._stages:
            for copy in stage.copies:
                self._overwrite(copy.target, copy.group)
            moved = [group for group, _ in stage.moves]
            missing = [group for group in moved if self._valid_at.get(group) != stage.read]
            evaluated.append(missing)
            for group in missing:
                self._valid_at[group] = stage.read
            for group in moved:
                self._overwrite(stage.target, group)
        return evaluated

    def outdated_by(self, group: int) -> int:
        """Return the lowest kind of step in which something other than the state changes a or b."""
        needs = self._needs[group]
        if TIME.name in needs or any(x.name in needs for x in self._model.equations.noises):
            return EVERY_STEP
        current = self._model.experiment.input
        if current and current.name in needs:
            return NEW_INPUT
        return FIRST_STEP

    def _overwrite(self, slot: Slot, changed_group: int) -> None:
        """Forget the evaluations that depended on this group's variables in this slot."""
        for group, valid_slot in list(self._valid_at.items()):
            if valid_slot == slot and self._needs[group] & self._members[changed_group]:
                del self._valid_at[group]
