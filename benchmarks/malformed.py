"""Seeded malformed requests for every route: fields, links, bodies, headers, models and archives."""

import base64
import io
import json
import re
import zipfile
from collections.abc import Callable
from functools import cache
from importlib import import_module
from random import Random
from typing import NamedTuple
from urllib.parse import quote, urlencode

from callbacks.fields.form import read_form
from callbacks.fields.links import Fields, packed_source
from callbacks.pages import PAGES
from tests.servers import ROOT

ODD = (
    *("", " ", "0", "-0", "-1", "1", "2.5", "1e308", "-1e308", "1e-320", "1e999", "1e12", "1e-15"),
    *("nan", "inf", "0x10", "1_0", "٣", "²", "9" * 5000, "1,2", ",", "0,0,0,0", "1,nan,3,4", "{}"),
    *("null", "[", "\0", "\r\n", "%", "<b>", "'", '"', "µ", "💥", "\u202e", "own", "custom", "t"),
)
ODD_SYNTAX = (*"()[]{}<>=^*/&;#\n", "**", "1/0", "9^9^9", "(" * 300, "exp(", "sqrt(-1)", "..")
ODD_JSON: tuple[object, ...] = (
    *(None, True, 1, 1e308, "", "h"),
    *([], [[]], {}, {"h": 1}, {"": {}}, ["a", "b"], [[1, 2]]),
)
HEADERS = (
    *("Accept", "Accept-Encoding", "Content-Type", "Content-Encoding", "Cookie", "Range", "Host"),
    *("If-None-Match", "If-Modified-Since", "If-Range", "Origin", "Spikestep-Stream", "Expect"),
    *("X-Forwarded-Proto", "X-Forwarded-Prefix", "Script_Name", "Cache-Control", "Bad Name"),
)
ODD_HEADERS = ("bytes=9-1", "bytes=0-0,-1", "gzip;q=x", "*;q=", "application/json; charset=x")
PATHS = (
    *("", "paper", "studies", "network", "health", "assets/main.mjs", "assets/icon.svg", "assets/"),
    *("_dash-layout", "_dash-dependencies", "_favicon.ico", "_reload-hash", "api/compare"),
    *("_dash-component-suites/dash/dcc/dash_core_components.js", "_dash-component-suites/x/y.js"),
)
CALLBACK = "_dash-update-component"
_BRIEF = {"duration": "10", "methods": "strang"}  # so that what is accepted is soon done


class Request(NamedTuple):
    method: str
    path: str
    body: bytes = b""
    headers: tuple[tuple[str, str], ...] = ()


def request_number(number: int, seed: int) -> tuple[str, Request]:
    """Its kind, and the request. Any one can be made again by itself."""
    draw = Random(f"{seed} {number}")
    (make,) = draw.choices(list(_SHARES), list(_SHARES.values()))
    return make.__name__.strip("_"), make(draw)


def _post(path: str, body: object) -> Request:
    return Request("POST", path, json.dumps(body).encode())


def _opening(page: object, fields: object) -> Request:
    value = {"page": page, "fields": fields}
    return _post(CALLBACK, {"output": "page.children", "inputs": [{"value": value}]})


@cache
def _choices(page: str) -> dict[str, list[str]]:
    settings = read_form(PAGES[page].read, {})[1].settings
    more = ("v", "view", "figure", "source", "seed", "resets", "par.", "init.x", "watch", "")
    return {name: [] for name in more} | {n: list(s.options or ()) for n, s in settings.items()}


def _odd_fields(draw: Random) -> tuple[str, Fields]:
    (page,) = draw.choices(list(PAGES), [8 if name == "compare" else 1 for name in PAGES])
    choices = _choices(page)
    fields = {name: value for name, value in _BRIEF.items() if name in choices}
    for name in draw.sample([name for name in choices if choices[name]], draw.randint(0, 1)):
        fields[name] = draw.choice(choices[name])
    for name in draw.sample(list(choices), draw.randint(1, 4)):
        fields[name] = draw.choice(ODD)
    return page, fields


def _route(draw: Random, page: str) -> str:
    kind = draw.choice(list(PAGES[page].exports))
    ahead = urlencode({"field": draw.choice(["h", "model", ""]), "values": draw.choice(ODD)})
    endings = ("", "", "?draft", f"/{kind}", f"/{kind}?progress", f"/ahead?{ahead}")
    return f"api/{page}{draw.choice(endings)}"


def _fields(draw: Random) -> Request:
    page, fields = _odd_fields(draw)
    return _post(_route(draw, page), fields)


