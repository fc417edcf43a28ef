"""A frame follows from its fields and the code, so each is computed only once."""

import gzip
import hashlib
import sys
from collections.abc import Callable
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import orjson
from flask import current_app

from callbacks.fields.form import read_form
from callbacks.fields.links import Fields, link
from callbacks.pages import PAGES
from callbacks.server.compression import zipped
from callbacks.services import user_models
from callbacks.services.jobs import Job
from callbacks.services.load import Load
from callbacks.services.shelf import Shelf, digest
from layouts.frames.frame import Frame, wire
from solvers.core import Work, finish

_ROOM = 48_000_000, 96_000_000  # bytes of new and of shared frames, for all workers together
_PACKAGES, _LIBRARIES = ("callbacks", "layouts", "solvers"), ("numba", "numpy", "scipy", "sympy")


class ProblemsError(Exception):
    """Its argument maps each bad field to a message."""


class LongJob(NamedTuple):
    job: Job
    link: str


@cache
def edition() -> str:
    """Changes with any upgrade that could change a frame."""
    root, total = Path(__file__).parents[2], hashlib.sha256(sys.version.encode())
    for path in sorted(path for name in _PACKAGES for path in (root / name).rglob("*.py")):
        total.update(path.read_bytes())
    total.update(" ".join(map(version, _LIBRARIES)).encode())
    return total.hexdigest()[:12]


def as_line(frame: Any) -> bytes:
    options = orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_PASSTHROUGH_DATACLASS
    return orjson.dumps(frame, wire, options | orjson.OPT_APPEND_NEWLINE)


class QuickFrames:
    """Make it before the workers fork. Frames are kept as they are sent, in gzip."""

    def __init__(self) -> None:
        self._shelf, self._load = Shelf(*_ROOM), Load()

    def answer(self, page: str, fields: Fields, is_draft: bool) -> bytes | LongJob:
        def now(compute: Callable[[], bytes]) -> bytes:
            with self._load.computing():
                return compute()

        found = self._frame(page, fields, is_draft, now)
        assert found
        return found

    def ahead(self, page: str, fields: Fields) -> bytes | None:
        """A draft as a plain line, if it is quick and the server has the time."""

        def if_idle(compute: Callable[[], bytes]) -> bytes | None:
            with self._load.spare_time() as is_idle:
                return compute() if is_idle else None

        found = self._frame(page, fields, True, if_idle)
        return gzip.decompress(found) if isinstance(found, bytes) else None

    def _frame(
        self,
        page: str,
        fields: Fields,
        is_draft: bool,
        when: Callable[[Callable[[], bytes]], bytes | None],
    ) -> bytes | LongJob | None:
        """The fields as they were sent are a key too, which saves reading them."""
        sent = digest(page, sorted(fields.items()), current_app.config[user_models.SWITCH])
        if found := self._kept(sent, is_draft):
            return found
        chosen, form = read_form(PAGES[page].read, fields)
        if form.problems:
            raise ProblemsError(form.problems)
        canonical = digest(page, address := link(form.fields()))
        if found := self._kept(canonical, is_draft):
            return found
        job = ((is_draft and PAGES[page].draft) or PAGES[page].job)(chosen)

        def keep(frame: Frame | None) -> bytes:
            assert frame
            data = zipped(as_line(wire(frame) | {"link": address}))
            self._shelf.put(data, *(digest(key, bool(frame.draft)) for key in (sent, canonical)))
            return data

        def compute() -> bytes:
            with self._shelf.turn(canonical):
                return self._kept(canonical, is_draft) or keep(finish(job.work))

        def kept_when_done() -> Work[Frame | None]:
            keep(frame := (yield from job.work))
            return frame

        return (
            LongJob(job._replace(work=kept_when_done()), address) if job.is_long else when(compute)
        )

    def _kept(self, key: bytes, is_draft: bool) -> bytes | None:
        """A whole frame serves for a draft."""
        whole = self._shelf.get(digest(key, False))
        return whole or (self._shelf.get(digest(key, True)) if is_draft else None)
