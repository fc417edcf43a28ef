"""What the Studies page is sent."""

import csv
import io
import json
import re
import time

import numpy as np
import pytest

import solvers
from callbacks.services import jobs
from solvers.studies import maps
from tests.truths import HH, REDUCED, VDP
from tests.web.support import numbers

QUICK = {"methods": "strang", "duration": "100"}


@pytest.mark.parametrize(
    ("fields", "sentence"),
    [
        ({}, "To keep every spike within 0.5 ms, Störmer/Verlet and Hanke cost least"),
        (
            {"tolerance": "1e-12", "duration": "55"},
            "No fixed step that was tried gives a right run that keeps every spike",
        ),
        ({"model": VDP}, "To keep period and amplitude within 1%, symplectic Euler costs least"),
        (QUICK | {"study": "convergence"}, "Strang gets the error below 0.01 first"),
        (
            {"study": "firing", "model": REDUCED, "methods": "si-euler,strang"},
            "Strang does not apply to this model.",
        ),
    ],
)
def test_each_study_reports_progress_and_ends_in_a_sentence(frames, fields, sentence):
    first, *_, last = frames("studies", **fields)
    assert first["progress"] == 0
    assert sentence in last["verdict"].replace("\xa0", " ")


def test_the_maps_sentence_gives_the_share_of_right_counts(frame):
    result = solvers.spike_map(HH, "strang", duration=100)
    share = (result.spike_counts["strang"] == result.true_counts[:, None]).mean()
    assert 0.5 < share < 1
    assert (
        f"Strang: in {share:.0%} of the 4,096" in frame("studies", study="map", **QUICK)["verdict"]
    )


def test_the_onsets_in_the_sentence_part_silence_from_lasting_firing(frame):
    sentence = frame("studies", study="firing", methods="si-euler")["verdict"]
    true, own = map(float, re.search(r"true (\S+)\s\S+ to (\S+) with SI Euler", sentence).groups())
    for shift in (-0.1, 0.1):
        truth = solvers.reference(HH, stimulus=solvers.Pulse(true + shift))
        run = solvers.simulate(HH, "si-euler", 0.4, stimulus=solvers.Pulse(own + shift))
        assert (truth.spike_times[-1] > 115) == (run.spike_times[-1] > 115) == (shift > 0)


def exported(export, study, **fields):
    """The table's rows for Strang, and the names that the script defines."""
    fields |= QUICK | {"study": study}
    rows, names = csv.reader(io.StringIO(export("table", "studies", **fields))), {}
    exec(export("script", "studies", **fields), names)
    return [row[1:] for row in rows if row[0] == "strang"], names


def column(rows, number):
    return np.array([row[number] or "nan" for row in rows], dtype=float)


def test_the_script_and_the_table_agree_on_advice(export, capsys):
    rows, _ = exported(export, "advice")
    ((h, cost, *_),) = [row for row in rows if row[-1] == "True"]
    assert f"method='strang', h={h}, evaluations={cost}," in capsys.readouterr().out


def test_the_script_and_the_table_agree_on_the_map(export):
    rows, names = exported(export, "map")
    np.testing.assert_equal(column(rows, 2), names["result"].spike_counts["strang"].ravel())


def test_the_script_and_the_table_agree_on_firing_rates(export):
    rows, names = exported(export, "firing")
    np.testing.assert_equal(column(rows, 2), names["result"].rates["strang"])


def test_the_script_and_the_table_agree_on_the_order(export, capsys):
    rows, _ = exported(export, "convergence")
    h, errors = column(rows, 0)[-4:], column(rows, 2)[-4:]
    printed = re.search(r"^strang (\S+)", capsys.readouterr().out, re.MULTILINE)[1]
    assert float(printed) == pytest.approx(np.polyfit(np.log(h), np.log(errors), 1)[0])


def test_a_study_stops_when_its_reader_leaves(client):
    with client.post("/api/studies", json={"study": "map"}) as response:
        next(response.iter_encoded())
        assert not jobs._RUNNING.acquire(blocking=False)
    assert jobs._RUNNING.acquire(blocking=False)
    jobs._RUNNING.release()


def test_advice_is_a_picture_whose_safe_band_ends_at_the_advised_step(frame):
    shown = frame("studies", simulator="neuron", duration="80")
    (plot,), best = shown["panels"][0]["plots"], shown["table"]["rows"][0]
    safe = next(band for band in plot["data"] if band["name"] == f"{best[0]}: safe")
    assert numbers(safe["x"])[-1] == pytest.approx(float(best[1]))
    assert plot["layout"]["yaxis"]["ticktext"][0] == best[0] == "NEURON 2nd order"
    assert f"dt = {best[1]}" in shown["code"]
    assert "Extrapolated Strang is the same as Strang" in shown["table"]["footnote"]


def test_strangs_refusal_offers_the_extrapolated_method(frame):
    offer = frame(model=REDUCED, methods="euler,strang")["panels"][1]["offer"]
    assert offer["fields"] == {"methods": "euler,extrapolated-strang"}
    assert frame(model=REDUCED)["panels"][-1]["title"] == "Extrapolated Strang"


def test_the_last_method_is_exported_as_a_program(export, capsys):
    exec(export("python", duration="60"), {"__name__": "__main__"})
    last = capsys.readouterr().out.splitlines()[-1].split(",")
    assert float(last[1]) == pytest.approx(
        solvers.simulate(HH, "strang", 0.4, duration=60)["V"][-1]
    )
    assert "int main" in export("c")


def test_a_stopped_map_leaves_its_threads_no_work(client, monkeypatch):
    columns = []

    def slow_column(*task):
        columns.append(task)
        time.sleep(0.01)
        return np.zeros(64)

    monkeypatch.setattr(maps, "_column", slow_column)
    response = client.post("/api/studies", json={"study": "map", "par.g_K": "36.7"}, buffered=False)
    lines = iter(response.response)
    assert json.loads(next(lines))["progress"] < json.loads(next(lines))["progress"]
    response.close()
    done = len(columns)
    time.sleep(0.05)
    assert 0 < done == len(columns) < 128
