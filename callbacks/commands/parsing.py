"""argparse, with errors of one line and with negative numbers in any notation."""

import argparse
import re
from collections.abc import Sequence
from typing import NoReturn

from callbacks.commands import terminal

BAD_INPUT = 2

_NEGATIVE = re.compile(r"-([.,]?\d|inf$|nan$)", re.IGNORECASE)
_BARE_FLAG = re.compile(r"--[\w-]+")


class Parser(argparse.ArgumentParser):
    def __init__(self, command: str | None, summary: str, epilog: str) -> None:
        super().__init__(
            prog=f"spikestep {command or ''}".rstrip(),
            description=summary,
            epilog=epilog,
            formatter_class=argparse.RawDescriptionHelpFormatter,
            # The server's flags were released with abbreviations. Elsewhere --h would mean --help.
            allow_abbrev=command is None,
        )

    def read(self, arguments: Sequence[str]) -> argparse.Namespace:
        """argparse would take -2e1 for a flag, unless it is joined to its own with =."""
        joined = list[str]()
        for argument in arguments:
            if joined and _NEGATIVE.match(argument) and _BARE_FLAG.fullmatch(joined[-1]):
                joined[-1] += f"={argument}"
            else:
                joined.append(argument)
        return self.parse_args(joined)

    def error(self, message: str) -> NoReturn:
        terminal.complain("error", f"{message}. See {self.prog} --help.")
        raise SystemExit(BAD_INPUT)
