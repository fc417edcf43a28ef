import mimetypes
import re
from pathlib import PurePosixPath

from callbacks.server.media import TYPES
from tests.servers import ROOT


def test_types_do_not_come_from_the_system(client, monkeypatch):
    mimetypes.guess_type("a.js")  # reads the system's tables
    for ending in TYPES:
        monkeypatch.setitem(mimetypes.types_map, ending, "application/x-wrong")
    paths = set(re.findall(r'(?:src|href)="(/[^"?]+\.\w+)["?]', client.get("/").text))
    assert any("_dash-component-suites" in path for path in paths)
    assets = (path for path in (ROOT / "assets").rglob("*") if path.is_file())
    paths |= {f"/{path.relative_to(ROOT).as_posix()}" for path in assets}
    for path in paths - {"/_favicon.ico"}:
        with client.get(path) as response:
            assert response.mimetype == TYPES[PurePosixPath(path).suffix], path
