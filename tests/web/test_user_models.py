"""Users' models on the server."""

import base64
import gc
import json
import weakref
from pathlib import Path
from urllib.parse import parse_qsl

import pytest

import app
from callbacks.fields import limits, links
from callbacks.fields.links import packed_source
from callbacks.server.opening import open_page
from callbacks.services import user_models
from callbacks.services.caches import Cache
from solvers.engine.compiling import codegen
from tests.test_files import FILES, JUNK, encoded, zipped

BURSTER = (Path(__file__).parents[1] / "ode/files/burster.ode").read_text("utf-8")
VERSION_1 = (
    "?v=1&model=custom&h=0.1&methods=strang&duration=30&watch=y&input=k&x=y&y=x&stimulus=pulse"
    "&amplitude=1&start=2&stop=3&par.k=0.5&threshold=0.25#source=eNqrULet5KpUt83WreAqSCxSyLY14MrMyyxRqLA15AIAgLIIYA"
)


def custom(text, **fields):
    return {"model": "custom", "source": packed_source(text)} | fields


def test_a_version_1_link_with_a_model_opens_whole(frame):
    shown = frame(**dict(parse_qsl(VERSION_1[1:].replace("#", "&"))))
    assert shown["link"].partition("#")[0] == VERSION_1.partition("#")[0]
    assert shown["panels"][0]["badge"] == "5 of 5 spikes"


def test_a_parameter_an_input_or_an_axis_compiles_nothing(frame, monkeypatch):
    frame(**custom(BURSTER, h="0.4321"))  # not among the kept frames, so the model is made
    before = frame(**custom(BURSTER))["table"]
    monkeypatch.setattr(codegen, "machine_code", None)
    assert frame(**custom(BURSTER, x="w", input="gK"))["table"] == before
    assert frame(**custom(BURSTER, **{"par.gCa": "3"}))["table"] != before


def test_the_script_carries_the_text_as_text(export, capsys):
    text = BURSTER + "\"\"\"'''\\\nraise SystemExit\x85"
    exec(export("script", **custom(text, methods="rk4", h="0.1")), {})
    table = export("table", **custom(text, methods="rk4", h="0.1"))
    assert f"frequency = {table.splitlines()[2].split(',')[4]}" in capsys.readouterr().out
    assert export("traces", **custom(text)).startswith("method,t,V,w,ca,Ica\n")


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (packed_source(BURSTER)[:-30], "cut short"),
        ("é", "cut short"),
        (packed_source("#" * 5_000_000), "limit of 2,000,000 characters"),
        (packed_source("x'=<b>"), "Line 1, column 4"),
    ],
    ids=range(4),
)
def test_a_bad_source_is_refused_with_its_cause_alone(client, source, cause):
    for path in ("model", "compare", "studies"):
        response = client.post(f"/api/{path}", json={"model": "custom", "source": source, "x": "v"})
        assert (response.status_code, list(response.json["problems"])) == (422, ["source"])
        assert cause in response.json["problems"]["source"]


@pytest.mark.parametrize(
    "text",
    [
        "x'=0",
        "x'=x^2\ninit x=1",
        "x'=sqrt(-1-x)",
        "_'=1e300*__\n__'=i\npar i=1e300",
        "x'=1/x",
        "x'=-1e12*x+sin(1e9*t)",
        "x'=1\n@ total=1e12",
        "x'=1\n@ total=1e-12",
    ],
)
def test_odd_models_give_a_page_and_a_picture_or_a_refusal(frame, text):
    with app.server.app_context():
        assert open_page({"page": "compare", "fields": custom(text)}).fields["model"] == "custom"
    assert {"verdict", "problems"} & set(frame(**custom(text)))


def test_old_models_are_forgotten(frame, monkeypatch):
    monkeypatch.setattr(user_models, "_cache", Cache(4, 4, lambda _: 1))
    frame(**custom("x'=0-x"))
    with app.server.app_context():
        first = weakref.ref(
            codegen.kernel_of(user_models.draft_of(packed_source("x'=0-x")).equations)
        )
    for i in range(70):
        frame(**custom(f"x'={i + 1}-x"))
    gc.collect()
    assert first() is None


