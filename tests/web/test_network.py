"""The Network page's frames, limits, links and exports."""

import csv
import io
from urllib.parse import parse_qsl

import numpy as np
import pytest

import solvers
from callbacks.fields.form import read_form
from callbacks.pages.network.settings import read_network
from layouts.network.headline import network_headline
from solvers.networks import Summary
from solvers.runs import Health

SMALL = {"network": "gamma", "size": "20", "duration": "200", "seed": "4", "seeds": "2"}
SMALL |= {"methods": "euler,strang", "hybrids": "1", "drive": "7", "coupling": "0.8"}
VERSION_1 = (
    "v=1&network=cobahh&h=0.15&methods=si-euler,strang&drive=0.5&coupling=1.2&gap=0.01&duration=20"
    "&size=120&seed=7&seeds=2&from=5&to=15"
)


def test_the_table_holds_the_librarys_figures(frame):
    shown = frame("network", network="pair", methods="strang", h="0.4")
    run = solvers.simulate_network("pair", "strang", 0.4)
    truth = solvers.reference_network("pair")
    reference, strang = shown["table"]["rows"]
    assert reference[:3] == ["Reference", "adaptive", str(truth.spike_count)]
    figures = [run.spike_count, run.mean_rate, run.rhythm, run.synchrony, run.timing_error(truth)]
    assert list(map(float, strang[2:7])) == pytest.approx(figures, rel=0.005)
    assert (shown["key"][0]["title"], shown["h"]) == ("Reference: SciPy's LSODA", "0.4")


def test_the_verdict_does_not_praise_a_method_whose_gates_stray(frame):
    shown = frame("network", network="pair", h="0.4", methods="stormer-verlet")
    assert shown["panels"][1]["tone"] == "warning"
    assert shown["verdict"].endswith("within 5%, but with gates outside [0, 1].")


def test_gap_junctions_show_the_hybrid_under_its_own_name(frame):
    shown = frame("network", **SMALL | {"gap": "0.01", "duration": "20"})
    assert [panel["title"] for panel in shown["panels"]] == ["Reference", "Euler", "Strang hybrid"]
    assert shown["key"][0]["title"] == "Reference: exponential midpoint at h = 0.02\xa0ms"


def test_a_large_network_reports_progress_and_is_not_run_again_for_a_zoom(frames):
    large = {"network": "cobahh", "size": "500", "duration": "80", "seeds": "2"}
    *progress, last = frames("network", **large)
    done = [frame["progress"] for frame in progress]
    assert done
    assert done == sorted(done)
    assert "±" in last["table"]["rows"][0][3]
    (zoomed,) = frames("network", **large, to="40")
    assert zoomed["table"] == last["table"]


def test_a_draft_leaves_out_the_reference_only_while_it_is_unknown(frame):
    fields = {"network": "pair", "drive": "11.125", "methods": "strang"}
    draft = frame("network?draft", **fields)
    whole = frame("network", **fields)
    assert (draft["draft"], whole["draft"]) == (True, False)
    assert [row[-1] for row in draft["table"]["rows"]] == ["waiting", "ok"]
    assert [panel["tone"] for panel in draft["panels"]] == ["absent", "plain"]
    assert draft["table"]["rows"][1][:6] == whole["table"]["rows"][1][:6]
    assert frame("network?draft", **fields) == whole


def test_work_too_long_for_a_draft_is_done_whole(frames):
    *progress, last = frames("network?draft", network="cobahh", duration="100", seeds="2")
    assert progress
    assert (last["draft"], last["table"]["rows"][0][-1]) == (False, "ok")


def test_the_script_and_the_files_agree(export, capsys):
    table = list(csv.DictReader(io.StringIO(export("table", "network", **SMALL))))
    exec(export("script", "network", **SMALL), {})
    printed = {
        tuple(words[:2]): words[2:]
        for words in map(str.split, capsys.readouterr().out.splitlines())
    }
    assert len(table) == len(printed) == 8
    for row in table:
        status, *numbers = printed[row["method"], row["seed"]]
        cells = [row[name] for name in ("spikes", "mean rate (Hz)", "rhythm (Hz)", "synchrony")]
        assert status == row["status"]
        assert [None if n == "None" else float(n) for n in numbers] == [
            float(cell) if cell else None for cell in cells
        ]

    network = solvers.get_network("gamma", size=20, drive=7, coupling=0.8)
    run = solvers.simulate_network(network, "strang", 0.2, duration=200, seed=4)
    for kind, columns in (
        ("spikes", [run.spike_times, run.spike_cells]),
        ("traces", [run.t, run.traces[0], run.traces[19]]),
    ):
        rows = csv.reader(io.StringIO(export(kind, "network", **SMALL)))
        ours = np.array([row[1:] for row in rows if row[0] == "strang"], dtype=float)
        np.testing.assert_array_equal(ours.T, columns)


