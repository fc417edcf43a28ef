"""Choosing among the cells of a simulation, and among the models in a folder or a zip."""

import json
import math
import re
from pathlib import Path

import pytest

import solvers
from callbacks.commands.main import main
from callbacks.fields.links import packed_source
from solvers.formats import SeveralModelsError, choices_of, collection, read_upload
from solvers.formats.loading import draft_model

FOLDER = Path(__file__).parent / "neuroml/files"
SIDE_BY_SIDE = (FOLDER / "side-by-side.xml").read_text()
WRAPPED = (FOLDER / "wrapped-network.xml").read_text()
SOURCE = '<spikeArray id="spikes"/>'
DRIVER = '<population id="driver" component="spikes" size="3"/>'
A_TO_B = '<synapticConnection from="a[0]" to="b[0]" synapse="s"/>'
MODELS = {"a.ode": "x'=1-x", "more/b.ode": "#include k.inc\ny'=k-y", "more/k.inc": "par k=2"}


def changed(old, new, text=SIDE_BY_SIDE):
    assert old in text
    return text.replace(old, new, 1)


def extended(network, outside=""):
    """Return the two cells' file with more at the start of its network, and before that."""
    return changed('<network id="net">', f'{outside}<network id="net">{network}')


def projection(tag, pre, post):
    return (
        f'<{tag} id="j" presynapticPopulation="{pre}" postsynapticPopulation="{post}">'
        f'<connection id="0" preCellId="../{pre}/0/c" postCellId="../{post}/0/c"/></{tag}>'
    )


def cell_of(text, cell=""):
    return choices_of(draft_model(text, "", cell=cell)).cell


def written(folder, files):
    for path, text in files.items():
        (folder / path).parent.mkdir(exist_ok=True)
        (folder / path).write_text(text)
    return folder


def fields_of(text, **more):
    return {"model": "custom", "source": packed_source(text), "methods": "euler", **more}


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(("cell", "tau", "count"), [("a", 10, 9), ("b", 30, 3)])
def test_each_cell_fires_as_its_closed_form_says(cell, tau, count):
    model = solvers.load_model(FOLDER / "side-by-side.xml", cell=cell)
    times = [20 + tau * math.log(25 / 10) + k * tau * math.log(30 / 10) for k in range(count)]
    assert solvers.reference(model).spike_times == pytest.approx(times, abs=1e-4)


def test_the_first_cell_opens_with_a_notice():
    with pytest.warns(UserWarning, match="'a' is open. There is also 'b'.*cell=.*--cell"):
        solvers.model_from_text(SIDE_BY_SIDE)


@pytest.mark.parametrize(
    ("population", "target", "names"),
    [
        ('size="3"/>', "b[1]", ("b[0]", "b[1]", "b[2]")),
        ('><instance id="4"/><instance id="7"/></population>', "../b/7/slow", ("b[4]", "b[7]")),
    ],
)
def test_each_cell_of_a_population_has_its_own_input(population, target, names):
    text = changed('"slow" size="1"/>', f'"slow" {population}')
    text = changed('target="b[0]"', f'target="{target}"', text)
    assert cell_of(text, "b")[:2] == (names[0], ("a", *names))
    assert draft_model(text, "", cell=names[0]).experiment.stimulus is None
    assert draft_model(text, "", cell=names[1]).experiment.stimulus == solvers.Pulse(0.25, 20, 120)


def test_what_has_no_membrane_is_not_offered():
    text = extended(DRIVER + '<population id="i" component="pulse" size="1"/>', SOURCE)
    assert cell_of(text) == ("a", ("a", "b"), ())
    with pytest.raises(ValueError, match=r"<spikeArray id='spikes'>, which is not a cell"):
        cell_of(text, "driver")


@pytest.mark.parametrize("cell", ["c", "b[1]", "slow"])
def test_an_unknown_cell_gets_the_choices(cell):
    with pytest.raises(ValueError, match=r"There is no cell .*Choose from 'a' and 'b'"):
        cell_of(SIDE_BY_SIDE, cell)


@pytest.mark.parametrize("cell", ["", "a", "b[0]"])
@pytest.mark.parametrize(
    "link",
    [A_TO_B, projection("projection", "a", "b"), projection("electricalProjection", "b", "a")],
)
def test_connected_cells_are_refused(link, cell):
    with pytest.raises(ValueError, match=r"is connected by <\w+"):
        cell_of(extended(link), cell)