def test_an_operator_can_turn_them_off(frame, monkeypatch):
    monkeypatch.setitem(app.server.config, user_models.ALLOWED_KEY, False)
    assert "does not run users' models" in frame(**custom(BURSTER))["problems"]["source"]


def test_a_value_that_is_not_a_number_is_an_empty_cell(export):
    text = "x'=-1\ninit x=1\naux root=sqrt(x)\n@ total=2"
    rows = export("traces", **custom(text, methods="euler", h="0.75")).splitlines()
    assert rows[1:4] == ["euler,0.0,1.0,1.0", "euler,0.75,0.25,0.5", "euler,1.5,-0.5,"]


def sent(client, files, entry="", text=""):
    listed = [[path, base64.b64encode(content).decode()] for path, content in encoded(files)]
    response = client.post("/api/files", json={"files": listed, "entry": entry, "text": text})
    return json.loads(response.data)


def test_the_link_and_the_script_carry_every_file_that_was_read(client, frame, export, capsys):
    text = sent(client, {"all.zip": zipped(FILES | JUNK)})["text"]
    shown = frame(**custom(text + "\n==== unread\n"))
    assert shown["link"].endswith(f"#source={packed_source(text)}")
    exec(export("script", **custom(text, methods="rk4")), {})
    assert "rk4: ok" in capsys.readouterr().out


def test_several_models_are_offered_if_none_opens(client):
    files = {"a.ode": "x'=)", "b.ode": "y'=("}
    assert sent(client, files) == {"choices": ["a.ode", "b.ode"]}
    answer = sent(client, files, "b.ode")
    assert (answer["text"], answer["problem"][:6]) == ("y'=(", "Line 1")


def test_an_upload_may_be_larger_than_other_requests(client):
    assert (
        sent(client, {"a.ode": "x'=1", "out.dat": "0\n" * limits.MAX_BODY_BYTES})["text"] == "x'=1"
    )
    assert (
        "14,000,000 bytes" in sent(client, {}, text="#" * limits.MAX_UPLOAD_BYTES)["problems"][""]
    )


@pytest.mark.parametrize("files", [None, [1], [["a"]], [["a", "é"]], [["a", "!"]]])
def test_a_malformed_upload_is_refused(client, files):
    body = {"files": files, "entry": "", "text": ""}
    assert client.post("/api/files", json=body).status_code == 400


def test_a_frame_neither_unpacks_nor_packs_the_text_again(frame, monkeypatch):
    fields = custom(BURSTER)
    frame(**fields | {"h": "0.1357"})  # not among the kept frames, so the text is read
    monkeypatch.setattr(links, "zlib", None)
    assert "verdict" in frame(**fields, h="0.1")


@pytest.mark.parametrize("text", ["wiener w\nx'=w-x", "table w % 3 0 2 ran(1)\nx'=w(1)-x"])
def test_the_seed_is_in_the_link_and_the_script(frame, export, text):
    text += "\n@ total=4, dt=1"
    assert "&seed=1" in frame(**custom(text))["link"]
    traces = [export("traces", **custom(text, h="1", seed=seed)) for seed in "122"]
    assert traces[0] != traces[1] == traces[2]
    assert "seed=2," in export("script", **custom(text, seed="2"))
    assert list(frame(**custom(text, seed="1.5"))["problems"]) == ["seed"]


def test_a_model_without_chance_has_no_seed(frame):
    assert "seed" not in frame(**custom("x'=-x", seed="2"))["link"]


@pytest.mark.parametrize("current", ["I_stim", "g", ""])
def test_a_heart_cell_takes_its_own_input_or_another(frame, current):
    text = (
        "[[model]]\nmembrane.V = -80\n[membrane]\nt = 0 bind time\ng = 0.1\n"
        "dot(V) = -g * (V + 70)\n    label membrane_potential\n"
    )
    assert "verdict" in frame(**custom(text, input=current))
