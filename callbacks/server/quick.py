"""A frame follows from its fields and the code, so each is computed only once.

A *draft* is a frame that leaves out what is slow. It is shown while a slider moves.
"""

import gzip
import hashlib
import sys
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from flask import current_app

from callbacks.fields.form import read_valid_form
from callbacks.fields.links import Fields, link
from callbacks.pages import PAGES
from callbacks.server.compression import gzip_lines
from callbacks.server.responses import as_line
from callbacks.services import user_models
from callbacks.services.jobs import Job
from callbacks.services.load import Load
from callbacks.services.shared_cache import SharedCache, digest
from layouts.frames.frame import Frame, wire
from solvers.core import finish

# The cache's size, for all workers together. It trades memory against computing frames again.
_NEW_BYTES = 48_000_000  # for frames that were asked for once
_REUSED_BYTES = 96_000_000  # for frames that were asked for again

# The code on which a frame depends.
_PACKAGES = ("callbacks", "layouts", "solvers")
_LIBRARIES = ("numba", "numpy", "scipy", "sympy")
_EDITION_DIGITS = 12  # enough to tell releases apart, and short in an address


@cache
def edition() -> str:
    """Return a hash that changes with any upgrade that could change a frame."""
    root = Path(__file__).parents[2]
    sources = [path for package in _PACKAGES for path in (root / package).rglob("*.py")]
    total = hashlib.sha256(sys.version.encode())
    for path in sorted(sources):
        total.update(path.read_bytes())
    total.update(" ".join(map(version, _LIBRARIES)).encode())
    return total.hexdigest()[:_EDITION_DIGITS]


class MissingFrame(NamedTuple):
    """A frame that is not in the cache: how to compute it, and where it will go."""

    job: Job
    link: str
    may_be_draft: bool
    sent_key: bytes  # from the fields as they were sent, so a repeated request need not be read
    link_key: bytes  # from the link, which is the same for every spelling of the fields


class FrameCache:
    """Finds or computes frames, each as a line of JSON in gzip. Make it before the workers fork."""

    def __init__(self) -> None:
        self._cache = SharedCache(_NEW_BYTES, _REUSED_BYTES)
        self._load = Load()

    def answer(self, page: str, fields: Fields, may_be_draft: bool) -> bytes | MissingFrame:
        """Return the frame if it is cached or quick. A long job is left for the caller to run."""
        found = self._look_up(page, fields, may_be_draft)
        if isinstance(found, bytes) or found.job.is_long:
            return found
        with self._load.computing():
            return self._compute(found)

    def ahead(self, page: str, fields: Fields) -> bytes | None:
        """Return a draft, not in gzip, if it is cached, or is quick and the server has the time."""
        found = self._look_up(page, fields, may_be_draft=True)
        if isinstance(found, bytes):
            return gzip.decompress(found)
        if found.job.is_long:
            return None
        with self._load.spare_time() as is_idle:
            if not is_idle:
                return None
            computed = self._compute(found)
        return gzip.decompress(computed)

    def finish_long(self, missing: MissingFrame, frame: Frame) -> bytes:
        """Cache the result of a long job, and return its line, not in gzip, for the stream."""
        line = _line(frame, missing.link)
        self._put(missing, gzip_lines(line), is_draft=bool(frame.draft))
        return line

    def _look_up(self, name: str, fields: Fields, may_be_draft: bool) -> bytes | MissingFrame:
        sent_key = digest(name, sorted(fields.items()), current_app.config[user_models.ALLOWED_KEY])
        if cached := self._get(sent_key, may_be_draft):
            return cached
        page = PAGES[name]
        settings, form = read_valid_form(page.read, fields)
        address = link(form.fields())
        link_key = digest(name, address)
        if cached := self._get(link_key, may_be_draft):
            return cached
        job = page.draft(settings) if may_be_draft and page.draft else page.job(settings)
        return MissingFrame(job, address, may_be_draft, sent_key, link_key)

    def _compute(self, missing: MissingFrame) -> bytes:
        with self._cache.claim(missing.link_key):
            # Another request may have computed it while this one waited.
            if cached := self._get(missing.link_key, missing.may_be_draft):
                return cached
            frame = finish(missing.job.work)
            assert frame
            data = gzip_lines(_line(frame, missing.link))
            self._put(missing, data, is_draft=bool(frame.draft))
            return data

    def _get(self, key: bytes, may_be_draft: bool) -> bytes | None:
        """Return the whole frame if it is cached, and otherwise its draft if that will do."""
        if whole := self._cache.get(_entry_key(key, is_draft=False)):
            return whole
        if may_be_draft:
            return self._cache.get(_entry_key(key, is_draft=True))
        return None

    def _put(self, missing: MissingFrame, data: bytes, is_draft: bool) -> None:
        keys = (missing.sent_key, missing.link_key)
        self._cache.put(data, *(_entry_key(key, is_draft) for key in keys))


def _entry_key(key: bytes, is_draft: bool) -> bytes:
    return digest(key, is_draft)


def _line(frame: Frame, address: str) -> bytes:
    return as_line(wire(frame) | {"link": address})
