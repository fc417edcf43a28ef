"""A file is only data, and what cannot be read is refused with the cause."""

import builtins
import os
import random
import subprocess
import sys

import pytest

import solvers
from solvers.formats.cardiac import library
from tests.cardiac.cells import cellml, draft, in_volts, mmt


def test_a_script_is_not_run_and_no_text_is_executed(monkeypatch, tmp_path):
    # The first reading of each format imports modules, which executes them.
    draft(mmt())
    draft(in_volts())
    seen = []
    for name in ("exec", "eval"):
        monkeypatch.setattr(builtins, name, lambda *given: seen.append(given))
    model = draft(mmt() + f"[[script]]\nopen({str(tmp_path / 'ran')!r}, 'w')\n")
    draft(in_volts())
    monkeypatch.undo()
    assert not seen
    assert not list(tmp_path.iterdir())
    assert "not run" in model.origin.notes[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (mmt(more="x = 1 +* 2"), r"Line \d+, column \d+"),
        (mmt(current="1 / 0"), "stimulus.i"),
        (mmt(current="engine.time / 0"), "divides by zero"),
        (mmt(current="engine.time * 9^9^9^9^9"), "not finite"),
        (mmt(current="dot(membrane.V)"), "itself|Cyclical"),
        (mmt(current="(" * 3000 + "1" + ")" * 3000), "nested too deeply"),
        ("[[protocol]]\n1 0 1 0 0", r"no \[\[model\]\]"),
        (in_volts()[:-20], "not valid XML"),
        (in_volts().replace("<model", '<!DOCTYPE model [<!ENTITY a "b">]><model'), "entities"),
        (in_volts().replace('initial_value="0.08"', ""), "tau has no value"),
        (in_volts().replace("<rem/>", "<gcd/>"), "gcd"),
        (in_volts(version="2.0").replace("<math", "<reset/><math"), "Resets"),
        (cellml(), "no differential equation"),
    ],
    ids=lambda value: value[:20],
)
def test_a_refusal_names_its_cause(text, cause):
    with pytest.raises(ValueError, match=cause):
        draft(text)


def test_an_import_in_a_text_does_not_reach_the_disk(tmp_path):
    path = tmp_path / "part.cellml"
    path.write_text(in_volts())
    wanted = '<component name="cell" component_ref="membrane"/>'
    for address in (path, path.as_uri()):
        with pytest.raises(ValueError, match=r"part\.cellml"):
            draft(cellml(f'<import xlink:href="{address}">{wanted}</import>'))


def test_functions_that_swell_are_stopped(monkeypatch):
    monkeypatch.setattr(library, "MAX_SECONDS", 0.2)
    functions = "".join(f"f{n + 1}(x) = f{n}(x) + f{n}(x + 1)\n" for n in range(60))
    with pytest.raises(ValueError, match="longer to read"):
        draft(mmt().replace("bump(x", f"f0(x) = x\n{functions}bump(x"))


@pytest.mark.parametrize("text", [mmt(), in_volts()], ids=["mmt", "cellml"])
def test_damaged_files_raise_nothing_but_value_errors(text):
    chance = random.Random(1)
    for _ in range(60):
        at = chance.randrange(len(text))
        patch = chance.choice(["", "0", "-", "1e999", "V", "\n", "time"])
        try:
            draft(text[:at] + patch + text[at + chance.randrange(4) :])
        except ValueError as error:
            assert len(str(error)) > 15  # noqa: PT017


def test_myokit_is_imported_late_and_needs_no_home(tmp_path):
    home = tmp_path / "home"
    home.write_text("no folder can be made under a file")
    code = (
        "import os, sys, solvers; assert 'myokit' not in sys.modules\n"
        "from solvers.formats.cardiac.library import myokit; myokit().parse_unit('mV')\n"
        f"assert os.environ['HOME'] == {str(home)!r}"
    )
    subprocess.run([sys.executable, "-c", code], env=os.environ | {"HOME": str(home)}, check=True)


def test_a_constant_that_doubles_its_work_at_each_level_is_refused_in_time(monkeypatch):
    monkeypatch.setattr("solvers.formats.cardiac.parsed.MAX_SECONDS", 0.2)
    nested = "twice(" * 40 + "g" + ")" * 40
    text = mmt(more=f"z = {nested}").replace("name: plateau", "name: plateau\ntwice(x) = x + x")
    with pytest.raises(ValueError, match="Nest fewer functions"):
        solvers.model_from_text(text)
