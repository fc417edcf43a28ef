"""The command line. Most tests call it in this process, since each new one must import Numba."""

import html
import json
import os
import re
import signal
import subprocess
import sys
from urllib.parse import parse_qsl

import pytest
from flask import Flask

import run as bootstrap
import solvers
from callbacks.commands import serving
from callbacks.commands.main import main
from callbacks.fields.links import unpacked_source
from callbacks.server import landing
from tests.servers import ROOT

HH = "hodgkin-huxley"
CELL = "par i=0.5, a=0.7\nv'=v-v^3/3-w+i\nw'=0.08*(v+a-0.8*w)\ninit v=-1\n@ total=100\n"
APP = [sys.executable, str(ROOT / "app.py")]
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals and a pseudo-terminal")


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Gives the status, stdout and stderr of a command, run in a folder that holds cell.ode."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "cell.ode").write_text(CELL)

    def call(line):
        try:
            status = main(line.split())
        except SystemExit as end:
            status = end.code
        return status, *capsys.readouterr()

    return call


@pytest.fixture
def document(command):
    def call(line):
        status, out, err = command(f"{line} --json")
        assert (status, err) == (0, "")
        return json.loads(out, parse_constant=pytest.fail)

    return call


@pytest.fixture
def served(monkeypatch):
    calls = []
    monkeypatch.setattr(serving, "serve", lambda *arguments: calls.append(arguments))
    return calls


def cells(out):
    return {row[0]: row[1:] for row in (re.split(r"\s{2,}", line) for line in out.splitlines())}


def test_compare_gives_the_verdicts_of_the_page(command):
    status, out, err = command(f"compare {HH} --h 0.4")
    assert (status, err) == (0, "")
    rows = cells(out)
    assert rows["true-solution"][0] == "7"
    assert rows["strang"] == ["7", "6.05", "60.53", "31.8", "1.71", "501", "right"]
    assert rows["si-euler"][-1] == "5 of 7 spikes"


def test_an_oscillator_is_judged_by_its_shape(document):
    (run,) = document("compare van-der-pol --methods exponential-euler")["runs"]
    assert (run["right"], run["fault"]) == (False, "wrong size")


def test_flags_reach_the_library_and_may_be_negative(document):
    found = document(
        f"compare {HH} --h 0.1 --methods strang --duration 80 --threshold -1e1 --initial V=-60 "
        "--parameter E_Na=50 --parameter E_L=-55 --stimulus train --amplitude 12 --start -5. "
        "--stop 70 --period 25 --width 4"
    )
    run = solvers.simulate(
        HH,
        "strang",
        0.1,
        duration=80,
        threshold=-10,
        initial={"V": -60},
        parameters={"E_Na": 50, "E_L": -55},
        stimulus=solvers.PulseTrain(12, -5, 70, 25, 4),
    )
    assert run.spike_count >= 2
    assert found["runs"][0]["spike_times"] == run.spike_times.tolist()


def test_an_unstable_run_is_a_result_in_strict_json(document):
    (run,) = document(f"compare {HH} --h 0.4 --methods euler")["runs"]
    assert (run["status"], run["right"], run["spike_count"]) == ("unstable", False, None)


def test_advise_ranks_the_methods(command):
    status, out, _ = command(f"advise {HH} --methods strang,stormer-verlet")
    assert status == 0
    assert "Goal: keep every spike within 0.5 ms" in out
    assert cells(out)["stormer-verlet"][:2] == ["0.2", "1,001"]
    assert out.index("stormer-verlet") < out.index("strang")


def test_advice_on_the_count_has_no_tolerance(document):
    found = document(f"advise {HH} --methods strang --criterion count")
    assert (found["tolerance"], found["advice"][0]["h"], found["rejected"]) == (None, 0.39, {})


def test_advice_for_a_simulator(command, document):
    line = f"advise {HH} --methods exponential-euler,strang --simulator brian2"
    found = document(line)
    assert [(one["method"], one["h"]) for one in found["advice"]] == [("exponential-euler", 0.01)]
    assert (list(found["rejected"]), found["overall"]["method"]) == (["strang"], "strang")
    assert "exponential_euler" in found["recipe"]
    assert command(line)[1].endswith(f":\n{found['recipe'].rstrip()}\n")


def test_advice_ranked_by_seconds(document):
    found = document(f"advise {HH} --methods si-euler,strang,rk4 --rank seconds")
    first, second, third = (one["seconds"] for one in found["advice"])
    assert 0 < first <= second <= third < 1


def test_advise_gives_reasons_and_notes(command):
    out = command(f"advise {HH} --methods euler --duration 60 --tolerance 1e-9")[1]
    assert "No fixed step that was tried gives a right run that meets the goal.\n" in out
    assert "\n\nRejected:\n  euler: needs a step below" in out
    out = command(f"advise {HH} --methods strang --amplitude 1")[1]
    assert "Goal: keep every trace within 1%" in out
    assert "Notes:\n  This cell does not fire at 1 µA/cm²." in out


def test_a_file_with_its_roles(document):
    found = document("compare cell.ode --watch W --input a --amplitude -0.1 --methods rk4 --h 0.1")
    assert (found["model"], found["watch"], found["input"]) == ("cell", "w", "a")
    assert found["stimulus"] == {"kind": "pulse", "amplitude": -0.1, "start": 25, "stop": 75}
    assert found["runs"][0]["right"]


