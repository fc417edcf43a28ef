"""Links are a stored format, so every version that was ever released must still open."""

import base64
import zlib
from collections.abc import Callable, Mapping
from functools import reduce
from urllib.parse import quote, urlencode

from callbacks.services.caches import Cache
from solvers.core import InputError, quoted
from solvers.formats import MOST_BYTES, MOST_CHARACTERS, decoded

Fields = dict[str, str]

# The first takes version 1's fields to version 2's, and so on. Adding one raises the version.
MIGRATIONS: list[Callable[[Fields], Fields]] = []

# Every frame of a drag brings the source, and takes it back in a link. Each entry is a text with
# its source.
_packed, _unpacked = (
    Cache[str, tuple[str, str]](4 * MOST_CHARACTERS, 96, lambda both: sum(map(len, both)))
    for _ in range(2)
)


def link_version() -> int:
    return 1 + len(MIGRATIONS)


def migrated(fields: Fields, version: str) -> Fields:
    """The same settings in today's fields."""
    if version not in map(str, range(1, link_version() + 1)):
        raise InputError(
            f"The link has version {quoted(version)}, and this Spikestep reads versions up to "
            f"{link_version()}. Update Spikestep to be sure of all its settings.",
            "v",
        )
    return reduce(lambda old, migrate: migrate(old), MIGRATIONS[int(version) - 1 :], fields)


def link(fields: Mapping[str, str]) -> str:
    """The part of an address that follows the page's path.

    A model's text goes after the #, where no proxy limits its length or logs it.
    """
    query = {"v": str(link_version()), **fields}
    fragment = f"#source={query.pop('source')}" if "source" in fields else ""
    return f"?{urlencode(query, safe=',', quote_via=quote)}{fragment}"


def packed_source(text: str) -> str:
    """zlib, then base64url without padding."""
    if known := _packed.get(text):
        return known[1]
    data = zlib.compress(text.encode(), 9)
    return _packed.put(text, (text, base64.urlsafe_b64encode(data).decode().rstrip("=")))[1]


def unpacked_source(source: str) -> str:
    """The same object each time, so that a model is found by its text without hashing it again."""
    return (_unpacked.get(source) or _unpacked.put(source, (_inflated(source), source)))[0]


def _inflated(source: str) -> str:
    try:
        stream = zlib.decompressobj()
        data = stream.decompress(base64.urlsafe_b64decode(source + "=="), MOST_BYTES + 1)
        if stream.eof or len(data) > MOST_BYTES:
            return decoded(data)
    except (ValueError, zlib.error):
        pass
    raise InputError(
        "The model in this link is missing or cut short. Copy the whole link, with the part after "
        "the #.",
        "source",
    )
