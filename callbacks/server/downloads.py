"""An export as a plain file, for programs. It never falls silent, nor passes for whole if it is not."""

import codecs
import errno
import time
from collections.abc import Iterable, Iterator

from callbacks.services.jobs import Report
from solvers.core import InputError

# A proxy commonly gives up after 60 seconds of silence, and a file has no room for padding. So a
# few of its own bytes are held back, and sent singly while the work gives nothing.
_LONGEST_SILENCE = 35.0  # seconds; three of them and one more outlast the longest job
_HELD_BACK = 4
CSV_OPENING = codecs.BOM_UTF8


def file_parts(source: Iterable[Report], opening: bytes) -> Iterator[bytes]:
    """`opening` is what the file is known to begin with. A refusal before any part is raised."""
    held, has_begun, last_sent = opening, False, time.monotonic()
    try:
        for report in source:
            if isinstance(report, bytes):
                held, opening = held + report.removeprefix(opening), b""
                count = len(held) - _HELD_BACK
            else:
                count = int(time.monotonic() - last_sent > _LONGEST_SILENCE)
            if count > 0 and held:
                part, held, has_begun = held[:count], held[count:], True
                yield part
                last_sent = time.monotonic()
    except InputError as error:
        if not has_begun:
            raise
        # The status has left. Some proxies hide a broken transfer, so the file says it too.
        yield held + f"\nINCOMPLETE FILE: {error}\n".encode()
        raise ConnectionResetError(errno.ECONNRESET, f"An export broke off: {error}") from None
    yield held