def test_a_file_cannot_control_the_terminal(command, tmp_path):
    name = "a\x1b[2J\x9b\u202e.ode"
    (tmp_path / name).write_text("x'=-x+2^3^0.5\n")
    status, out, err = command(f"compare {name} --methods rk4")
    assert status == 0
    assert out.startswith(r"a\x1b[2J\x9b\u202e: duration")
    assert re.fullmatch(r"spikestep: warning: .*\n", err)
    for line in (f"compare {name} --json", f"compare no{name}", f"compare {HH} {name}"):
        assert not re.search("[\x1b\x9b\u202e]", "".join(command(line)[1:]))


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("advize", "Did you mean 'advise'?"),
        ("advise", "required: MODEL"),
        ("advise hodgkin-huxly", "Did you mean 'hodgkin-huxley'?"),
        ("advise gone.ode", "Cannot read gone.ode: No such file"),
        (f"advise {HH} --h 0.4", "unrecognized arguments: --h 0.4"),
        (f"advise {HH} --tolerance -1", "greater than 0, not -1"),
        (f"advise {HH} --criterion count --tolerance 1", "takes no --tolerance"),
        (f"compare {HH} --h nan", "finite"),
        (f"compare {HH} --h 1e-12", "too long for memory"),
        (f"compare {HH} --methods strnag", "Did you mean 'strang'?"),
        (f"compare {HH} --parameter g_Na", "takes NAME=VALUE"),
        (f"compare {HH} --initial n=2", "from 0 to 1"),
        (f"compare {HH} --width 2", "--width needs --stimulus train"),
        (f"compare {HH} --watch n", "are for files"),
        ("compare van-der-pol --amplitude 1", "has no input current"),
        ("compare cell.ode --stimulus ramp", "Give it an --amplitude"),
        ("open gone.ode", "Cannot read"),
        ("open cell.ode --user-models off", "--user-models on"),
        ("--port 0", "from 1 to 65535"),
    ],
)
def test_bad_input_gets_one_line(command, served, line, reason):
    status, out, err = command(line)
    assert (status, out, err.count("\n"), served) == (2, "", 1, [])
    assert reason in err


def test_flags_alone_serve(command, served, monkeypatch):
    monkeypatch.setenv("SPIKESTEP_THREADS", "3")
    assert command("--po 9000")[0] == 0
    ((chosen,),) = served
    assert (chosen.port, chosen.threads) == (9000, 3)


def test_open_leads_the_bare_address_to_the_model(command, served):
    assert command("open cell.ode --port 9000 --watch w")[0] == 0
    ((chosen, home),) = served
    server = Flask(__name__)
    server.get("/")(lambda: "the page")
    landing.register(server, home)
    link = html.unescape(re.search(r'url=\?(.*?)"', server.test_client().get("/").text)[1])
    fields = dict(parse_qsl(link.replace("#", "&")))
    assert unpacked_source(fields.pop("source")) == CELL
    assert (chosen.port, fields) == (
        9000,
        {"v": "1", "model": "custom", "watch": "w", "input": "i"},
    )
    assert server.test_client().get(f"/?{link}").text == "the page"


def test_installing_writes_nothing_to_stdout(tmp_path, monkeypatch, capfd):
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin/pip").touch()
    (tmp_path / "pip.py").write_text("print('chatter')")  # found first by python -m pip
    (tmp_path / "requirements.txt").touch()
    for name, value in {"ROOT": tmp_path, "ENVIRONMENT": tmp_path, "PYTHON": APP[0]}.items():
        monkeypatch.setattr(bootstrap, name, value)
    bootstrap.install("requirements.txt")
    out, err = capfd.readouterr()
    assert (out, err.splitlines()[-1]) == ("", "chatter")


@posix_only
def test_a_closed_pipe_ends_quietly_and_dash_is_never_loaded():
    reader, writer = os.pipe()
    os.close(reader)
    line = [APP[0], "-X", "importtime", APP[1], "compare", HH, "--duration", "10"]
    ended = subprocess.run(line, stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert ended.returncode == 141
    assert all(line.startswith("import time:") for line in ended.stderr.splitlines())
    loaded = set(re.findall(r"\| +(\w+)", ended.stderr))
    assert loaded & {"numba", "dash", "flask", "plotly"} == {"numba"}


@posix_only
def test_a_terminal_gets_a_bar_and_ctrl_c_wipes_it():
    screen, line = os.openpty()
    with subprocess.Popen(
        [*APP, "advise", HH, "--json", "--tolerance", "1e-6"],
        stdout=subprocess.PIPE,
        stderr=line,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(line)
        assert os.read(screen, 4096).startswith(b"\rTrying each method [")
        process.send_signal(signal.SIGINT)
        assert (process.stdout.read(), process.wait()) == (b"", -signal.SIGINT)
    rest = os.read(screen, 4096)
    os.close(screen)
    assert rest.endswith(b"  \r")
    assert b"\n" not in rest


def test_resets_and_seeds_reach_the_run(command, document, tmp_path):
    for kind in ("end", "interpolated"):
        found = document(f"compare izhikevich --h 0.5 --methods euler --resets {kind}")
        own = solvers.simulate("izhikevich", "euler", 0.5, resets=kind)
        assert found["runs"][0]["spike_times"] == own.spike_times.tolist()
    assert "is reset" in command("compare izhikevich --methods euler")[1].splitlines()[0]
    (tmp_path / "drawn.ode").write_text("wiener w\nx'=1+w\nglobal 1 x-1 {x=0}\n@ total=5,dt=0.1")
    first, second = (document(f"compare drawn.ode --methods euler --seed {n}") for n in (1, 2))
    assert first["runs"][0]["spike_times"] != second["runs"][0]["spike_times"]
    assert command("compare drawn.ode --seed -1")[0] == 2


def test_open_puts_the_seed_in_the_link(command, served, tmp_path):
    (tmp_path / "drawn.ode").write_text("wiener w\nx'=w-x\n@ total=5,dt=0.1")
    assert command("open drawn.ode --seed 7")[0] == 0
    assert served[0][1]["seed"] == "7"