def _links(draw: Random) -> Request:
    page, fields = _odd_fields(draw)
    if draw.random() < 0.2:
        source = _damaged(draw, packed_source(_model(draw)[1]).encode()).decode("latin-1")
        fields |= {"model": "custom", "source": source}
    if draw.random() < 0.3:
        return _opening(page, fields)
    path = draw.choice([f"api/{page}", f"api/{page}", PAGES[page].path, draw.choice(PATHS)])
    if draw.random() < 0.3:
        path = quote(_damaged(draw, path.encode()))
    return Request("GET", f"{path}?{urlencode(fields)}{draw.choice(['', '&%', '&%ff=%00', '&h'])}")


def _bodies(draw: Random) -> Request:
    page, fields = _odd_fields(draw)
    stop = f"api/stop?stream={quote(draw.choice(ODD))}"
    path = draw.choice([_route(draw, page), "api/model", "api/files", "api/qr", stop, CALLBACK])
    first, second = draw.choices(ODD_JSON, k=2)
    return draw.choice(
        [
            _post(path, first),
            _post(path, {"text": draw.choice((*ODD, "\ud800"))}),
            _opening(draw.choice([first, page]), second),
            _post("api/files", {"files": [first, second], "entry": draw.choice(ODD), "text": ""}),
            Request("POST", path, _damaged(draw, json.dumps(fields).encode())),
            Request("POST", path, draw.randbytes(draw.randrange(200))),
            Request("POST", path, b"[" * draw.choice([100, 10_000, 1_100_000])),
            Request(draw.choice(["PUT", "DELETE", "OPTIONS", "PATCH", "HEAD", "GET"]), path),
        ]
    )


def _headers(draw: Random) -> Request:
    odd = tuple((name, draw.choice(ODD + ODD_HEADERS * 3)) for name in draw.sample(HEADERS, 2))
    plain = _post("api/compare", _BRIEF) if draw.random() < 0.3 else None
    return (plain or Request("GET", draw.choice(PATHS)))._replace(headers=odd)


@cache
def _samples() -> dict[str, list[str]]:
    heart, neuroml = (import_module(f"tests.{name}.cells") for name in ("cardiac", "neuroml"))
    files = sorted(path for path in (ROOT / "tests").rglob("*.ode") if path.stat().st_size < 3000)
    return {
        "ode": [path.read_text(errors="replace") for path in files],
        "mmt": [heart.mmt()],
        "cellml": [heart.in_volts(version=version) for version in ("1.1", "2.0")],
        "nml": list(neuroml.CELLS.values()),
    }


def _model(draw: Random) -> tuple[str, str]:
    ending = draw.choice(list(_samples()))
    return f"cell.{ending}", draw.choice(_samples()[ending])


def _mutated(draw: Random, text: str) -> str:
    """Whole words, values and tags change, so that much of it gets past the first parser."""
    for _ in range(draw.randint(1, 3)):
        pattern = draw.choice([r"\w+", r"\d[\d.]*", r'(?<==")[^"]*', r"<[^<>]*/>", r".+\n", r"\W"])
        if found := list(re.finditer(pattern, text)):
            spot, other = draw.choice(found), draw.choice(found)[0]
            new = draw.choice(["", other, spot[0] * 2, draw.choice(ODD), draw.choice(ODD_SYNTAX)])
            text = text[: spot.start()] + new + text[spot.end() :]
    return text


def _damaged(draw: Random, data: bytes) -> bytes:
    for _ in range(draw.randint(1, 3)):
        start = draw.randint(0, len(data))
        end = start + draw.choice([0, 1, 1, 1, 4, len(data)])
        data = data[:start] + draw.randbytes(draw.choice([0, 1, 1, 1, 4])) + data[end:]
    return data


def _dropped(name: str, data: bytes) -> Request:
    files = [[name, base64.b64encode(data).decode()]]
    return _post("api/files", {"files": files, "entry": "", "text": ""})


def _models(draw: Random) -> Request:
    name, text = _model(draw)
    text = _mutated(draw, text)
    fields = _BRIEF | {"model": "custom", "source": packed_source(text)}
    return draw.choice(
        [
            _dropped(name, text.encode()),
            _post("api/model", fields),
            _post(_route(draw, "compare"), fields),
            _opening("compare", fields),
        ]
    )


def _archives(draw: Random) -> Request:
    packing = draw.choice([zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED] * 4 + [zipfile.ZIP_BZIP2])
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        for name, text in dict(_model(draw) for _ in range(draw.randint(1, 3))).items():
            member = zipfile.ZipInfo(draw.choice(["", "a/", "µ/"] * 3 + ["../", "/"]) + name)
            archive.writestr(member, _mutated(draw, text), packing)
    packed = data.getvalue()
    return _dropped("cell.zip", draw.choice([packed, _damaged(draw, packed)]))


_SHARES: dict[Callable[[Random], Request], int] = {
    _fields: 25,
    _links: 18,
    _bodies: 25,
    _headers: 17,
    _models: 10,
    _archives: 5,
}
