"""The released commands: flags, JSON and exit statuses. `commands-3dfa207.json` records them."""

import argparse
import json
import socket
from importlib import import_module

import pytest

from callbacks.commands.main import COMMANDS, main
from tests.release.surface import HERE, corrected, flags, recorded, typed_keys

RELEASED = recorded("commands-3dfa207")


def status_of(line):
    try:
        return main(line.split())
    except SystemExit as end:
        return end.code


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_flags_keep_their_defaults_and_choices(command):
    parser = argparse.ArgumentParser()
    import_module(f"callbacks.commands.{COMMANDS[command][0]}").add_flags(parser)
    now = flags(parser)
    for flag, then in RELEASED["flags"][command].items():
        assert set(then["choices"]) <= set(now[flag]["choices"]), flag
        if "default" in then:  # that of --workers depends on the machine
            assert now[flag]["default"] == then["default"], flag


@pytest.mark.parametrize("call", RELEASED["calls"], ids=lambda call: call["line"][:60])
def test_a_released_call_gives_the_same_status_and_json(call, capsys, monkeypatch):
    monkeypatch.chdir(HERE / "files")
    assert status_of(call["line"]) == call["status"]
    printed = capsys.readouterr().out
    if call["status"] != 0:
        assert printed == ""
        return
    document = json.loads(printed)
    assert set(call["keys"]) <= typed_keys(document)
    assert {key: document[key] for key in call["values"]} == call["values"]
    if "advice" in document:
        results = [[row["method"], row["h"]] for row in document["advice"]]
        assert results == corrected(document["simulator"], call["results"])
    else:
        keys = ("method", "status", "right", "spike_count")
        results = [[row[key] for key in keys] for row in document["runs"]]
        assert results == call["results"]


def test_a_port_that_is_taken_gives_status_1():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        status = status_of(f"open hodgkin-huxley --port {taken.getsockname()[1]}")
    assert status == 1 or "in use" in status  # Python exits with 1 for a message


@pytest.mark.parametrize(("error", "status"), [(KeyboardInterrupt, 130), (BrokenPipeError, 141)])
def test_statuses_of_a_command_that_is_cut_off(error, status, monkeypatch, capfd):
    def cut_off(flags):
        raise error

    monkeypatch.setattr("callbacks.commands.compare.run", cut_off)
    monkeypatch.setattr("os.dup2", lambda *files: None)  # or pytest would lose its output
    assert status_of("compare hodgkin-huxley") == status
