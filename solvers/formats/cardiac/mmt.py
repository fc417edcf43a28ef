"""Myokit's own format."""

import re

from solvers.core.checks import InputError
from solvers.formats.cardiac.library import myokit, parsing, sentence
from solvers.formats.cardiac.parsed import Parsed

_SECTION = re.compile(r"\[\[(model|protocol|script)\]\]")


def is_mmt(text: str) -> bool:
    """Return whether the first line that is not blank or a comment opens a section."""
    for line in map(str.strip, text.split("\n")):
        if line and not line.startswith("#"):
            return bool(_SECTION.match(line))
    return False


def parsed_mmt(text: str) -> Parsed:
    """Return the model and the protocol. Myokit gives a [[script]] as text, which is dropped."""
    library = myokit()
    with parsing(".mmt"):
        try:
            model, protocol, script = library.parse(f"{line}\n" for line in text.split("\n"))
        except library.ParseError as error:
            place = f"Line {error.line}, column {error.char + 1}: " if error.line else ""
            message = ": ".join(part for part in (error.name, error.desc) if part)
            raise InputError(place + sentence(message)) from None
    if model is None:
        raise InputError("This .mmt file has no [[model]] section. Give the file that has it.")
    parsed = Parsed(model)
    if protocol is not None:
        parsed.events = list(protocol.events())
    if script and script.strip():
        parsed.notes.append(
            "The file's [[script]] is not run, so nothing that it would change applies."
        )
    return parsed
