"""Whatever cannot be read as it is meant is refused, quickly and by name."""

import random
import re

import pytest

from solvers.core.checks import InputError
from solvers.formats.loading import draft_model
from tests.neuroml import cells
from tests.neuroml.cells import CELLS, custom_rate, derived

PLAIN = CELLS["rates"]
_CHAIN = "".join(derived(f"exp(a{i + 1})*sin(a{i + 1})", f"a{i}", "none") for i in range(40))
_SWITCH = """<StateVariable name="r" exposure="r" dimension="per_time"/>
  <OnCondition test="{}"><StateAssignment variable="r" value="1/MS"/></OnCondition>"""


def changed(old, new, text=PLAIN):
    assert old in text
    return text.replace(old, new)


REFUSED = {
    "2 segments": changed("</morphology>", '<segment id="1"/></morphology>'),
    "limit of 10,000 cells": changed('size="1"', 'size="1e9"'),
    "<projection": cells.simulation(cells.cell(), network="<projection><connection/></projection>"),
    "<synapticConnection": cells.simulation(cells.cell(), network="<synapticConnection/>"),
    "'poissonFiringSynapse' is not supported": changed("pulseGenerator", "poissonFiringSynapse"),
    "<channelDensityNonUniform": changed("<channelDensity ", "<channelDensityNonUniform "),
    "<timeCourse": changed("</gateHHrates>", cells.TIME + "</gateHHrates>"),
    "needs one 'reverseRate'": changed(cells.rates()[1], ""),
    "has no 'erev'": changed('erev="-85mV"', ""),
    "unit of voltage": changed("-85mV", "-85"),
    "Unknown unit 'mv'": changed("-85mV", "-85mv"),
    "takes no vShift": changed('ion="k"', 'ion="k" vShift="2mV"'),
    "no segmentGroup 'axon'": changed('ion="k"', 'ion="k" segmentGroup="axon"'),
    "ionChannel 'Kv'": changed('ionChannel="K"', 'ionChannel="Kv"'),
    "defined twice": changed("<network", cells.channel("") + "<network"),
    "target 'p[1]'": changed("p[0]", "p[1]"),
    "length of <Simulation": changed('length="40ms"', 'length="0ms"'),
    "must be greater than 0": changed("1.5 uF", "0 uF"),
    "such as <pulseGeneratorDL>": changed("GeneratorDL", "Generator", CELLS["izhikevich"]),
    "only for the ion 'ca'": changed('cm2" ion="ca"', 'cm2" ion="na"', CELLS["nernst"]),
    "species[ion='ca']": changed(cells.species(), "", CELLS["nernst"]),
    "no single steady state": changed(
        "</gateKS>", '<openState id="alone"/></gateKS>', CELLS["scheme"]
    ),
    "fire at every step": changed('reset="-70mV"', 'reset="-50mV"', CELLS["iaf"]),
    "function 'random'": custom_rate(derived("random(1)/MS")),
    "function '__import__'": custom_rate(derived("__import__('os')")),
    "'w', which it does not declare": custom_rate(derived("w/MS")),
    "'r' depends on itself": custom_rate(derived("2*r")),
    "divides by zero": custom_rate(derived("1/(MS - MS)")),
    "too large": custom_rate(derived("((9^60)^60)^60/MS")),
    "not a finite number": custom_rate(derived("log(v/MV)/MS")),
    "Add brackets": custom_rate(_SWITCH.format("v .gt. 0 .or. v .lt. 0 .and. t .gt. 0")),
    "goes on holding": custom_rate(_SWITCH.format("v .gt. 0")),
    "not one comparison": custom_rate(_SWITCH.format("v .gt. 0 .and. t .gt. 0")),
    "<EventConnection": custom_rate(derived("1/MS"), "<Structure><EventConnection/></Structure>"),
    "extends itself": custom_rate(derived("1/MS"), base="own"),
    "limit of 50 levels": custom_rate(derived("(" * 200 + "1" + ")" * 200)),
    "Written out in full": custom_rate(derived("a0/MS") + _CHAIN + derived("v/MV", "a40", "none")),
    "limit of 40 levels": "<neuroml>" + "<a>" * 100 + "</a>" * 100 + "</neuroml>",
    "entities": '<!DOCTYPE x [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><neuroml id="&b;"/>',
    "undefined entity": '<neuroml id="&b;"/>',
    "Line 2: This is not well-formed": "<neuroml>\n<cell></neuroml>",
    "NeuroML 1": '<neuroml xmlns="http://morphml.org/neuroml/schema"/>',
    "holds <ionChannelHH>": f"<neuroml>{cells.channel('')}</neuroml>",
    "Two cells are called 'a'": '<neuroml><iafCell id="a"/><iafCell id="a"/></neuroml>',
    "k.nml": '<neuroml><include href="k.nml"/></neuroml>',
}


@pytest.mark.parametrize("cause", REFUSED)
def test_the_cause_is_named(cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        draft_model(REFUSED[cause], "Cell")


_ODDITIES = ["", "0", "-1", "1e999", "1e-320ms", "1e99 V", "0ms", "0mV", "nan", "é", "t", "v", "c"]
_ODDITIES += ["1/0", "0^-1", "(-8)^0.5", "v^v", "v .gt.", "*", "a/b[*]/c", "cell", "gate", "true"]
_VALUE = re.compile(r'(?<==")[^"]*(?=")')
_TAG = re.compile(r"(?<=<)\w+(?= [^<>]*/>)")
_LEAF = re.compile("<[^<>]*/>")
_CHARACTER = re.compile(".")


def mutated(text, donor, choose):
    """Return the text with one piece swapped for an oddity, or for a like piece of either text."""
    pattern = choose.choice([_VALUE, _VALUE, _VALUE, _TAG, _LEAF, _LEAF, _CHARACTER])
    places = list(pattern.finditer(text))
    if not places:
        return text
    place = choose.choice(places)
    new = choose.choice(choose.choice([_ODDITIES, pattern.findall(text + donor)]))
    kept = place[0] if pattern is _LEAF and choose.random() < 0.5 else ""
    return text[: place.start()] + kept + new + text[place.end() :]


def fuzzed(seed, count):
    choose = random.Random(seed)
    texts = [*CELLS.values(), cells.simulation(cells.OWN_CELL)]
    for _ in range(count):
        text = choose.choice(texts)
        for _ in range(choose.choice([1, 1, 2, 3])):
            text = mutated(text, choose.choice(texts), choose)
        yield text


def test_damaged_files_open_or_get_a_message():
    messages = []
    for text in fuzzed(seed=1, count=200):
        try:
            draft_model(text, "Cell")
        except InputError as error:
            messages.append(str(error))
    assert 60 < len(messages) < 195
    assert all(20 < len(message) < 500 for message in messages)
