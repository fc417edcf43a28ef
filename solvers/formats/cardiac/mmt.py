"""Myokit's own format."""

import re

from solvers.core.checks import InputError
from solvers.formats.cardiac.library import myokit, parsing, sentence
from solvers.formats.cardiac.parsed import Parsed

_SECTION = re.compile(r"\[\[(model|protocol|script)\]\]")


def is_mmt(text: str) -> bool:
    lines = (line.strip() for line in text.split("\n"))
    return bool(_SECTION.match(next((x for x in lines if x and not x.startswith("#")), "")))


def parsed_mmt(text: str) -> Parsed:
    """Myokit hands back a [[script]] as text, without looking into it. It is dropped here."""
    library = myokit()
    with parsing(".mmt"):
        try:
            model, protocol, script = library.parse(f"{line}\n" for line in text.split("\n"))
        except library.ParseError as error:
            place = f"Line {error.line}, column {error.char + 1}: " if error.line else ""
            said = ": ".join(filter(None, [error.name, error.desc]))
            raise InputError(place + sentence(said)) from None
    if model is None:
        raise InputError("This .mmt file has no [[model]] section. Give the file that has it.")
    notes = ["The file's [[script]] is not run, so nothing that it would change applies."]
    events = [] if protocol is None else list(protocol.events())
    return Parsed(model, events, notes * bool(script and script.strip()))
