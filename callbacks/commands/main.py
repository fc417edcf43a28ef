"""Chooses the command, and decides how the process ends."""

import os
import signal
import sys
from collections.abc import Sequence
from importlib import import_module

from callbacks.commands import terminal
from callbacks.commands.parsing import BAD_INPUT, Parser

# Each command's module and summary. Only the one that runs is imported, as Dash is slow to load.
COMMANDS = {
    "advise": ("advise", "Find each method's largest safe step, and the cheapest method."),
    "compare": ("compare", "Run methods at one step, and judge them against the true solution."),
    "open": ("opening", "Serve the dashboard on a model."),
}
_SERVE = ("serving", "Serve the Spikestep dashboard.")
_CLOSED_PIPE = 141  # what a shell reports for SIGPIPE


def main(arguments: Sequence[str]) -> int:
    """Run the command that the arguments name, and return the exit status."""
    try:
        with terminal.quiet_interrupts():
            try:
                return _run(arguments)
            finally:
                sys.stdout.flush()  # here, where a closed pipe can be caught
    except BrokenPipeError:
        # Python flushes again as it exits, and would complain then.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _CLOSED_PIPE
    except KeyboardInterrupt:
        return 128 + signal.SIGINT


def _run(arguments: Sequence[str]) -> int:
    from solvers.core import InputError, unknown  # slow enough for a Ctrl-C to fall within it

    name = arguments[0] if arguments and not arguments[0].startswith("-") else None
    try:
        if name is not None and name not in COMMANDS:
            raise unknown("command", name, COMMANDS)
        module, summary = COMMANDS[name] if name else _SERVE
        command = import_module(f"{__package__}.{module}")
        parser = Parser(name, summary, "" if name else _overview())
        command.add_flags(parser)
        command.run(parser.read(arguments[1:] if name else arguments))
    except InputError as error:
        terminal.complain("error", str(error))
        return BAD_INPUT
    return 0


def _overview() -> str:
    lines = [f"  {name + ' MODEL':15}{summary}" for name, (_, summary) in COMMANDS.items()]
    return "\n".join(["commands, which come before any flag and have their own --help:", *lines])
