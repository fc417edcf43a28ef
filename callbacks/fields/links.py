"""Links are a stored format, so every version that was ever released must still open."""

import base64
import zlib
from collections.abc import Callable, Mapping
from typing import NamedTuple
from urllib.parse import quote, urlencode

from callbacks.services.caches import Cache
from solvers.core import InputError, quoted
from solvers.formats import MAX_BYTES, MAX_CHARACTERS, decoded

Fields = dict[str, str]

# The first takes version 1's fields to version 2's, and so on. Adding one raises the version.
MIGRATIONS: list[Callable[[Fields], Fields]] = []

_MAX_CACHED_TEXTS = 96  # a class of thirty, each with a few versions of a model
_MAX_CACHED_CHARACTERS = 4 * MAX_CHARACTERS  # room for a few of the longest texts


class _Packing(NamedTuple):
    """A model's text, and its packed form, which is the field `source` of a link."""

    text: str
    source: str

    def length(self) -> int:
        return len(self.text) + len(self.source)


# Every frame of a drag brings the source, and takes it back in a link.
_by_text = Cache[str, _Packing](_MAX_CACHED_CHARACTERS, _MAX_CACHED_TEXTS, _Packing.length)
_by_source = Cache[str, _Packing](_MAX_CACHED_CHARACTERS, _MAX_CACHED_TEXTS, _Packing.length)


def link_version() -> int:
    return 1 + len(MIGRATIONS)


def migrated(fields: Fields, version: str) -> Fields:
    """Return today's fields for the settings in a link of this version."""
    known_versions = [str(number) for number in range(1, link_version() + 1)]
    if version not in known_versions:
        raise InputError(
            f"The link has version {quoted(version)}, and this Spikestep reads versions up to "
            f"{link_version()}. Update Spikestep to be sure of all its settings.",
            "v",
        )
    for migrate in MIGRATIONS[int(version) - 1 :]:
        fields = migrate(fields)
    return fields


def link(fields: Mapping[str, str]) -> str:
    """Return the part of an address that follows the page's path.

    A model's text goes after the #, where no proxy limits its length or logs it.
    """
    query = {"v": str(link_version()), **fields}
    source = query.pop("source", None)
    address = "?" + urlencode(query, safe=",", quote_via=quote)
    if source is None:
        return address
    return f"{address}#source={source}"


def packed_source(text: str) -> str:
    """Return a model's text as a link holds it: in zlib, and then in base64url without padding."""
    if cached := _by_text.get(text):
        return cached.source
    data = zlib.compress(text.encode(), zlib.Z_BEST_COMPRESSION)
    source = base64.urlsafe_b64encode(data).decode().rstrip("=")
    _by_text.put(text, _Packing(text, source))
    return source


def unpacked_source(source: str) -> str:
    """Return the model's text that a link holds.

    It is the same object each time, so that a model is found by its text without hashing it again.
    """
    if cached := _by_source.get(source):
        return cached.text
    text = _unpack(source)
    _by_source.put(source, _Packing(text, source))
    return text


def _unpack(source: str) -> str:
    try:
        stream = zlib.decompressobj()
        data = stream.decompress(base64.urlsafe_b64decode(source + "=="), MAX_BYTES + 1)
        is_too_long = len(data) > MAX_BYTES  # it is then not read to its end, but is not cut short
        if stream.eof or is_too_long:
            return decoded(data)
    except (ValueError, zlib.error):
        pass
    raise InputError(
        "The model in this link is missing or cut short. Copy the whole link, with the part after "
        "the #.",
        "source",
    )
