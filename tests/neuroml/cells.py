"""Small cells of our own, which between them use every kind of component."""

SPHERE = '<proximal x="0" y="0" z="0" diameter="20"/><distal x="0" y="0" z="0" diameter="20"/>'
PULSE = '<pulseGenerator id="in" delay="5ms" duration="30ms" amplitude="0.2nA"/>'
DURATION = 40  # ms


def shape(tag, kind, rate, midpoint, scale):
    return f'<{tag} type="HH{kind}" rate="{rate}" midpoint="{midpoint}mV" scale="{scale}mV"/>'


def rates(forward="forwardRate", reverse="reverseRate"):
    return (
        shape(forward, "ExpLinearRate", "0.1per_ms", -55, 10),
        shape(reverse, "ExpRate", "125per_s", -65, -80),
    )


RATES = "".join(rates())
LEVEL = shape("steadyState", "SigmoidVariable", 1, -50, 8)
TIME = '<timeCourse type="fixedTimeCourse" tau="3ms"/>'
WARMER = 'q10Factor="2.5" experimentalTemp="20 degC"'
Q10 = f'<q10Settings type="q10ExpTemp" {WARMER}/>'


def gate(kind, inside, name="n", instances=2):
    return f'<{kind} id="{name}" instances="{instances}">{inside}</{kind}>'


def channel(inside, kind="ionChannelHH", name="K"):
    return f'<{kind} id="{name}" conductance="10pS">{inside}</{kind}>'


def density(kind="channelDensity", more='condDensity="4 mS_per_cm2" erev="-85mV" ion="k"', of="K"):
    return f'<{kind} id="{of}_all" ionChannel="{of}" {more}/>'


def cell(currents="", inside="", ends=SPHERE, pools=""):
    leak = density(more='condDensity="3 S_per_m2" erev="-0.06V" ion="non_specific"', of="leak")
    return f"""
    <ionChannelPassive id="leak" conductance="10pS"/>
    <cell{pools} id="c">
      <morphology id="shape"><segment id="0">{ends}</segment></morphology>
      <biophysicalProperties{pools} id="properties">
        <membraneProperties{pools}>
          {leak}{currents}
          <spikeThresh value="0mV"/>
          <specificCapacitance value="1.5 uF_per_cm2"/>
          <initMembPotential value="-68mV"/>
        </membraneProperties{pools}>
        <intracellularProperties{pools}>{inside}</intracellularProperties{pools}>
      </biophysicalProperties{pools}>
    </cell{pools}>"""


def simulation(body, source=PULSE, network=""):
    link = '<explicitInput target="p[0]" input="in" destination="synapses"/>' if source else ""
    return f"""<Lems>
    <Target component="run"/>
    <Include file="Cells.xml"/><Include file="Networks.xml"/><Include file="Simulation.xml"/>
    <Include file="PyNN.xml"/>
    {body}{source}
    <network id="net" type="networkWithTemperature" temperature="30degC">
      <population id="p" component="c" size="1"/>{link}{network}
    </network>
    <Simulation id="run" length="{DURATION}ms" step="0.025ms" target="net"></Simulation>
    </Lems>"""


def driven(tag, attributes="", inside=""):
    """Return a passive cell with this input."""
    return simulation(cell(), f'<{tag} id="in" {attributes}>{inside}</{tag}>')


def gated(inside, kind="ionChannelHH", types=""):
    """Return a cell with one channel, which holds these gates."""
    return simulation(types + channel(inside, kind) + cell(density()))


def custom_rate(dynamics, declarations="", base="baseVoltageDepRate"):
    """A cell whose gate opens at the rate r of this type."""
    types = f"""<ComponentType name="own" extends="{base}">
      <Constant name="MS" dimension="time" value="1ms"/>
      <Constant name="MV" dimension="voltage" value="1mV"/>
      {declarations}<Dynamics>{dynamics}</Dynamics></ComponentType>"""
    return gated(gate("gateHHrates", '<forwardRate type="own"/>' + rates()[1]), types=types)