def test_a_cell_beside_connected_ones_opens():
    choice = cell_of(extended(DRIVER + projection("projection", "driver", "a"), SOURCE))
    assert choice == ("b", ("b",), ("The cells of 'a' are connected, and cannot be opened.",))


def test_a_cell_that_cannot_be_opened_does_not_stop_the_others():
    text = changed(
        'input="pulse"', 'input="noise"', extended("", '<poissonFiringSynapse id="noise"/>')
    )
    assert re.match(r"The cell 'b' .*'a' cannot be .*poisson", cell_of(text).notice("cell", ""))
    with pytest.raises(ValueError, match="poissonFiringSynapse"):
        cell_of(text, "a")


def test_cells_in_no_network_or_in_several_are_offered():
    cells = "".join(re.findall("<iafCell.*", SIDE_BY_SIDE))
    assert cell_of(f"<neuroml>{cells}</neuroml>", "slow").names == ("quick", "slow")
    network = '<network id="{}"><population id="p" component="{}" size="1"/></network>'
    text = f"<neuroml>{cells}{network.format('m', 'quick')}{network.format('n', 'slow')}</neuroml>"
    assert cell_of(text, "n.p").names == ("m.p", "n.p")


def test_a_network_within_a_type_of_the_files_own():
    run = solvers.reference(solvers.model_from_text(WRAPPED))
    assert run["V"][-1] == pytest.approx(-50 - 20 * math.exp(-(100 - 60 * math.log(4)) / 30))
    warming = '<Dynamics><StateVariable name="temperature" dimension="temperature"/></Dynamics>'
    with pytest.raises(ValueError, match="holds a network, and has dynamics"):
        cell_of(changed("</ComponentType>", f"{warming}</ComponentType>", WRAPPED))


def test_a_folders_first_model_that_opens_is_taken(tmp_path):
    written(tmp_path, MODELS | {"0.ode": "x'=("})
    with pytest.warns(UserWarning, match="'a.ode' is open.*'more/b.ode'.*'0.ode' cannot be opened"):
        assert solvers.load_model(tmp_path).origin.text == MODELS["a.ode"]
    assert solvers.load_model(tmp_path, cell="b.ode").origin.notes == ()
    with pytest.raises(ValueError, match=r"The models here are '0\.ode', 'a\.ode' and"):
        solvers.load_model(tmp_path, cell="c.ode")


def test_the_command_chooses_a_model_and_its_cell(tmp_path, capsys):
    written(tmp_path, MODELS | {"two.xml": SIDE_BY_SIDE})
    flags = ["--entry", "two.xml", "--cell", "b", "--methods", "euler", "--json"]
    assert main(["compare", str(tmp_path), *flags]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert (answer["entry"], answer["cell"], answer["cells"]) == ("two.xml", "b", ["a", "b"])
    assert (answer["reference"]["spike_count"], answer["warnings"]) == (3, [])


def test_the_link_and_the_script_keep_the_cell(frame, export, capsys):
    assert "&cell=a" in frame(**fields_of(SIDE_BY_SIDE))["link"]
    assert "&cell=b" in frame(**fields_of(SIDE_BY_SIDE, cell="b[0]"))["link"]
    assert "Choose from" in frame(**fields_of(SIDE_BY_SIDE, cell="c"))["problems"]["cell"]
    exec(export("script", **fields_of(SIDE_BY_SIDE, cell="b")), {})
    assert "spike_count = 3" in capsys.readouterr().out


def test_an_edit_that_spoils_the_chosen_cell_is_refused(client):
    spoiled = fields_of(changed("0.3nF", "0.3"), cell="b")
    assert "unit of capacitance" in client.post("/api/model", json=spoiled).text
    renamed = fields_of(SIDE_BY_SIDE, cell="old")
    assert "cell" not in json.loads(client.post("/api/model", json=renamed).data)["fields"]


def test_an_upload_carries_all_its_models_unless_they_are_too_long(frame, export, monkeypatch):
    files = [(path, text.encode()) for path, text in (MODELS | {"notes": "private"}).items()]
    text = read_upload(files, "").text
    assert "private" not in text
    fields = fields_of(text, entry="more/b.ode")
    assert re.search("entry=more%2Fb.ode.*watch=y", frame(**fields)["link"])
    assert "1-x" not in export("script", **fields)
    monkeypatch.setattr(collection, "MAX_COLLECTED_CHARACTERS", 10)
    with pytest.raises(SeveralModelsError):
        read_upload(files, "")
