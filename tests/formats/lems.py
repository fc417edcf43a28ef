"""Cells of a type of their own, whose states v, w and n have no dimension."""

TYPE = """<ComponentType name="own" extends="baseCell">
  <Parameter name="limit" dimension="none"/><Constant name="MS" dimension="time" value="1ms"/>
  <Exposure name="v" dimension="none"/><Exposure name="n" dimension="none"/>
  <Dynamics>
    <StateVariable name="v" dimension="none" exposure="v"/>
    <StateVariable name="w" dimension="none"/>
    <StateVariable name="n" dimension="none" exposure="n"/>
    {}
  </Dynamics>
</ComponentType>"""


def simulation(dynamics):
    return f"""<Lems><Target component="run"/>{TYPE.format(dynamics)}<own id="c" limit="1"/>
    <network id="net"><population id="p" component="c" size="1"/></network>
    <Simulation id="run" length="4.5ms" step="0.01ms" target="net"/></Lems>"""


def rates(**formulas):
    tags = (f'<TimeDerivative variable="{x}" value="({f})/MS"/>' for x, f in formulas.items())
    return "".join(tags)


def block(tag, attributes="", **values):
    tags = (f'<StateAssignment variable="{x}" value="{f}"/>' for x, f in values.items())
    return f"<{tag} {attributes}>{''.join(tags)}</{tag}>"


def start(**values):
    return block("OnStart", **values)


def when(test, **values):
    return block("OnCondition", f'test="{test}"', **values)


def regime(inside):
    return f'<Regime name="first" initial="true">{inside}</Regime>'


TICK = rates(w=1) + when("w .gt. 1", w=0, n="n + 1")
KICK = rates(w=1) + when("w .gt. 2", w=0, v="v + 5")

# Each with the value of v after 4.5 ms, which jNeuroML 0.14 gives too.
CELLS = {
    "rises from its threshold": (start(v=1) + rates(v=1) + when("v .gt. limit", v=-9), -4.5),
    "falls from its floor": (rates(v=-1) + when("v .lt. 0", v=9), 4.5),
    "rests on its threshold": (
        start(v="limit") + rates(v="(limit - v)/0.3") + when("v .gt. limit", v=-9),
        1,
    ),
    "rests where it may fire": (
        start(v=1) + rates(v="1 - v") + when("v .geq. limit", v=0),
        0.98889,
    ),
    "leaves where it may fire": (start(v=1) + rates(v=-1) + when("v .geq. limit", v=-9), -3.5),
    "counts past two": (TICK + rates(v=1) + when("n .gt. 2", n=0, v=0), 1.5),
    "counts to two": (TICK + rates(v=1) + when("n .geq. 2", n=0, v=0), 0.5),
    "resets twice at once": (KICK + when("v .gt. 2.5", v="v - 2"), 2),
    "bounces": (start(v=1, w=-1) + rates(v="w") + when("v .leq. 0", v=0, w="-w"), 3.5),
    "jumps over a ceiling": (KICK + rates(v=-0.5) + when("v .gt. limit", v="limit"), 0.75),
    "has a ceiling on the left": (KICK + rates(v=0.1) + when("limit .lt. v", v="limit"), 1),
    "jumps under a floor": (
        rates(v=1, w=1) + when("w .gt. 2", w=0, v=-7) + when("v .leq. -1", v=-1),
        -0.5,
    ),
    "enters after its start": (start(v=2) + regime(block("OnEntry", v="3*v") + rates(v=1)), 10.5),
    "starts from its entry": (start(v="w") + regime(block("OnEntry", w=2) + rates(v=1, w=1)), 6.5),
    "starts backwards": (start(v="w + 1", w="n + 1", n=1) + rates(v=1, w=1, n=1), 7.5),
    "starts from a constant": (start(v="2*w", w=3) + rates(v=1), 10.5),
    "times a negative": (rates(v="1 * -2^2"), 18),
    "minus a negative": (rates(v="1 - -2^2"), -13.5),
    "over a negative": (rates(v="8 / -(1 + limit)^2"), 9),
    "plus a negative call": (rates(v="1 + -sqrt(4)^2"), 22.5),
    "a leading minus": (rates(v="-2^2"), -18),
    "a minus in brackets": (rates(v="1 * (-2^2)"), -18),
    "a negative exponent": (rates(v="2^-1^2"), 1.125),
}