def derived(formula, name="r", dimension="per_time"):
    exposure = 'exposure="r"' if dimension == "per_time" else ""
    return f'<DerivedVariable name="{name}" {exposure} dimension="{dimension}" value="{formula}"/>'


def species(ion="ca", pool="pool"):
    return (
        f'<species id="{ion}" ion="{ion}" concentrationModel="{pool}" '
        'initialConcentration="1e-4mM" initialExtConcentration="2e-6 mol_per_cm3"/>'
    )


def pool(kind, more):
    return f'<{kind} id="pool" ion="ca" restingConc="5e-5mM" {more}/>'


SHELL = pool("decayingPoolConcentrationModel", 'decayConstant="8ms" shellThickness="0.5um"')
BY_CALCIUM = """<ComponentType name="bound" extends="baseVoltageConcDepVariable">
  <Constant name="HALF" dimension="concentration" value="0.002mM"/>
  <Dynamics><DerivedVariable name="x" exposure="x" dimension="none"
    value="caConc/(caConc + HALF)"/></Dynamics></ComponentType>"""


def with_calcium(kind, more, store=SHELL, second=""):
    """A calcium current, its pool, and a potassium current that feels the pool."""
    body = BY_CALCIUM + store + channel(gate("gateHHtauInf", TIME + LEVEL, "m"), name="Ca")
    body += channel(gate("gateHHInstantaneous", '<steadyState type="bound"/>', instances=1))
    currents = density(kind, f'{more} ion="ca"', "Ca") + density() + second
    inside = species() + (species("ca2", "other") if second else "")
    return simulation(body + cell(currents, inside, pools="2CaPools" if second else ""))


SECOND_POOL = """<ComponentType name="second" extends="concentrationModel">
  <Parameter name="tau" dimension="time"/><Parameter name="rho" dimension="rho_factor"/>
  <Requirement name="iCa2" dimension="current"/><Text name="ion"/>
  <Dynamics>
    <StateVariable name="concentration" exposure="concentration" dimension="concentration"/>
    <StateVariable name="extConcentration" exposure="extConcentration" dimension="concentration"/>
    <TimeDerivative variable="concentration" value="rho*iCa2/surfaceArea - concentration/tau"/>
    <OnStart><StateAssignment variable="concentration" value="initialConcentration"/>
      <StateAssignment variable="extConcentration" value="initialExtConcentration"/></OnStart>
  </Dynamics></ComponentType>
  <second id="other" ion="ca2" tau="20ms" rho="500 mol_per_m_per_A_per_s"/>"""
SCHEME = f"""<closedState id="c"/><closedState id="d"/><openState id="o"/>
  <forwardTransition id="f" from="c" to="d">{rates("rate", "rate")[0]}</forwardTransition>
  <reverseTransition id="r" from="c" to="d">{rates("rate", "rate")[1]}</reverseTransition>
  <vHalfTransition id="v" from="d" to="o" vHalf="-50mV" z="2" gamma="0.7" tau="2ms" tauMin="0.2ms"/>
  <tauInfTransition id="i" from="c" to="o">{TIME}{LEVEL}</tauInfTransition>"""
OWN_CELL = """<ComponentType name="counting" extends="baseCellMembPotCap">
  <Parameter name="g" dimension="conductance"/><Parameter name="rest" dimension="voltage"/>
  <Parameter name="pause" dimension="time"/><Constant name="MV" dimension="voltage" value="1mV"/>
  <Attachments name="synapses" type="basePointCurrent"/>
  <Dynamics>
    <StateVariable name="v" exposure="v" dimension="voltage"/>
    <StateVariable name="bar" dimension="voltage"/><StateVariable name="since" dimension="time"/>
    <DerivedVariable name="iSyn" exposure="iSyn" dimension="current" select="synapses[*]/i"
      reduce="add"/>
    <DerivedVariable name="iMemb" exposure="iMemb" dimension="current" value="iSyn + g*(rest - v)"/>
    <OnStart><StateAssignment variable="v" value="rest"/>
      <StateAssignment variable="bar" value="v + 10*MV"/></OnStart>
    <Regime name="resting">
      <OnEntry><StateAssignment variable="since" value="t"/>
        <StateAssignment variable="bar" value="bar + 2*MV"/>
        <StateAssignment variable="v" value="bar - 15*MV"/></OnEntry>
      <OnCondition test="t .gt. since + pause"><Transition regime="active"/></OnCondition>
    </Regime>
    <Regime name="active" initial="true">
      <TimeDerivative variable="v" value="iMemb/C"/>
      <OnCondition test="v .gt. bar"><EventOut port="spike"/><Transition regime="resting"/>
      </OnCondition>
    </Regime>
  </Dynamics></ComponentType>
  <counting id="c" C="50pF" g="5nS" rest="-65mV" pause="2ms"/>"""