def test_a_version_1_link_opens_whole(frame):
    assert frame("network", **dict(parse_qsl(VERSION_1)))["link"] == f"?{VERSION_1}"


@pytest.mark.parametrize(
    ("fields", "field", "message"),
    [
        ({"size": "5"}, "size", "from 10 to 10,000"),
        ({"size": "1e9"}, "size", "from 10 to 10,000"),
        ({"size": "10000", "duration": "600"}, "size", "shorten the duration to 500 ms"),
        ({"network": "cobahh", "h": "0.005"}, "h", "times the work"),
        ({"h": "0.001"}, "h", "from 0.005 to 10"),
        ({"coupling": "-1"}, "coupling", "from 0 to 10"),
        ({"drive": "nan"}, "drive", "finite"),
        ({"seeds": "0"}, "seeds", "from 1 to 10"),
        ({"network": "brain"}, "network", "pair, gamma, cobahh"),
    ],
)
def test_bad_settings_are_refused_and_a_link_with_them_still_opens(frame, fields, field, message):
    assert message in frame("network", **fields)["problems"][field]
    _, opened = read_form(read_network, fields)
    _, reopened = read_form(read_network, opened.fields())
    assert reopened.problems == {}


@pytest.mark.parametrize("network", solvers.NETWORKS)
@pytest.mark.parametrize(
    "extreme", [{"drive": "-20"}, {"drive": "100", "coupling": "10", "gap": "1"}]
)
def test_the_ends_of_the_ranges_give_a_picture(frame, network, extreme):
    small = {"size": "100", "seeds": "1"} if network != "pair" else {}
    shown = frame("network", network=network, duration="10", h="10", **small, **extreme)
    assert shown["panels"][0]["tone"] == "plain"


def runs(*rates, rhythm=None):
    return [Summary(Health("ok", ""), int(rate), rate, rhythm, 0.5, 1) for rate in rates]


@pytest.mark.parametrize(
    ("own", "reference", "chaotic", "ending"),
    [
        (runs(41, rhythm=31), runs(40, rhythm=30), False, "A keeps the mean rate and the rhythm within 5%."),
        (runs(41, rhythm=27), runs(40, rhythm=30), False, "A's rhythm is 10% slow."),
        (runs(40), runs(40, rhythm=30), False, "A shows no clear rhythm."),
        (runs(3), runs(0), False, "A fires where the reference is silent."),
        (runs(0), runs(0), False, "A keeps the network silent, as it should be."),
        (runs(32, 42), runs(35, 45), True, "7.5% low, which is within the spread over seeds."),
        (runs(50, 60), runs(35, 45), True, "A's mean rate is 38% high."),
        (runs(30), runs(40), True, "one seed proves little."),
    ],
)  # fmt: skip
def test_the_verdict(own, reference, chaotic, ending):
    method = solvers.get_method("euler").named("A")
    assert network_headline(0.1, {method: own}, reference, chaotic).endswith(ending)


def test_the_verdict_names_each_kind_of_method_in_turn():
    def with_status(status):
        return [Summary(Health(status, ""), 40, 40, None, 0.5, 1)]

    results = {"A": with_status("unstable"), "B": runs(50), "C": with_status("warning")}
    results |= {"D": runs(40), "E": runs(60)}
    columns = {solvers.get_method("euler").named(name): own for name, own in results.items()}
    assert network_headline(0.1, columns, runs(40), False) == (
        "At h = 0.1\xa0ms, D keeps the mean rate within 5%; C does too, but with gates outside "
        "[0, 1]; E's mean rate is 50% high; A is unstable."
    )