_G = 'condDensity="0.3 mS_per_cm2"'
_OHMIC = f'{_G} erev="100mV"'
_WINDOW = 'delay="5ms" duration="30ms"'
_SUB_GATES = "".join(
    f'<subGate id="{name}" fractionalConductance="{share}">{time}{LEVEL}</subGate>'
    for name, share, time in (("a", 0.3, TIME), ("b", 0.7, TIME.replace("3ms", "12ms")))
)
_IAF = 'id="c" leakReversal="-65mV" thresh="-55mV" reset="-70mV"'
_LEAKY = f'{_IAF} C="0.1nF" leakConductance="0.005uS"'
_TAU = _IAF.replace("-65mV", "-45mV") + ' tau="8ms"'
_PYNN = 'id="c" cm="0.2" i_offset="0.5" tau_syn_E="1" tau_syn_I="1" v_init="-66"'
_PYNN_IAF = f'{_PYNN} tau_m="12" tau_refrac="2" v_reset="-70" v_rest="-65" v_thresh="-52"'
_SYNAPTIC = 'e_rev_E="0" e_rev_I="-70"'
_CLAMP = f'{_WINDOW} simpleSeriesResistance="100Mohm"'

CELLS = {
    "rates": gated(gate("gateHHrates", Q10 + RATES)),
    "tau and inf": gated(
        gate("gateHHtauInf", '<q10Settings type="q10Fixed" fixedQ10="0.4"/>' + TIME + LEVEL)
    ),
    "rates and tau": gated(gate("gateHHratesTau", Q10 + RATES + TIME)),
    "rates and inf": gated(
        gate("gateHHratesInf", Q10 + RATES + shape("steadyState", "ExpVariable", 0.3, -50, 30))
    ),
    "rates, tau and inf": gated(
        gate(
            "gateHHratesTauInf",
            Q10 + RATES + TIME + shape("steadyState", "ExpLinearVariable", 0.2, -50, 10),
        )
    ),
    "sigmoid rate": gated(
        gate("gateHHrates", shape("forwardRate", "SigmoidRate", "0.2per_ms", -40, 9) + rates()[1])
    ),
    "fractional": gated(gate("gateFractional", Q10 + _SUB_GATES)),
    "scaled": gated(f"<q10ConductanceScaling {WARMER}/>" + gate("gateHHInstantaneous", LEVEL)),
    "scheme": gated(gate("gateKS", SCHEME), "ionChannelKS"),
    "cases": custom_rate(
        derived("(v - vShift)/MV", "u", "none")
        + """<ConditionalDerivedVariable name="opening" exposure="r" dimension="per_time">
          <Case condition="v .lt. -0.062" value="0.01/MS"/>
          <Case condition="u .geq. -62 .and. u .lt. -55" value="exp(-(u + 50)^2/200)/(9*MS)"/>
          <Case value="log(sqrt(abs(u)))/20/MS"/></ConditionalDerivedVariable>""",
        '<Requirement name="vShift" dimension="voltage"/>',
    )
    .replace('<channelDensity id="K_all"', '<channelDensityVShift vShift="-3mV" id="K_all"')
    .replace(SPHERE, SPHERE.replace('<distal x="0" y="0"', '<distal x="12" y="16"')),
    "shell": with_calcium("channelDensity", _OHMIC),
    "floor": with_calcium("channelDensity", 'condDensity="3 mS_per_cm2" erev="-52mV"'),
    "nernst": with_calcium(
        "channelDensityNernst",
        _G,
        pool("fixedFactorConcentrationModel", 'decayConstant="9ms" rho="5 mol_per_m_per_A_per_s"'),
    ),
    "ghk": with_calcium(
        "channelDensityGHK",
        'permeability="2e-5 cm_per_s"',
        pool(
            "fixedFactorConcentrationModelTraub", 'beta="0.1per_ms" phi="5e9 mol_per_m_per_A_per_s"'
        ),
    ),
    "ghk2": with_calcium("channelDensityGHK2", _G),
    "two pools": with_calcium(
        "channelDensity",
        _OHMIC,
        SHELL + SECOND_POOL,
        f'<channelDensityNernstCa2 id="low" ionChannel="Ca" {_G} ion="ca2"/>',
    ),
    "populations": simulation(
        channel(gate("gateHHrates", RATES))
        + '<pointCellCondBased id="c" C="20pF" v0="-65mV" thresh="0mV">'
        + density("channelPopulation", 'number="5000" erev="-80mV"')
        + "</pointCellCondBased>"
    ),
    "sine": driven("sineGenerator", f'{_WINDOW} amplitude="90pA" period="13ms" phase="0"'),
    "cosine": driven("sineGenerator", f'{_WINDOW} amplitude="90pA" period="13ms" phase="1.5"'),
    "ramp": driven(
        "rampGenerator",
        f'{_WINDOW} startAmplitude="0pA" finishAmplitude="0.1nA" baselineAmplitude="0pA"',
    ),
    "raised ramp": driven(
        "rampGenerator",
        f'{_WINDOW} startAmplitude="30pA" finishAmplitude="0.1nA" baselineAmplitude="-30pA"',
    ),
    "compound": driven(
        "compoundInput",
        inside=PULSE.replace('"in"', '"a"') + PULSE.replace('"in"', '"b"').replace("5ms", "17ms"),
    ),
    "clamp": driven("voltageClamp", f'{_CLAMP} targetVoltage="-20mV"'),
    "triple clamp": driven(
        "voltageClampTriple",
        f'{_CLAMP} active="1" conditioningVoltage="-80mV" testingVoltage="0mV" '
        'returnVoltage="-50mV"',
    ),
    "iaf": simulation(f"<iafCell {_LEAKY}/>"),
    "iaf with pause": simulation(f'<iafRefCell {_LEAKY} refract="3ms"/>'),
    "tau": simulation(f"<iafTauCell {_TAU}/>", ""),
    "tau with pause": simulation(f'<iafTauRefCell {_TAU} refract="3ms"/>', ""),
    "adaptive": simulation(
        '<adExIaFCell id="c" C="40pF" gL="4nS" EL="-65mV" VT="-52mV" thresh="-40mV" reset="-58mV" '
        'delT="2mV" tauw="30ms" refract="1.5ms" a="2nS" b="25pA"/>'
    ),
    "izhikevich": simulation(
        '<izhikevichCell id="c" v0="-68mV" thresh="30mV" a="0.03" b="0.2" c="-58" d="3"/>',
        f'<pulseGeneratorDL id="in" {_WINDOW} amplitude="14"/>',
    ),
    "izhikevich 2007": simulation(
        '<izhikevich2007Cell id="c" v0="-62mV" C="30pF" k="0.8nS_per_mV" vr="-60mV" vt="-42mV" '
        'vpeak="30mV" a="0.05per_ms" b="1nS" c="-52mV" d="40pA"/>'
    ),
    "hindmarsh": simulation(
        '<hindmarshRose1984Cell id="c" C="0.002nF" a="1" b="3" c="1" d="5" r="0.01" s="4" '
        'x1="-1.6" x0="-1.4" y0="-9" z0="1" v_scaling="35mV"/>'
    ),
    "pynn": simulation(f"<IF_curr_exp {_PYNN_IAF}/>", ""),
    "pynn adaptive": simulation(
        f'<EIF_cond_exp_isfa_ista {_PYNN_IAF} {_SYNAPTIC} v_spike="-42" delta_T="2" tau_w="40" '
        'a="0.004" b="0.05"/>',
        "",
    ),
}
